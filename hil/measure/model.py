"""What a measure is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from hil.capture.model import Capture, Floats, Ticks
from hil.measure.instrument_error import with_instrument_error

if TYPE_CHECKING:
    from hil.measure.decode import PulseTrain

# The version of the rules of judging, which evidence records.
RULES = 3

Value = float | int | str | bool
Bound = Literal["min", "max", "equal"]
T = TypeVar("T")


class NotMeasurable(Exception):
    """Raised by a measure that cannot apply. Its text says why, and the check is inconclusive with that reason."""


@dataclass(frozen=True)
class Trace:
    """Something that was polled, not captured: a position in pulses, a speed, a following error."""

    times_s: Floats
    values: Floats
    # How stale a sample may be: the polling period.
    period_s: float
    unit: str = "pulse"


@dataclass
class Observation:
    """All that is known of one step of a scenario, or of one file."""

    capture: Capture | None = None
    trains: dict[str, PulseTrain] = field(default_factory=dict)
    # Under an axis's name, its position from 0 at the step's start; else `AXIS.what`.
    traces: dict[str, Trace] = field(default_factory=dict)
    # Net pulses by axis, as asked for and as the controller counted them.
    commanded: dict[str, int] = field(default_factory=dict)
    reported: dict[str, int] = field(default_factory=dict)
    # Pulses per mm.
    scales: dict[str, float] = field(default_factory=dict)
    # Encoder axis -> the axis whose motor it reads.
    feedback_for: dict[str, str] = field(default_factory=dict)
    # What the controller said: name -> value, or name -> axis -> value.
    readings: dict[str, Any] = field(default_factory=dict)
    # What the step asked for, as JSON, such as an arc's centre. A subclass of `Fact` reads it as a type.
    facts: dict[str, Any] = field(default_factory=dict)
    # Reasons to think that motion was missed, beyond the capture's own.
    doubts: tuple[str, ...] = ()
    # For measures that share work.
    cache: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def axes(self) -> list[str]:
        return list(dict.fromkeys([*self.trains, *(name for name in self.traces if "." not in name)]))

    def cached(self, what: str, axis: str | None, work: Callable[[], T]) -> T:
        """The result of `work`, computed once for each `what` and axis, so that measures can share it."""
        if (what, axis) not in self.cache:
            self.cache[what, axis] = work()
        result: T = self.cache[what, axis]
        return result

    def measure(self, what: str | Measure, axis: str | None = None) -> Measured | None:
        """The figure of a measure, or of the core's measure of that name. None if there was nothing to measure."""
        outcome = self._outcome(what, axis)
        return outcome if isinstance(outcome, Measured) else None

    def why_unmeasured(self, what: str | Measure, axis: str | None = None) -> str | None:
        """Why the measure has no figure, if that is known."""
        outcome = self._outcome(what, axis)
        if outcome is None:
            from hil.measure.catalog import measure_named
            from hil.measure.reasons import reason_for_none

            return reason_for_none(self, measure_named(what) if isinstance(what, str) else what, axis)
        return outcome if isinstance(outcome, str) else None

    def _outcome(self, what: str | Measure, axis: str | None) -> Measured | str | None:
        """Worked out once, however many bounds the measure has."""
        if isinstance(what, str):
            from hil.measure.catalog import measure_named

            what = measure_named(what)
        if axis is None and what.scope == "axis":
            return None
        key = ("measured", what, axis)
        if key not in self.cache:
            try:
                got = what.compute(self, axis)
                self.cache[key] = got and with_instrument_error(self, what, axis, got)
            except NotMeasurable as reason:
                self.cache[key] = str(reason)
        outcome: Measured | str | None = self.cache[key]
        return outcome


@dataclass(frozen=True)
class Measured:
    """A figure of the worst pulse, with how well it is known and when it happened."""

    value: Value
    uncertainty: float = 0.0
    at_s: float | None = None
    # Why the figure may not be the truth, such as pulses too short for the sample rate.
    doubt: str | None = None
    # Words for the message, such as the worst G-code line.
    detail: str | None = None
    # The least and most that the truth can be, where that is not value ± uncertainty.
    span: tuple[float, float] | None = None
    # Where it is not the measure's own.
    unit: str | None = None
    # The bound whose breach is real in spite of this figure's own doubt.
    conclusive: Literal["min", "max"] | None = None
    # For a count of events: the tick of each, by kind. One kind alone needs no name.
    events: Mapping[str, Ticks] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Measure:
    """A name that a scenario can set limits on."""

    name: str
    # As a message says it: "shortest high".
    label: str
    # A base unit of hil.base.units, "" for a bare number, or "text" for words and flags.
    unit: str
    # Given an axis, or None for the whole step. With nothing to measure it gives None, or raises NotMeasurable.
    compute: Callable[[Observation, str | None], Measured | None]
    # One sentence for `hil list` and the reference.
    summary: str = ""
    scope: Literal["axis", "whole", "either"] = "axis"
    # Rests on the instrument's time base, so an expired calibration leaves it inconclusive.
    timed: bool = False
    # The bound whose breach is real even if other edges were missed: a short pulse that was seen is short.
    conclusive: Literal["min", "max"] | None = None
    # Comes from the controller's replies, not from the pins, so steps inside `during` may expect it.
    is_reading: bool = False
    # What `--limit name=value` means.
    usual_bound: Bound = "max"
    # "signed" may be negative. So may "error", and a single bound on it is a bound on its size.
    sign: Literal["positive", "signed", "error"] = "positive"
    # What it is compared with: the step's command, a line or program ("path"), only one of those, or an arc.
    needs: Literal["command", "path", "line", "program", "arc"] | None = None
    # Whether a channel may, or must, be named in place of an axis.
    of_channel: Literal["also", "only"] | None = None
    # Has a figure, 0, even on an axis that never moved.
    is_count: bool = False
    # Is set to a value, as a speed is, so that neither more nor less is better.
    is_nominal: bool = False
    # What a plot shows close up: the interval that begins at the figure's time, or the pulses around that time.
    close_up: Literal["interval", "pulses"] | None = None
    # How the figures of a long recording's windows combine. None: it needs whole moves, so it has no windows.
    #   least, most: the extreme of something that a few neighbouring edges decide
    #   events: a count of such things, which lists them in `Measured.events`
    #   sum: a sum over steps;  least position, most position: the extreme of a position, counted from 0
    windows: Literal["least", "most", "events", "sum", "least position", "most position"] | None = None
    # A time from an edge on one channel to an edge on another, so that the channels' skew adds to its uncertainty.
    between_channels: bool = False
    # The `RULES` under which its figure last changed. `hil verify` then lets an older run keep the older figure.
    revised: int = 1
    # What it is measured on, which explains why it has no figure. None: the captured pulses of one axis.
    rests_on: Literal["position", "motion", "direction", "cruise", "ramp", "one move", "axes", "volts"] | None = None
    # Comes from a curve fit, which may end elsewhere within its uncertainty on another CPU.
    is_fitted: bool = False


def reading(name: str, label: str, unit: str = "text", *, by_axis: bool = False, summary: str = "") -> Measure:
    """A measure that is whatever the driver's `readings()` gave under `name`."""

    def compute(seen: Observation, axis: str | None) -> Measured | None:
        value = seen.readings.get(name)
        if by_axis and value is not None:
            value = value.get(axis)
        return None if value is None else Measured(value)

    return Measure(name, label, unit, compute, summary, "axis" if by_axis else "whole", is_reading=True)

"""Compares the captured profiles of one move on the two boards."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from hil.extend import Fact, Measure, Measured, Observation, fitted_ramp, show

Way = Literal["up", "down"]
Figure = Callable[[Observation, str | None], Measured | None]


@dataclass(frozen=True)
class ComparedAxes(Fact):
    """The axis of each board that made the move."""

    key = "equivalence"

    cpd: str
    motioncat: str


def _core_figure(name: str, seen: Observation, axis: str | None) -> Measured | None:
    return seen.measure(name, axis)


def _ramp_time(way: Way, seen: Observation, axis: str | None) -> Measured | None:
    ramp = fitted_ramp(seen, axis, way)
    return None if ramp is None else Measured(ramp.seconds, ramp.time_uncertainty_s, doubt=ramp.doubt)


def _ratio(figure: Figure, what: str, unit: str, seen: Observation, _: str | None) -> Measured | None:
    axes = ComparedAxes.of(seen)
    if axes is None:
        return None
    old, new = figure(seen, axes.cpd), figure(seen, axes.motioncat)
    if old is None or new is None:
        return None
    before, after, doubt = float(old.value), float(new.value), old.doubt or new.doubt
    detail = f"{show(after, unit)} on motionCAT, {show(before, unit)} on CPD"
    if not before:
        return None if after else Measured(100.0, doubt=doubt, detail=f"neither has a {what}")
    ratio = after / before
    if what == "speed" and abs(ratio - 2 / 3) < 0.005:
        detail = f"speed fell to two thirds, as it does when RMG is copied unchanged: {detail}"
    elif abs(ratio - 1) > 0.001:
        detail = f"{what} {'fell' if ratio < 1 else 'rose'} by {abs(ratio - 1):.2%}: {detail}"
    uncertainty = (new.uncertainty + ratio * old.uncertainty) / before
    return Measured(100 * ratio, 100 * uncertainty, doubt=doubt, detail=detail)


def _same_shape(seen: Observation, _: str | None) -> Measured | None:
    axes = ComparedAxes.of(seen)
    if axes is None:
        return None
    ways: tuple[Way, Way] = ("up", "down")
    ramps = [ramp for axis in (axes.cpd, axes.motioncat) for way in ways if (ramp := fitted_ramp(seen, axis, way))]
    if len(ramps) != 4:
        return None
    same = all(
        old.shape == new.shape and abs(old.bent_share - new.bent_share) < 0.03
        for old, new in zip(ramps[:2], ramps[2:], strict=True)
    )
    detail = "up and down: {} and {} on one board, {} and {} on the other".format(*(ramp.shape for ramp in ramps))
    return Measured(same, doubt=next((ramp.doubt for ramp in ramps if ramp.doubt), None), detail=detail)


def _measure(name: str, what: str, unit: str, figure: Figure, *, is_fitted: bool = False) -> Measure:
    summary = f"In an equivalence step, motionCAT's {what} as a share of CPD's."
    compute = partial(_ratio, figure, what, unit)
    return Measure(name, f"{what} against CPD's", "%", compute, summary, "whole", is_fitted=is_fitted)


MEASURES = (
    _measure("speed_ratio", "speed", "Hz", partial(_core_figure, "top_speed")),
    _measure("ramp_up_ratio", "ramp-up time", "s", partial(_ramp_time, "up"), is_fitted=True),
    _measure("ramp_down_ratio", "ramp-down time", "s", partial(_ramp_time, "down"), is_fitted=True),
    _measure("duration_ratio", "duration", "s", partial(_core_figure, "duration")),
    Measure("same_shape", "same ramp shapes", "text", _same_shape, "Whether both boards' ramps look alike.", "whole"),
)

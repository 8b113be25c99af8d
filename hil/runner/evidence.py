"""What a step leaves on disk, from which its checks can be derived at any later time."""

import csv
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hil.base import registry
from hil.base.capture_names import COMPACT_SUFFIX, PLAIN_SUFFIX
from hil.base.errors import InputError, unknown
from hil.base.units import Quantity
from hil.capture import read_capture
from hil.capture.edges import edge_count
from hil.capture.formats.compact import write_compact
from hil.capture.formats.vcd import write_vcd
from hil.capture.model import Capture
from hil.checks.judge import Expectation, judge
from hil.checks.verdict import Check
from hil.measure.decode import decode
from hil.measure.model import RULES, Measure, Observation, Trace
from hil.measure.wiring import Wiring
from hil.scenario.expect import measures_of

if TYPE_CHECKING:
    from hil.runner.endurance.record import EnduranceRecord

EVIDENCE_FILE = "evidence.json"
# What the evidence says of its scenario, which the run record must agree with.
IDENTITY = ("id", "family", "requirements", "emulated", "faults", "error", "failure")
_AS_THEY_ARE = ("commanded", "reported", "scales", "feedback_for", "readings", "facts")


@dataclass(frozen=True)
class Moment:
    """What the controller said after a step inside another, and what was expected of that."""

    step: str
    readings: dict[str, Any]
    expectations: list[Expectation]


@dataclass
class Evidence:
    """One top-level step. `seen` has no trains until `observation` decodes them."""

    step: str
    title: str
    seen: Observation
    wirings: dict[str, Wiring]
    expectations: list[Expectation] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)
    waived: dict[str, str] = field(default_factory=dict)
    time_doubt: str | None = None
    # The version of the rules under which it was first judged.
    rules: int = RULES
    # For the run record, as `StepResult.host_decides`.
    host_decides: Literal["pauses", "course"] | None = None
    # For an endurance step: its figures. The capture is then only an excerpt, and is not judged.
    endurance: "EnduranceRecord | None" = None

    def observation(self) -> Observation:
        if self.seen.capture is not None and not self.seen.trains:
            self.seen.trains = {axis: decode(self.seen.capture, wiring) for axis, wiring in self.wirings.items()}
        return self.seen

    def axes_in_play(self) -> list[str]:
        """Those that were told to move or did; if none, all. Encoders count only by name."""
        seen = self.observation()
        driven = [axis for axis in dict.fromkeys([*seen.axes, *seen.commanded]) if axis not in seen.feedback_for]
        return [axis for axis in driven if seen.commanded.get(axis) or _moved(seen, axis)] or driven

    def revised_measures(self) -> set[str]:
        """The checked measures whose figures have changed since this evidence was first judged."""
        return {each.measure.name for each in self.expectations if each.measure.revised > self.rules}

    def fitted_measures(self) -> set[str]:
        return {each.measure.name for each in self.expectations if each.measure.is_fitted}

    def checks(self) -> list[Check]:
        if self.endurance:
            return self.endurance.checks(self)
        axes = self.axes_in_play()
        inner = []
        for moment in self.moments:
            said = Observation(self.seen.capture, readings=moment.readings, scales=self.seen.scales)
            inner += [replace(check, step=moment.step) for check in judge(said, moment.expectations, axes)]
        outer = judge(self.observation(), self.expectations, axes, time_doubt=self.time_doubt)
        return [*inner, *(replace(check, step=self.step) for check in outer)]


def _moved(seen: Observation, axis: str) -> bool:
    if axis in seen.trains:
        return len(seen.trains[axis].ticks) > 0
    return axis in seen.traces and bool(np.any(seen.traces[axis].values != 0))


def save_step(evidence: Evidence, folder: Path, plain_edges: int) -> dict[str, Any]:
    """Write the capture and traces, and give the rest as JSON. A capture of up to `plain_edges` is kept as VCD."""
    seen = evidence.seen
    capture, traces = None, f"step-{evidence.step}-traces.csv"
    if seen.capture is not None:
        is_plain = edge_count(seen.capture) <= plain_edges
        write, suffix = (write_vcd, PLAIN_SUFFIX) if is_plain else (write_compact, COMPACT_SUFFIX)
        capture = f"step-{evidence.step}{suffix}"
        write(seen.capture, folder / capture)
    if seen.traces:
        _write_traces(seen.traces, folder / traces)
    if evidence.endurance:
        evidence.endurance.save(folder, evidence.checks())
    return {
        "step": evidence.step,
        "title": evidence.title,
        "capture": capture,
        "traces": traces if seen.traces else None,
        "trace_kinds": {name: {"period_s": each.period_s, "unit": each.unit} for name, each in seen.traces.items()},
        "wirings": {axis: vars(each) | {"invert": sorted(each.invert)} for axis, each in evidence.wirings.items()},
        **{name: getattr(seen, name) for name in _AS_THEY_ARE},
        "doubts": seen.doubts,
        "time_doubt": evidence.time_doubt,
        "rules": evidence.rules,
        "endurance": evidence.endurance and [evidence.endurance.file_name, *evidence.endurance.excerpts],
        "waived": evidence.waived,
        "expectations": [dump_expectation(each) for each in evidence.expectations],
        "moments": [
            vars(moment) | {"expectations": list(map(dump_expectation, moment.expectations))}
            for moment in evidence.moments
        ],
    }


def read_evidence(folder: Path) -> tuple[dict[str, Any], Iterator[Evidence]]:
    """A scenario's folder: what it says of the scenario, and its steps, each read when it is reached."""
    try:
        stored = json.loads((folder / EVIDENCE_FILE).read_text("utf-8"))
        measures = measures_of(registry.load("families", stored["family"]), tuple(stored["probes"]))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / EVIDENCE_FILE}: cannot be read ({error})") from None
    return stored, (_load_step(step, folder, measures) for step in stored["steps"])


def _load_step(stored: dict[str, Any], folder: Path, measures: Mapping[str, Measure]) -> Evidence:
    def expectations(dumped: list[dict[str, Any]]) -> list[Expectation]:
        return [load_expectation(each, measures) for each in dumped]

    try:
        capture: Capture | None = read_capture(folder / stored["capture"]) if stored["capture"] else None
        traces = _read_traces(folder / stored["traces"], stored["trace_kinds"]) if stored["traces"] else {}
        seen = Observation(
            capture, {}, traces, doubts=tuple(stored["doubts"]), **{key: stored[key] for key in _AS_THEY_ARE}
        )
        wirings = {
            axis: Wiring(**each | {"channels": tuple(each["channels"]), "invert": frozenset(each["invert"])})
            for axis, each in stored["wirings"].items()
        }
        moments = [
            Moment(each["step"], each["readings"], expectations(each["expectations"])) for each in stored["moments"]
        ]
        expected = expectations(stored["expectations"])
        return Evidence(
            stored["step"],
            stored["title"],
            seen,
            wirings,
            expected,
            moments,
            stored["waived"],
            stored["time_doubt"],
            stored.get("rules", 1),
            endurance=_load_endurance(stored.get("endurance"), folder, measures),
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / EVIDENCE_FILE}: a step cannot be read ({error!r})") from None


def _load_endurance(files: list[str] | None, folder: Path, measures: Mapping[str, Measure]) -> "EnduranceRecord | None":
    """`files` are the record and its excerpts."""
    if not files:
        return None
    from hil.runner.endurance.record import load_record

    record = load_record(folder / files[0], measures)
    if [*record.excerpts] != files[1:]:
        raise ValueError(f"{files[0]} lists other excerpts")
    return record


def dump_expectation(expectation: Expectation) -> dict[str, Any]:
    limit = expectation.limit
    return vars(expectation) | {
        "measure": expectation.measure.name,
        "limit": dict(vars(limit)) if isinstance(limit, Quantity) else limit,
    }


def load_expectation(stored: dict[str, Any], measures: Mapping[str, Measure]) -> Expectation:
    if stored["measure"] not in measures:
        raise ValueError(unknown("measure", stored["measure"], measures))
    limit = Quantity(**stored["limit"]) if isinstance(stored["limit"], dict) else stored["limit"]
    return replace(Expectation(**stored), measure=measures[stored["measure"]], limit=limit)


def _write_traces(traces: Mapping[str, Trace], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["trace", "time_s", "value"])
        for name, trace in traces.items():
            writer.writerows((name, *row) for row in zip(trace.times_s.tolist(), trace.values.tolist(), strict=True))


def _read_traces(path: Path, kinds: Mapping[str, Any]) -> dict[str, Trace]:
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in kinds}
    with path.open(newline="", encoding="utf-8") as file:
        for name, time_s, value in list(csv.reader(file))[1:]:
            rows[name].append((float(time_s), float(value)))
    columns = {name: np.array(each, dtype=np.float64).reshape(-1, 2) for name, each in rows.items()}
    return {name: Trace(each[:, 0], each[:, 1], **kinds[name]) for name, each in columns.items()}

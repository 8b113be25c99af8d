"""Checks a run folder against its hashes, and derives every verdict again from the evidence."""

import math
from collections.abc import Iterator
from pathlib import Path

from hil.base.errors import InputError
from hil.checks.judge import guard_band
from hil.checks.verdict import Check, Verdict, worst
from hil.report import verify_endurance
from hil.report.seal import page_is_sealed
from hil.runner.evidence import EVIDENCE_FILE, IDENTITY, read_evidence
from hil.runner.record import PAGE_FILE, RUN_FILE, RunRecord, load_run, read_run_json, seal_of
from hil.runner.result import Artifact, ScenarioResult, scenario_verdict, sha256_of

# Wording and margins may differ between releases; these may not.
_WHAT_IS_CHECKED = ("step", "measure", "axis", "bound")
# A fit ends at a slightly different point on another CPU or library. These are shares of the figure's uncertainty.
_VALUE_SLACK = 0.1
_UNCERTAINTY_SLACK = 0.25
# A nearly exact fit moves by more than that, but by nothing against the way to its limit. This is a share of that way.
_MARGIN_SLACK = 1e-3
# A fit may also end at another solution. The recorded uncertainty then counts up to this many times the derived one.
_MOST_SPREAD = 5


def verify_run(folder: str | Path) -> list[str]:
    """All that is wrong with the run in this folder; empty if nothing is."""
    return examine_run(Path(folder))[0]


def examine_run(folder: Path) -> tuple[list[str], list[str]]:
    """The problems, and notes: what today's rules would judge differently, and what could not be derived again."""
    try:
        run = load_run(folder)
    except InputError as error:
        if not ((folder / RUN_FILE).exists() or (folder / "junit.xml").exists()):
            raise
        return [str(error)], []
    problems = [*_record_problems(run, folder), *_changed(run.artifacts, folder)]
    notes: list[str] = []
    for scenario in run.scenarios:
        changed = list(_changed(scenario.artifacts, folder))
        problems += changed or [f"{scenario.id}: {problem}" for problem in _underivable(scenario, folder, notes)]
    problems += verify_endurance.unfinished(run, folder)
    return problems, notes if problems else [*notes, *verify_endurance.remarks(run, folder)]


def _record_problems(run: RunRecord, folder: Path) -> Iterator[str]:
    if not run.complete:
        yield f"the run is not complete: {run.error or 'it was stopped at its first failure'}"
    if run.seal != seal_of(read_run_json(folder)) and (run.complete or run.seal):
        yield f"{RUN_FILE} was changed after the run: it does not match its seal"
    if not page_is_sealed(run, folder):
        yield f"{PAGE_FILE} is not the page that the seal covers"
    if run.verdict != run.derived_verdict():
        yield f"the run's verdict is {run.verdict}, but its scenarios give {run.derived_verdict()}"
    if run.emulated != any(scenario.emulated for scenario in run.scenarios):
        yield "the run's `emulated` mark disagrees with its scenarios"
    listed = {scenario.folder for scenario in run.scenarios}
    for path in sorted((folder / "scenarios").glob("*/")):
        if f"scenarios/{path.name}" not in listed:
            yield f"scenarios/{path.name} holds evidence of a scenario that the record leaves out"
    hashed = {each.path for each in run.artifacts}
    for path in sorted((folder / "allure-results").glob("*-result.json")):
        if f"allure-results/{path.name}" not in hashed:
            yield f"allure-results/{path.name} is a result that the run did not write"
    traced = {(row.id, each) for row in run.requirements for each in row.scenarios}
    named = {(name, scenario.id) for scenario in run.scenarios for name in scenario.requirements}
    for name, scenario_id in sorted(traced ^ named) if run.complete else ():
        yield f"requirement {name} and scenario {scenario_id} disagree on whether the one is tested by the other"
    verdicts = {scenario.id: scenario.verdict for scenario in run.scenarios}
    for row in run.requirements:
        derived = row.derived_verdict(verdicts)
        if row.verdict != derived:
            yield f"requirement {row.id} is marked {row.verdict}, but its scenarios give {derived}"


def _changed(artifacts: list[Artifact], folder: Path) -> Iterator[str]:
    for each in artifacts:
        path = folder / each.path
        if not path.resolve().is_relative_to(folder.resolve()):
            yield f"{each.path} lies outside the run folder"
        elif not path.is_file():
            yield f"{each.path} is missing"
        elif sha256_of(path) != each.sha256:
            yield f"{each.path} was changed: it does not match its hash"


def _underivable(scenario: ScenarioResult, folder: Path, notes: list[str]) -> Iterator[str]:
    hashed = {each.path for each in scenario.artifacts}
    if f"{scenario.folder}/{EVIDENCE_FILE}" not in hashed:
        if scenario.verdict != "error":
            yield f"it is marked {scenario.verdict}, with no evidence"
        return
    try:
        about, steps = read_evidence(folder / str(scenario.folder))
        needed = [name for step in about["steps"] for name in (step["capture"], step["traces"]) if name]
        needed += [name for step in about["steps"] for name in step.get("endurance") or ()]
        if unhashed := [name for name in needed if f"{scenario.folder}/{name}" not in hashed]:
            yield f"{unhashed[0]} has no hash in the record"
            return
        checks, revised, fitted = [], set(), set()
        for step in steps:
            checks += step.checks()
            revised |= step.revised_measures()
            fitted |= step.fitted_measures()
            yield from verify_endurance.contradictions(step, folder / str(scenario.folder))
    except (InputError, KeyError, TypeError) as error:
        yield f"its evidence cannot be judged: {error}"
        return
    for name in IDENTITY:
        if about.get(name) != getattr(scenario, name):
            yield f"its {name} is {getattr(scenario, name)!r}, but the evidence says {about.get(name)!r}"
    if len(checks) != len(scenario.checks):
        yield f"the record has {len(scenario.checks)} checks, but the evidence gives {len(checks)}"
    for index, (stored, derived) in enumerate(zip(scenario.checks, checks, strict=False)):
        agrees = _same_result(stored, derived) or (stored.measure in fitted and _is_another_fit(stored, derived))
        if _same_limit(stored, derived) and agrees:
            checks[index] = stored
        elif _same_limit(stored, derived) and stored.measure in revised and _is_consistent(stored):
            checks[index] = stored
            if stored.verdict != derived.verdict:
                was = f"{scenario.id}, step {stored.step}: {stored.verdict} under the rules of its time"
                notes.append(f"{was}, but {derived.verdict} today: {derived.message}")
        else:
            yield f"recorded as {stored.verdict} ({stored.value}), but derived as {derived.verdict}: {derived.message}"
    for done, kept in zip(scenario.steps, about["steps"], strict=False):
        own = worst(check.verdict for check in checks if (check.step or "").split(".")[0] == done.step)
        if (done.verdict, done.waived) != (own, kept["waived"]):
            yield f"step {done.step}: its verdict or waivers are not those that the evidence gives"
    verdict = scenario_verdict(checks, about.get("error"), about.get("failure"))
    if scenario.verdict != verdict:
        yield f"it is marked {scenario.verdict}, but the evidence gives {verdict}"


def _same_limit(stored: Check, derived: Check) -> bool:
    is_same_check = all(getattr(stored, name) == getattr(derived, name) for name in _WHAT_IS_CHECKED)
    return is_same_check and _close(stored.limit, derived.limit, 0.0)


def _same_result(stored: Check, derived: Check) -> bool:
    uncertainty = derived.uncertainty or 0.0
    slack = (_VALUE_SLACK + _UNCERTAINTY_SLACK) * uncertainty
    negligible = min(_MARGIN_SLACK * abs(derived.margin or 0.0), 10 * uncertainty)
    if not _close(stored.value, derived.value, max(_VALUE_SLACK * uncertainty, negligible)):
        return False
    if not _close(stored.uncertainty, derived.uncertainty, max(_UNCERTAINTY_SLACK * uncertainty, negligible)):
        return False
    if stored.verdict == derived.verdict:
        return True
    # So small a difference may still carry a guard band across its limit. The record's own figures must then show it.
    is_on_the_edge = (
        derived.margin is not None and min(abs(derived.margin), abs(derived.margin + 2 * uncertainty)) < slack
    )
    return (
        is_on_the_edge
        and _verdict_by_figures(derived) == derived.verdict
        and _verdict_by_figures(stored) == stored.verdict
    )


def _is_another_fit(stored: Check, derived: Check) -> bool:
    """Whether the two figures agree within their uncertainties, and give one verdict."""
    if stored.verdict != derived.verdict or not _is_consistent(stored):
        return False
    spread = derived.uncertainty or 0.0
    stored_spread = min(stored.uncertainty or 0.0, _MOST_SPREAD * spread)
    return _close(stored.value, derived.value, spread + stored_spread)


def _is_consistent(stored: Check) -> bool:
    """Whether its verdict follows from its own figures. A doubt can make any check inconclusive."""
    return stored.verdict in ("inconclusive", _verdict_by_figures(stored))


def _verdict_by_figures(check: Check) -> Verdict:
    if check.value is None or check.limit is None:
        return "inconclusive"
    if isinstance(check.value, str | bool) or isinstance(check.limit, str | bool):
        return "pass" if str(check.value) == str(check.limit) else "fail"
    spread = check.uncertainty or 0.0
    return guard_band(check.value - spread, check.value + spread, check.bound, check.limit)[0]


def _close(one: object, other: object, slack: float) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        # Sums of floats differ in their last digits from one machine to another.
        return math.isclose(one, other, rel_tol=1e-9, abs_tol=max(slack, 1e-12))
    return one == other

import json

import pytest

from hil import compare_runs, load_run
from hil.base.shipped import SCENARIOS
from hil.measure.model import RULES
from hil.runner.record import seal_of
from hil.runner.result import sha256_of
from hil_dacs1500.driver import DacsDriver

MOVE = "- move: {by: {X: 1000, Y: -300}, speed: 2 kHz, accel: 100 kHz/s}\n"


def forge(done, edit):
    """Edit the record as someone would who also knows how to mend its hashes and seal."""
    edit(done.record)
    for each in (each for scenario in done.record["scenarios"] for each in scenario["artifacts"]):
        each["sha256"] = sha256_of(done.folder / each["path"])
    done.record["unsealed_page_sha256"] = None
    done.record["seal"] = seal_of(done.record)
    (done.folder / "run.json").write_text(json.dumps(done.record))


def all_pass(record):
    for each in (record, *record["scenarios"], *record["scenarios"][0]["checks"]):
        each["verdict"] = "pass"


def test_any_changed_or_missing_file_fails(run, hil, scenario):
    done = run(scenario(MOVE))
    assert hil("verify", done.folder, "--seal", done.record["seal"]).status == 0
    assert hil("verify", done.folder, "--seal", "0" * 64).status == 1
    for path in [each for each in done.folder.rglob("*") if each.is_file()]:
        original = path.read_bytes()
        at = original.index(b'"seed": ') + 8 if path.name == "run.json" else len(original) // 2
        path.write_bytes(original[:at] + bytes([original[at] ^ 1]) + original[at + 1 :])
        assert hil("verify", done.folder).status == 1, path
        path.unlink()
        assert hil("verify", done.folder).status == 1, path
        path.write_bytes(original)
    assert hil("verify", done.folder / "scenarios").status == 2


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda record: record.update(verdict="pass"), "its scenarios give fail"),
        (all_pass, "derived as fail"),
        (lambda record: record["scenarios"][0]["steps"][0].update(verdict="pass"), "step 1: its verdict"),
        (lambda record: record["requirements"][0].update(scenarios=["case"], verdict="fail"), "disagree"),
        (lambda record: record.update(artifacts=[]), "did not write"),
        (lambda record: record.update(verdict="none", scenarios=[]), "leaves out"),
        (lambda record: (all_pass(record), record["scenarios"][0].update(artifacts=[])), "no evidence"),
        (lambda record: record["scenarios"][0]["checks"].pop(), "checks, but the evidence gives"),
        (lambda record: record["scenarios"][0]["checks"][-1].update(value=1.0), "recorded as"),
        (lambda record: (record.update(emulated=False), record["scenarios"][0].update(emulated=False)), "emulated"),
    ],
)
def test_a_forged_record_does_not_survive_being_derived_again(run, hil, scenario, edit, words):
    done = run(scenario(MOVE), "--fault", "lost-pulse")
    forge(done, edit)
    verified = hil("verify", done.folder)
    assert verified.status == 1
    assert words in verified.out


def test_a_swapped_capture_with_a_mended_hash_fails(run, hil, scenario):
    good, bad = run(scenario(MOVE)), run(scenario(MOVE), "--fault", "lost-pulse")
    next(good.folder.glob("scenarios/*/*.vcd")).write_bytes(next(bad.folder.glob("scenarios/*/*.vcd")).read_bytes())
    forge(good, lambda record: None)
    assert "derived as fail" in hil("verify", good.folder).out


def test_healthy_runs_compare_clean_and_a_fault_names_its_measure(run, hil, scenario):
    path = scenario(MOVE)
    old = run(path).folder
    assert hil("compare", old, run(path, "--seed", 9).folder, "--json").json["changes"] == []
    lost = run(path, "--fault", "lost-pulse").folder
    compared = hil("compare", old, lost)
    assert compared.status == 1
    assert "pass -> fail" in compared.out
    assert "X count_error 0 pulses -> -1 pulse" in compared.out
    assert hil("compare", lost, old).status == 0


def test_a_figure_that_drifts_towards_its_limit_is_worse_while_it_still_passes(run, hil, scenario):
    old, new = run(scenario(MOVE)), run(scenario(MOVE), "--fault", "runt")
    assert new.status == 0
    compared = hil("compare", old.folder, new.folder, "--json")
    assert compared.status == 1
    assert {(each["measure"], each["axis"]) for each in compared.json["changes"] if each["worse"]} >= {
        ("min_high", "X")
    }
    assert hil("compare", old.folder, new.folder, "--tolerance", "100 %").status == 0


def test_scenarios_added_or_gone_and_benches_that_differ(run, hil, scenario):
    first, second = scenario(MOVE, name="a"), scenario(MOVE, name="b")
    one, both = run(first).folder, run(first, second).folder
    assert [(each["kind"], each["worse"]) for each in hil("compare", one, both, "--json").json["changes"]] == [
        ("added", False)
    ]
    assert hil("compare", both, one).status == 1
    assert "benches differ" in hil("compare", one, run(first, "--bench", "dacs1500-2p").folder).err


def test_a_run_that_was_cut_short_is_a_regression(run, hil, scenario):
    old, new = run(scenario(MOVE)), run(scenario(MOVE))
    forge(new, lambda record: record.update(complete=False))
    assert hil("compare", old.folder, new.folder).status == 1


def test_export_spares_the_evidence_and_compare_warns_of_an_edited_record(run, hil, scenario):
    done = run(scenario(MOVE))
    assert hil("export", done.folder, "--csv", done.folder / "run.json").status == 2
    assert hil("compare", done.folder, done.folder, "--json").json["warnings"] == []
    (done.folder / "run.json").write_text(json.dumps(done.record | {"operator": "another"}))
    assert "was changed after its run" in hil("compare", done.folder, done.folder).err


LIMITED = MOVE + "  expect: {min_high: {min: 100 us}, top_speed: {X: {near: 2 kHz, within: 2 %}}}\n"


@pytest.mark.parametrize(
    ("edited", "words"),
    [
        (LIMITED.replace("100 us", "1 us"), "X min_high has a looser limit: at least 100 µs -> at least 1 µs"),
        (LIMITED.replace("2 %", "3 %"), "X top_speed has a looser limit"),
        (LIMITED.replace("min_high: {min: 100 us}, ", "count_error: {max: 3}, min_high: {min: 100 us}, "), "looser"),
        (MOVE + "  expect: {min_high: {min: 100 us}}", "X top_speed is no longer checked"),
        (LIMITED + "  waive: {reported_error: it is in the way}", "reported_error is now waived: it is in the way"),
        (LIMITED.replace("100 us", "120 us").replace("2 %", "1 %"), None),
        ("- wait: 1 ms\n" + LIMITED, None),
    ],
)
def test_asking_for_less_is_worse(run, hil, scenario, edited, words):
    old = run(scenario(LIMITED)).folder
    compared = hil("compare", old, run(scenario(edited)).folder)
    assert (compared.status, (words or "") in compared.out) == (int(bool(words)), True), compared.out


def test_a_failure_that_is_cured_by_a_looser_limit_or_a_dropped_step_is_worse(run, hil, scenario):
    old = run(scenario(LIMITED), "--fault", "runt").folder
    compared = hil("compare", old, run(scenario(LIMITED.replace("100 us", "1 us")), "--fault", "runt").folder)
    assert (compared.status, "fail -> pass" in compared.out, "looser limit" in compared.out) == (1, True, True)
    assert hil("compare", run(scenario(MOVE + LIMITED)).folder, run(scenario(MOVE)).folder).status == 1


@pytest.mark.parametrize("fault", ["half-speed", "timer-wrap-stall", "runt", "lost-pulse"])
def test_a_fix_is_no_regression(run, hil, scenario, fault):
    path = scenario(LIMITED.replace("expect: {", "expect: {stalls: 0, ") + MOVE)
    broken, fixed = run(path, "--fault", fault), run(path)
    assert (broken.status, hil("compare", broken.folder, fixed.folder).status) == (1, 0)


def test_what_the_hosts_timing_decides_is_only_listed(run, hil, scenario, monkeypatch):
    stopped = "- move: {by: {X: 9000}, speed: 5 kHz, accel: 50 kHz/s}\n  during: [wait: 0.2 s, stop]\n"
    path = scenario(stopped + "  expect: {net: {X: {min: 500, max: 2000}}}\n" + MOVE + "  repeat: 3")
    old = run(path).folder
    for name in ("stop", "start_move"):
        real = getattr(DacsDriver, name)
        monkeypatch.setattr(DacsDriver, name, lambda self, *more, real=real: (self.clock.sleep(0.1), real(self, *more)))
    compared = hil("compare", old, run(path).folder, "--json")
    assert compared.status == 0, compared.out
    assert {("1", "net"), ("2", "duration")} <= {(each["step"], each["measure"]) for each in compared.json["changes"]}
    assert hil("compare", old, run(path, "--fault", "runt").folder).status == 1


@pytest.mark.parametrize(
    ("limit", "share", "spread", "status"),
    [
        ("accel: {X: {max: 200 kHz/s}}", -1.5, 1, 0),
        ("accel: {X: {max: 200 kHz/s}}", -11, 1, 1),
        ("accel: {X: {max: 200 kHz/s}}", -11, 12, 1),
        ("min_high: {X: {min: 1 us}}", 0.05, 1, 0),
        ("min_high: {X: {min: 1 us}}", 11, 12, 1),
    ],
)
def test_a_figure_may_differ_within_its_uncertainty(run, hil, scenario, limit, share, spread, status):
    done = run(scenario(MOVE + f"  expect: {{{limit}}}"))
    check = done.record["scenarios"][0]["checks"][0]
    value, uncertainty = check["value"] + share * check["uncertainty"], spread * check["uncertainty"]
    forge(done, lambda record: check.update(value=value, uncertainty=uncertainty))
    assert hil("verify", done.folder).status == status


@pytest.mark.slow
def test_fitted_figures_verify_with_another_cpus_arithmetic(run, spawn, monkeypatch):
    done = run(SCENARIOS / "pcl")
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    verifying = spawn("verify", done.folder)
    assert (verifying.communicate()[0].split(":")[0], verifying.returncode) == ("Verified", 0)


@pytest.mark.parametrize(
    ("rules", "measure", "value", "status"), [(1, 0, 1e3, 0), (1, 0, 1e9, 1), (2, 0, 1e3, 1), (1, 1, 1e3, 1)]
)
def test_an_older_run_keeps_only_those_figures_that_were_revised_since(
    run, hil, scenario, rules, measure, value, status
):
    name, unit = [("accel", "Hz/s"), ("top_speed", "Hz")][measure]
    done = run(scenario(MOVE + f"  expect: {{{name}: {{X: {{max: 1.5 k{unit}}}}}}}"))
    evidence = next(done.folder.glob("scenarios/*/evidence.json"))
    evidence.write_text(evidence.read_text().replace(f'"rules": {RULES}', f'"rules": {rules}'))

    def as_judged_then(record):
        all_pass(record)
        record["scenarios"][0]["steps"][0]["verdict"] = "pass"
        record["scenarios"][0]["checks"][0].update(value=value, uncertainty=1.0)

    forge(done, as_judged_then)
    verified = hil("verify", done.folder)
    assert (verified.status, "but fail today" in verified.out) == (status, not status), verified.out


@pytest.mark.parametrize(("lockstep", "high_us", "worse"), [(True, 13, True), (False, 13, False), (False, 125, True)])
def test_without_lockstep_one_interrupt_may_stretch_a_pulse(run, scenario, lockstep, high_us, worse):
    folder = run(scenario(MOVE)).folder
    old, new = load_run(folder), load_run(folder)
    assert old.scenarios[0].steps[0].lockstep
    for record, width_us in ((old, 10), (new, high_us)):
        record.scenarios[0].steps[0].lockstep = lockstep
        record.scenarios[0].steps[0].measures["max_high"]["X"]["value"] = width_us * 1e-6
    assert [change.worse for change in compare_runs(old, new).changes] == [worse]

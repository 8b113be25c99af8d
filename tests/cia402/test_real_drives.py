"""Drives as their makers' device files and manuals describe them."""

from types import SimpleNamespace

import pytest

from hil.base.errors import BenchError, InputError
from hil.base.shipped import SCENARIOS
from hil.bench.live import RunOptions, open_bench
from hil.bench.setup import load_bench
from hil.conformance.rig import open_rig, without_consent
from hil.runner.fault_matrix import judge_only
from hil.scenario.select import Selector
from hil_cia402.settings import DrivenNode
from hil_cia402.units import units_of

RPM, IN_COUNTS = 0x00B4_4700, 0x00B5_0000
MOVE = {"move": {"by": {"X": 5000}, "speed": "10 kHz", "accel": "100 kHz/s"}}


def drive(max_speed=None, **settings):
    return load_bench("cia402-emulated").changed(
        {"simulator": {"settings": settings}, "axes": {"X": {"max_speed": max_speed}}}
    )


def stating(objects):
    def optional(index, sub=0):
        values = objects.get(index)
        value = values[sub - 1] if isinstance(values, tuple) and sub else None if sub else values
        return None if value is None else value.to_bytes(4, "little")

    return SimpleNamespace(id=5, optional=optional)


@pytest.mark.parametrize(
    ("objects", "speed", "accel"),
    [
        ({0x60A8: IN_COUNTS, 0x60A9: 0x00B5_0300, 0x60AA: 0x00B5_5700}, 1, 1),
        ({0x60A9: RPM, 0x608F: (4000, 1)}, 0.015, 0.015),
        ({0x60A8: IN_COUNTS, 0x60A9: 0xFDB4_4700, 0x608F: (4000, 1), 0x6091: (1, 1)}, 15, 15),
        # The profile's older objects: steps, and tenths of an rpm.
        ({0x608A: 0xAC, 0x608B: 0xFF, 0x608C: 0xA4, 0x608F: (4000, 1)}, 0.15, 0.15),
        ({0x608A: 0, 0x608C: 0, 0x608E: 0}, 1, 1),
        # Tenths of a degree, and rpm.
        ({0x60A8: 0xFF41_0000, 0x60A9: RPM, 0x6091: (5, 1)}, 60 / 3600, 60 / 3600),
        # Micrometres, mm/s and m/s².
        ({0x60A8: 0xFA01_0000, 0x60A9: 0xFD01_0300, 0x60AA: 0x0001_5700}, 1e-3, 1e-6),
    ],
)
def test_units_are_read_from_the_drive(objects, speed, accel):
    units = units_of(stating(objects), DrivenNode(id=5))
    assert (units.speed, units.accel) == pytest.approx((speed, accel))


@pytest.mark.parametrize(
    ("objects", "words"),
    [
        ({0x60A9: RPM}, "608F"),
        ({0x60A9: RPM, 0x608F: (4000, 1), 0x6091: (5, 1)}, "gear"),
        ({0x60A9: RPM, 0x608F: (4000, 1), 0x6092: (360, 1)}, "positions are scaled"),
        ({0x60A9: 0x00B5_0300, 0x6096: (1, 10)}, "6096"),
        ({0x60A8: 0x0001_0000, 0x60A9: RPM}, "cannot be converted"),
        ({0x608A: 0xAC, 0x608C: 0xA4}, "608F"),
        ({0x608C: 0xA6}, "608C"),
    ],
)
def test_unclear_units_need_the_benchs_word(objects, words):
    with pytest.raises(BenchError, match=f"{words}.*speed_factor"):
        units_of(stating(objects), DrivenNode(id=5))
    assert units_of(stating(objects), DrivenNode(id=5, speed_factor=3)).speed == 3


@pytest.mark.parametrize("objects", [{0x60A9: RPM, 0x60AA: 0x00C0_0300}, {0x608C: 0xA4, 0x608E: 0xA4}])
def test_both_missing_factors_are_named_at_once(objects):
    """As in the device files of maxon's EPOS4 and EPOS2."""
    with pytest.raises(BenchError, match=r"608F.*not known.*set `speed_factor` and `accel_factor`"):
        units_of(stating(objects), DrivenNode(id=5))


def test_a_bench_that_contradicts_the_drive_is_refused():
    with pytest.raises(BenchError, match=r"0\.015, but the bench says 1"):
        units_of(stating({0x60A9: RPM, 0x608F: (4000, 1)}), DrivenNode(id=5, speed_factor=1))


def test_max_speed_holds_on_a_drive_that_counts_in_rpm():
    # 10 kHz is 4.58 rpm, and 5 rpm would be 10.9 kHz.
    with open_rig(drive("10.5 kHz", rpm=True, counts_per_turn=131_072), RunOptions()) as rig:
        outcome = rig.run(rig.steps([MOVE]))
    assert outcome.result.verdict == "pass"
    assert 0.8 < max(outcome.speed_ratios) <= 1


def test_max_speed_is_not_promised_on_a_drive_that_hides_its_unit():
    hiding = drive("12 kHz", rpm=True, counts_per_turn=1000, without=["60A9"])
    with open_rig(hiding, RunOptions()) as rig:
        result = rig.run(rig.steps([MOVE])).result
        assert rig.simulator._bus.nodes[0].drive.value(0x6062) == 0
    assert (result.error_kind, result.steps) == ("bench", [])
    assert "`max_speed` cannot be kept" in result.error

    factors = {"speed_factor": 0.06, "accel_factor": 0.06}
    with open_rig(hiding.changed({"controller": {"settings": {"nodes": {"X": factors}}}}), RunOptions()) as rig:
        outcome = rig.run(rig.steps([MOVE]))
    assert outcome.result.verdict == "pass"
    assert max(outcome.speed_ratios) <= 1


def test_a_drive_that_hides_its_rpm_is_stopped_early():
    with open_rig(drive(rpm=True, counts_per_turn=1000, without=["60A9"]), RunOptions()) as rig:
        outcome = rig.run(rig.steps([{"move": MOVE["move"] | {"by": {"X": 50_000}}}]))
    assert "set `speed_factor`" in outcome.result.error
    assert outcome.result.verdict == "error"


@pytest.mark.parametrize(
    "settings",
    [
        {"without": ["6084", "605A"]},
        {"unmappable": ["6062"]},
        {"unmappable": ["60F4"]},
        {"unmappable": ["6062", "60F4"]},
        {"unmappable": ["6064"], "without": ["6062"]},
        {"unmappable": ["6064"], "without": ["60F4"]},
        {"rpm": True, "counts_per_turn": 1000},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["profile", "lag", "stops"])
def test_the_scenarios_run_on_other_drives(name, settings):
    (scenario,) = Selector(RunOptions(), drive(**settings)).select(SCENARIOS / "cia402" / f"{name}.yaml")
    result = judge_only(scenario, RunOptions())
    if name == "lag" and settings.get("without") == ["60F4"]:
        # Two positions that are read at two moments may hide another gain, so the diagnosis may stay open.
        assert {check.measure for check in result.checks if check.verdict != "pass"} <= {"drive_cause"}
        assert result.verdict in ("pass", "inconclusive")
    else:
        assert result.verdict == "pass", result.problems


def test_a_probe_falls_back_to_sdo():
    probe = {"kind": "cia402", "settings": {"nodes": {"X": 5}, "emulated": {"unmappable": ["6062", "60F4"]}}}
    with open_rig(load_bench("dacs1500-emulated").changed({"probes": [probe]}), RunOptions()) as rig:
        step = MOVE | {"expect": {"received": 5000, "drive_steady_lag": {"near": 200, "within": 5}}}
        assert rig.run(rig.steps([step])).result.verdict == "pass"


def test_the_drive_is_left_without_power_as_it_was_found():
    with open_rig(drive(), RunOptions()) as rig:
        assert rig.run(rig.steps([MOVE])).result.verdict == "pass"
        assert rig.simulator._drives["X"]._state == "disabled"


def test_saved_parameters_are_not_overwritten_without_consent():
    with (
        open_bench(without_consent(drive()), RunOptions()) as live,
        pytest.raises(InputError, match="store-parameters"),
    ):
        live.driver.raw("write 1010.1 u32 0x65766173")

"""Enable, index, gang, stop and delay, the measures of a whole job, and why a measure cannot apply."""

import json

import numpy as np
import pytest
from pytest import approx

from hil import InputError, analyze
from hil.base.shipped import SCENARIOS
from hil.measure.catalog import MEASURES
from tests.findings.made_up import Board, from_speeds, ramp, sampled, step_lines

MOVE = 0.1 + ramp(1000, 4000, 40_000)
X = {"X": "step-dir:S,D"}


def capture(times=MOVE, signs=1, end_s=None, **lines):
    step, direction = step_lines(times, signs, 5e-6)
    return sampled({"S": (0, step), "D": (1, direction), **lines}, end_s or times[-1] + 0.2, 1e7)


def check(recorded, limit, axes=X, **options):
    return analyze(recorded, axes, limits=[limit], **options).checks[0]


def test_every_enable_counts_and_one_that_was_not_seen_cannot_pass():
    twice = np.append(MOVE, MOVE + 1)
    late = check(capture(twice, EN=(0, [0.01, 0.6, twice[1000] - 2e-6])), "min_enable_setup=1ms", enable=["EN"])
    assert (late.verdict, late.value) == ("fail", approx(2e-6, abs=2e-7))
    assert check(capture(EN=(0, [MOVE[0] + 1e-4])), "min_enable_setup=1ms", enable=["EN"]).value == 0
    for level, why in ((1, "on before the capture began"), (0, "off at every step")):
        unseen = check(capture(EN=(level, [])), "min_enable_setup=1ms", enable=["X=EN"])
        assert unseen.verdict == "inconclusive"
        assert why in unseen.message


@pytest.mark.parametrize(("lead_s", "verdict"), [(1e-3, "pass"), (0.3e-6, "fail"), (-1e-3, "fail")])
def test_a_drive_judges_its_enable_line(lead_s, verdict):
    assert analyze(capture(EN=(0, [MOVE[0] - lead_s])), X, enable="EN", drive="drv8825").verdict == verdict


def encoder(marks):
    """Out for 2000 counts and back, with Z high at each position in `marks`."""
    times = np.append(MOVE[0] + ramp(2000, 8000, 80_000), 1 + ramp(2000, 8000, 80_000))
    positions = np.append(0, np.cumsum(np.repeat([1, -1], 2000)))
    levels = {"A": (positions + 1) // 2 % 2, "B": positions // 2 % 2, "Z": np.isin(positions, marks)}
    skew = np.random.default_rng(0).uniform(-2e-6, 2e-6, len(times))
    lines = {name: (0, (times + skew * (name == "Z"))[np.diff(level) != 0]) for name, level in levels.items()}
    return sampled(lines, 2, 1e7)


@pytest.mark.parametrize(
    ("marks", "error"),
    [
        ([100, 500, 900, 1300, 1700], 0),
        ([100, 500, 903, 1303, 1703], 3),
        ([100, 500, 1300, 1700], 400),
        ([100, 500, 900], 699),
    ],
)
def test_the_index_through_a_reversal_a_slip_a_miss_and_its_loss(marks, error):
    assert check(encoder(marks), "index_error=0", {"E": "quadrature:A,B"}, index=["E=Z"]).value == approx(
        error, abs=error // 600
    )


def test_a_gang_forgives_skew_but_not_a_dead_or_late_motor():
    def distance(times):
        recorded = capture(S2=(0, step_lines(times, 1, 5e-6)[0]))
        return check(recorded, "gang_error=0", X | {"X2": "step-dir:S2,D"}, gang=["X,X2"]).value

    assert [distance(MOVE + 3e-6), distance(MOVE + 1.1e-3), distance(MOVE[:0])] == [0, 5, 1000]


def test_a_stop_is_timed_from_the_first_bounce_and_not_into_the_move_back():
    times = np.append(MOVE, MOVE + 0.5)
    # The switch bounces as it closes, and again as the axis backs off it.
    edges = [0.3, 0.3001, 0.3002, 0.7, 0.7001, 0.7002]
    timed = check(capture(times, np.repeat([1, -1], 1000), P=(0, edges)), "max_stop_time=1s", stop_input="P")
    assert (timed.verdict, timed.value) == ("pass", approx(MOVE[-1] - 0.3, abs=1e-6))


def test_a_stop_that_was_not_seen_cannot_pass():
    cut = capture(MOVE[:600], end_s=MOVE[600], P=(0, [0.25]))
    at_rest, never = capture(P=(0, [0.6])), capture(P=(0, []))
    assert {check(each, "max_stop_time=1s", stop_input="P").verdict for each in (cut, at_rest, never)} == {
        "inconclusive"
    }


def test_delays_between_levels_and_pulse_trains():
    pwm = np.add.outer(np.append(np.arange(200), np.arange(1030, 1200)) * 1e-4 + 0.1, [0, 3e-5]).ravel()
    recorded = capture(L=(0, [0.1, 0.12, 0.2, 0.22]), PWM=(0, pwm), BRAKE=(1, [0.05]), DEAD=(0, []))
    assert check(recorded, "max_delay=1ms", {}, delay=["L,PWM"]).value == approx(3e-3, abs=1e-6)
    assert check(recorded, "max_off_delay=1ms", delay=["L,PWM"]).verdict == "pass"
    assert check(recorded, "min_delay=40ms", delay=["BRAKE,S"], invert=["BRAKE"]).value == approx(
        MOVE[0] - 0.05, abs=1e-6
    )
    assert check(recorded, "max_delay=1s", delay=["L,DEAD"]).verdict == "inconclusive"


@pytest.mark.parametrize("seed", range(12))
def test_the_jump_and_the_peak_of_a_job(seed):
    board = Board(np.random.default_rng(seed))
    board.is_square, board.jitter, board.start = False, board.jitter / 4, 0.0
    gentle = board.move()
    steep = ramp(board.steps, board.top, 1.5 * board.accel, stop=board.top / 2)
    result = analyze(board.capture(board.timed(np.append(gentle, gentle[-1] + 0.5 + steep))), auto=True)
    assert result.measure("max_speed_jump", "X").value == approx(board.top / 2, rel=0.12)
    assert result.measure("max_accel", "X").value == approx(1.5 * board.accel, rel=0.15)
    assert analyze(board.capture(board.timed(gentle)), auto=True).measure("max_speed_jump", "X").value < board.top / 8


RISE = np.linspace(0, 1, 4001)
# Each rises to 1 in a time of 1, and has this steepest slope.
RAMP_SHAPES = {
    "straight": (RISE, 1),
    "s-curve": (3 * RISE**2 - 2 * RISE**3, 1.5),
    "steeper-at-speed": (np.interp(RISE, [0, 0.75, 1], [0, 0.6, 1]), 1.6),
    "stairs": ((np.minimum(RISE * 25, 24) // 1 + 0.5) / 25, 1),
}


@pytest.mark.parametrize(("tick_s", "rate"), [(0, 1e6), (0.5e-6, 24e6), (4e-6, 24e6)])
@pytest.mark.parametrize("top", [3001, 17_003, 39_007])
@pytest.mark.parametrize("shape", RAMP_SHAPES)
def test_the_true_peak_lies_within_the_uncertainty(shape, top, tick_s, rate):
    rise, slope = RAMP_SHAPES[shape]
    times = 0.1 + from_speeds(top * np.concatenate([rise, np.ones(2000), rise[::-1]]), 0.25 / 4000)
    times = np.ceil(times / tick_s) * tick_s if tick_s else times
    step, direction = step_lines(times, 1, 5e-6)
    peak = analyze(sampled({"S": (0, step), "D": (1, direction)}, 1, rate), X).measure("max_accel", "X")
    assert peak.value == approx(slope * top / 0.25, abs=peak.uncertainty)
    assert peak.uncertainty < 0.2 * peak.value


@pytest.mark.parametrize("top", range(9_001, 30_000, 1_709))
def test_the_true_jump_lies_within_the_uncertainty(top):
    speeds = top * np.concatenate([RISE, np.ones(4000), np.full(4000, 0.8), 0.8 * RISE[::-1]])
    step, direction = step_lines(0.1 + from_speeds(speeds, 0.25 / 4000), 1, 5e-6)
    jump = analyze(sampled({"S": (0, step), "D": (1, direction)}, 1.3, 1e6), X).measure("max_speed_jump", "X")
    assert jump.value == approx(0.2 * top, abs=jump.uncertainty)


@pytest.mark.parametrize(
    ("first", "last", "verdict"),
    [(0, 150, "inconclusive"), (0, 900, "inconclusive"), (100, 600, "inconclusive"), (0, 600, "pass")],
)
def test_a_ramp_that_the_capture_cuts_can_fail_but_not_pass(first, last, verdict):
    """Each ramp of MOVE has 200 steps."""
    times = MOVE - (MOVE[first - 1] + 1e-5 if first else 0)
    cut = capture(times[first:last], end_s=times[last])
    assert check(cut, "max_accel=60kHz/s").verdict == verdict
    assert check(cut, "max_accel=30kHz/s").verdict == "fail"


def test_a_whole_ramp_passes_although_the_capture_ends_soon_after_it():
    times = ramp(600, 500, 1250) - 0.02
    assert check(capture(times, end_s=times[-1] + 0.005), "max_accel=1.5kHz/s").verdict == "pass"


@pytest.mark.parametrize("name", ["line", "arc", "reversals"])
def test_grbls_peak_is_its_setting(shared, name):
    """$120 is 200 mm/s², at 250 steps a millimetre."""
    peak = analyze(shared / f"captures/generated/grbl-{name}.vcd", auto=True).measure("max_accel", "X")
    assert peak.value == approx(50_000, abs=peak.uncertainty)


def test_a_reversal_at_speed_is_a_jump_of_twice_the_speed():
    assert check(capture(signs=np.repeat([1, -1], 500)), "max_speed_jump=5kHz").value == approx(8000, rel=0.01)


@pytest.mark.parametrize("steps", [0, 1, 30, 1000])
@pytest.mark.parametrize("wiring", ["step-dir:S", "step-dir:S,D"])
def test_every_measure_without_a_figure_says_why(steps, wiring):
    seen = analyze(capture(MOVE[:steps], end_s=1), {"X": wiring}).observation
    targets = [(measure, None if measure.scope == "whole" else "X") for measure in MEASURES.values()]
    assert [each[0].name for each in targets if not (seen.measure(*each) or seen.why_unmeasured(*each))] == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"enable": "EN"}, "unknown channel 'EN'"),
        ({"enable": "Q=D"}, "unknown axis 'Q'"),
        ({"gang": "X,X"}, "two different names"),
        ({"gang": "X,Y"}, "unknown axis 'Y'"),
        ({"delay": "S"}, "two different names"),
    ],
)
def test_a_wrong_option_is_named(options, words):
    with pytest.raises(InputError, match=words):
        analyze(capture(), X, **options)


@pytest.mark.parametrize(
    ("scenario", "fault", "measure"),
    [
        ("pcl/control-lines", "late-servo-on", "min_enable_setup"),
        ("pcl/control-lines", "early-servo-off", "steps_disabled"),
        ("pcl/control-lines", "late-servo-reset", "max_delay"),
        ("pcl/control-lines", "slow-limit", "max_stop_time"),
        ("pcl/machine-lines", "index-slip", "index_error"),
        ("pcl/machine-lines", "gang-lag", "gang_error"),
        ("dacs1500/smooth-job", "cut-off-ramp", "max_speed_jump"),
        ("dacs1500/smooth-job", "steep-ramp-down", "max_accel"),
        ("dacs1500/smooth-job", "missing-and-doubled", "findings"),
    ],
)
def test_each_check_catches_its_fault_and_the_record_holds_the_findings(hil, tmp_path, scenario, fault, measure):
    hil("run", SCENARIOS / f"{scenario}.yaml", "--fault", fault, "--out", tmp_path / "run")
    (result,) = json.loads((tmp_path / "run/run.json").read_text("utf-8"))["scenarios"]
    assert measure in [each["measure"] for each in result["checks"] if each["verdict"] == "fail"]
    assert hil("verify", tmp_path / "run").status == 0
    if measure == "findings":
        missing, doubled = result["steps"][0]["findings"]
        assert (missing["id"], doubled["id"]) == ("missing-pulse", "doubled-pulse")
        assert missing["message"] in (tmp_path / "run/report.html").read_text("utf-8")

"""The greatest jump of speed and the peak acceleration, over every move of a capture."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from hil.capture.model import Capture, Floats
from hil.capture.threads import in_order
from hil.measure.findings.steps import Steps
from hil.measure.model import Measure, Measured, NotMeasurable, Observation
from hil.measure.motion import rounded

_LEAST_STEPS = 5
# On shorter runs, threads only wait for each other.
_STEPS_FOR_THREADS = 50_000
# Speeds are averaged over enough steps to be this steady, but over no more than so many.
_STEADINESS, _MOST_AVERAGED = 0.01, 128
# A slope that grows less than this when the window is halved is a ramp's. That of a jump doubles.
_LEVEL = 1.06
# A slope counts only where sampling blurs it by less than this share. With more, a jump could look level.
_SHARP = 0.2
# Slopes that differ by less than this share are the same.
_SAME = 0.005
# Over fewer steps, coarse sampling hides a gentle ramp.
_STEPS_FOR_TREND = 128


@dataclass(frozen=True, order=True)
class _Figure:
    value: float
    uncertainty: float
    at_s: float
    detail: str

    @property
    def least(self) -> float:
        return self.value - self.uncertainty


class _Slope(NamedTuple):
    """The steepest slope between two blocks of steps, and that at the same place with blocks twice as long."""

    block: int
    fine: _Figure
    coarse: float

    @property
    def is_jump(self) -> bool:
        """A jump's slope doubles with half the block. With single steps it grows less, as it falls between two."""
        return self.fine.value >= (1.3 if self.block == 1 else 1.6) * self.coarse


@dataclass(frozen=True, eq=False)
class _Run:
    """The steps between two pauses or reversals."""

    times: Floats
    resolution_s: float

    @cached_property
    def roughness(self) -> float:
        """The share by which single periods scatter, from sampling, an interrupt's tick or an interpolation."""
        periods = np.maximum(np.diff(self.times), self.resolution_s)
        scatter = np.abs(np.diff(periods, 2)) / periods[1:-1] / 2
        # The slow end of a ramp bends, and a jump has a corner: neither is scatter.
        rank = int(len(scatter) * 0.9) if len(scatter) > 60 else len(scatter) // 2
        return max(float(np.partition(scatter, rank)[rank]), self.resolution_s / float(np.median(periods)))

    @property
    def block(self) -> int:
        """How many intervals make one speed: a power of two, since steps may come in twos or fours."""
        wanted = min(max(ceil(self.roughness / _STEADINESS), 2), _MOST_AVERAGED, max(len(self.times) // 8, 2))
        return 1 << (wanted.bit_length() - 1)

    def speeds(self, block: int) -> tuple[Floats, Floats]:
        """The mean speed of the `block` intervals from each step on, and the middle of their time."""
        starts, ends = self.times[:-block], self.times[block:]
        return block / np.maximum(ends - starts, self.resolution_s), (starts + ends) / 2

    def slopes(self, block: int) -> tuple[Floats, Floats, Floats]:
        """Those speeds, the slope from each block to the next, and the most that sampling can add to it."""
        speeds, moments = self.speeds(block)
        spans = np.maximum(moments[block:] - moments[:-block], self.resolution_s)
        squares = speeds**2
        blur = (squares[block:] + squares[:-block]) * self.resolution_s / block / spans
        return speeds, (speeds[block:] - speeds[:-block]) / spans, blur


def max_speed_jump(seen: Observation, axis: str | None) -> Measured:
    runs = _runs(seen, axis)
    assert seen.capture is not None and axis is not None
    signs, times = seen.trains[axis].signs, seen.trains[axis].times_s
    figures = _of_each(_jump_inside, runs)
    previous: tuple[_Run, _Figure] | None = None
    for run in runs:
        start, stop = _edge_speed(run, 1), _edge_speed(run, -1)
        # A move that the capture cuts has no start or stop there, but a ramp down must be seen to finish.
        figures += [] if _is_cut(run, 1, seen.capture) else [start]
        if not _is_cut(run, -1, seen.capture):
            figures.append(stop)
        elif _trend(run, -1) < 0:
            figures.append(replace(stop, detail=f"{stop.detail}, unless the capture ends before the ramp does"))
        if previous and run.times[0] - previous[0].times[-1] < _longest_wait_s(run, 1):
            old, step = previous[1], int(np.searchsorted(times, run.times[0]))
            if signs[step] != signs[step - 1]:
                detail = f"a reversal from {rounded(old.value, 'Hz')} to {rounded(start.value, 'Hz')}"
                figures.append(_Figure(old.value + start.value, old.uncertainty + start.uncertainty, old.at_s, detail))
        previous = run, stop
    if not figures:
        raise NotMeasurable("the capture holds too little of a move")
    worst = max(figures)
    return Measured(worst.value, worst.uncertainty, worst.at_s, seen.trains[axis].unseen, worst.detail)


def max_accel(seen: Observation, axis: str | None) -> Measured:
    runs = _runs(seen, axis)
    assert seen.capture is not None and axis is not None
    figures = _of_each(_steepest_ramp, runs)
    if not figures:
        raise NotMeasurable("no move has a ramp; max_speed_jump judges sudden changes")
    worst = max(figures, key=lambda figure: figure.least)
    measured = Measured(worst.value, worst.uncertainty, worst.at_s, seen.trains[axis].unseen, worst.detail)
    is_ramp_cut = _is_ramp_cut(runs[0], 1, seen.capture) or _is_ramp_cut(runs[-1], -1, seen.capture)
    if is_ramp_cut and not measured.doubt:
        return replace(measured, doubt="the capture begins or ends during a ramp", conclusive="max")
    return measured


def _runs(seen: Observation, axis: str | None) -> list[_Run]:
    if axis not in seen.trains:
        raise NotMeasurable("it needs captured pulses, and this axis is only polled")
    train = seen.trains[axis]

    def work() -> list[_Run]:
        bounds = Steps(train).bounds.tolist() if len(train.ticks) >= _LEAST_STEPS else []
        spans = [(low + 1, high + 1) for low, high in itertools.pairwise(bounds)]
        return [_Run(train.times_s[low:high], train.resolution_s) for low, high in spans if high - low >= _LEAST_STEPS]

    runs = seen.cached("runs", axis, work)
    if not runs:
        raise NotMeasurable(f"no move has {_LEAST_STEPS} steps" if len(train.ticks) else f"{axis} made no pulses")
    return runs


def _of_each(search: Callable[[_Run], Iterator[_Figure]], runs: list[_Run]) -> list[_Figure]:
    are_long = sum(len(run.times) for run in runs) > _STEPS_FOR_THREADS * len(runs)
    found = in_order(lambda run: list(search(run)), runs) if are_long else map(search, runs)
    return [figure for figures in found for figure in figures]


def _edge_speed(run: _Run, way: int) -> _Figure:
    """The speed at a run's start (1) or stop (-1), less what its ramp gains in the one step that is not seen."""
    origin = float(run.times[0 if way > 0 else -1])
    trials = []
    for block in (1 << power for power in range(1, run.block.bit_length())):
        _, near, far = np.maximum(np.abs(run.times[::way][: 2 * block + 1 : block] - origin), run.resolution_s).tolist()
        first, second = block / near, block / max(far - near, run.resolution_s)
        slope = (second - first) / (far / 2)
        at_step = max(first - slope * near / 2, 0.0)
        speed = sqrt(max(at_step**2 - 2 * max(slope, 0.0), 0.0))
        trials.append((2 * first * run.roughness / block, speed))
    # Few steps are rough, and many may take in more than the ramp: take the least that either allows.
    noise, speed = min(trials, key=lambda trial: trial[1] + 2 * trial[0])
    detail = f"a {'start at' if way > 0 else 'stop from'} {rounded(speed, 'Hz')}"
    return _Figure(speed, noise, origin, detail)


def _longest_wait_s(run: _Run, way: int) -> float:
    """How far before a run's start (1), or after its stop (-1), one more of its steps could lie."""
    return 1.5 * float(np.abs(np.diff(run.times[::way][:5])).max())


def _is_cut(run: _Run, way: int, capture: Capture) -> bool:
    """Whether the run may go on beyond the capture's start (1) or end (-1)."""
    edge_s = (capture.start if way > 0 else capture.end) * capture.tick_s
    return bool(abs(run.times[::way][0] - edge_s) <= _longest_wait_s(run, way))


def _is_ramp_cut(run: _Run, way: int, capture: Capture) -> bool:
    """A ramp that comes within a step or two of rest was seen whole, however near the capture's edge it lies."""
    if not _is_cut(run, way, capture):
        return False
    is_at_rest = _edge_speed(run, way).value * _longest_wait_s(run, way) < 1
    return not is_at_rest and _trend(run, way, _STEPS_FOR_TREND) != 0


def _trend(run: _Run, way: int, least_steps: int = 0) -> int:
    """1 if the speed rises towards the run's start (1) or stop (-1), -1 if it falls, and 0 if it is steady."""
    block = min(max(4 * run.block, least_steps), len(run.times) // 3)
    speeds = run.speeds(block)[0][::way]
    change = float(speeds[0] / speeds[block]) - 1
    return int(np.sign(change)) if abs(change) > 4 * run.roughness / block + 0.001 else 0


def _jump_inside(run: _Run) -> Iterator[_Figure]:
    """The change between two blocks of steps, less what the slopes before and after them explain."""
    block = run.block
    count = len(run.times) - 4 * block - 1
    if count < 1:
        return
    # The interval in which the speed changes is left out.
    firsts = (0, block, 2 * block + 1, 3 * block + 1)
    (v0, v1, v2, v3), (t0, t1, t2, t3) = ([row[first : first + count] for first in firsts] for row in run.speeds(block))
    before, after = ((b - a) / np.maximum(tb - ta, 1e-15) for a, b, ta, tb in ((v0, v1, t0, t1), (v2, v3, t2, t3)))
    jumps = v2 - v1 - np.clip(v2 - v1, np.minimum(before, after) * (t2 - t1), np.maximum(before, after) * (t2 - t1))
    # The new speed must last: one late pulse is no jump.
    ways = np.sign(jumps)
    lasting = np.minimum(ways * (v3 - v1), ways * (v2 - v0)) + np.minimum(np.abs(before), np.abs(after)) * (t3 - t1)
    sizes = np.minimum(np.abs(jumps), np.maximum(lasting, 0))
    worst = int(sizes.argmax())
    # Both speeds are rough, and so are the slopes that were taken off.
    noise = 4 * float(max(v1[worst], v2[worst])) * run.roughness / block
    detail = f"from {rounded(v1[worst], 'Hz')} to {rounded(v2[worst], 'Hz')}"
    yield _Figure(float(sizes[worst]), noise, float(run.times[worst + 2 * block]), detail)


def _steepest_ramp(run: _Run, cuts_left: int = 4) -> Iterator[_Figure]:
    """The steepest slope, over the fewest steps at which it is still a ramp's and not that of noise or a stair."""
    speeds = run.speeds(run.block)[0]
    if np.ptp(speeds) < (0.02 + 4 * run.roughness / run.block) * speeds.max():
        return
    slopes = list(_steepest_slopes(run))
    if not slopes:
        return
    # Short blocks may be sharp only at low speed, and miss a steeper part at high speed.
    steepest = max(slope.fine.least for slope in slopes)
    slopes = list(itertools.dropwhile(lambda slope: slope.fine.least < (1 - _SAME) * steepest, slopes))
    if ramps := [slope for slope in slopes if not slope.is_jump]:
        _, fine, coarse = min(ramps, key=lambda slope: max(slope.fine.least / slope.coarse, _LEVEL))
        # Longer blocks flatten a peak, and shorter ones show stairs and the controller's own tick.
        spread = 1.5 * abs(fine.value - coarse) + max(fine.uncertainty, _SAME * fine.value)
        yield replace(fine, value=(fine.value + coarse) / 2, uncertainty=spread)
    elif cuts_left:
        # A jump hides the ramps before and after it.
        block, jump, _ = slopes[0]
        cut = int(np.searchsorted(run.times, jump.at_s))
        for part in (run.times[: max(cut - block, 0)], run.times[cut + block + 1 :]):
            if len(part) >= _LEAST_STEPS:
                yield from _steepest_ramp(_Run(part, run.resolution_s), cuts_left - 1)


def _steepest_slopes(run: _Run) -> Iterator[_Slope]:
    """For blocks of 1, 2, 4 and more steps, unless sampling blurs every slope."""
    blocks = (1 << power for power in range((len(run.times) // 3).bit_length()))
    each_block = ((block, *run.slopes(block)) for block in blocks)
    for (block, speeds, slopes, blur), (_, _, doubled, _) in itertools.pairwise(each_block):
        sizes = np.abs(slopes)
        certain = (sizes - blur) * (blur < _SHARP * sizes)
        place = int(certain.argmax())
        coarse = float(np.abs(doubled[max(place - 3 * block, 0) : place + block + 1]).max())
        if certain[place] > 0 and coarse > 0:
            detail = f"{'speeding up' if slopes[place] > 0 else 'slowing down'} at {rounded(speeds[place], 'Hz')}"
            fine = _Figure(float(sizes[place]), float(blur[place]), float(run.times[place + block]), detail)
            yield _Slope(block, fine, coarse)


MEASURES = (
    Measure(
        "max_speed_jump",
        "greatest speed jump",
        "Hz",
        max_speed_jump,
        "The greatest sudden change of speed in any move, starts and stops included.",
        timed=True,
        close_up="pulses",
        revised=3,
    ),
    Measure(
        "max_accel",
        "peak acceleration",
        "Hz/s",
        max_accel,
        "The steepest part of any ramp, up or down, in any move.",
        timed=True,
        revised=3,
    ),
)

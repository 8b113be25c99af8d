"""The shape of a move's ramps, where the ramp down begins, and the creep that follows it.

Each half of the move is fitted, from its slow end inwards, with the positions of: a stretch at low speed,
a ramp whose bends have constant jerk, and a cruise. The simplest shape that fits is the one reported.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Literal

import numpy as np

from hil.capture.model import Floats
from hil.measure.model import Measure, Measured, Observation

Way = Literal["up", "down"]

_LEAST_STEPS = 24
_POINTS = 240
# A change of speed below this share is no ramp.
_LEAST_GAIN = 0.02
# Shape -> the share of the ramp's time spent in bends (None: fitted), and in going from 10 % to 90 % of its gain.
_SHAPES = {"linear": (0.0, 0.8), "s-curve": (1.0, 0.553), "partial-s": (None, 0.68)}


@dataclass(frozen=True)
class FittedRamp:
    """Pulses are counted from the move's first step for the ramp up, and back from its last for the ramp down."""

    shape: str
    slow_hz: float
    top_hz: float
    seconds: float = 0.0
    bent_share: float = 0.0
    creep: float = 0.0
    pulses: float = 0.0
    speed_uncertainty: float = 0.0
    # Of the ramp's slow end and of its fast end.
    foot_uncertainty_s: float = 0.0
    top_uncertainty_s: float = 0.0
    # The worst distance of a step from the fit, in pulses.
    misfit: float = 0.0
    # When it is at top speed, on the capture's clock.
    at_s: float | None = None
    doubt: str | None = None

    @property
    def time_uncertainty_s(self) -> float:
        return self.foot_uncertainty_s + self.top_uncertainty_s


def fitted_ramp(seen: Observation, axis: str | None, way: Way) -> FittedRamp | None:
    """None unless the axis made one move, in one direction, of 24 steps or more."""
    return seen.cached(f"fitted ramp {way}", axis, lambda: _fit_side(seen, axis, way))


def _fit_side(seen: Observation, axis: str | None, way: Way) -> FittedRamp | None:
    train = seen.trains.get(axis or "")
    if train is None or len(train.ticks) < _LEAST_STEPS or abs(train.net) != len(train.ticks):
        return None
    times = train.times_s
    periods = np.diff(times)
    if periods.min() <= 0:
        return None
    noise_s = max(train.resolution_s, float(np.percentile(np.abs(np.diff(periods, 2)), 75)) / 2)
    window = min(ceil(500 * noise_s / float(np.median(periods))), len(times) // 12)
    times = times - times[0] if way == "up" else (times[-1] - times)[::-1]
    speeds = window / (times[window:] - times[:-window])
    near_top = np.flatnonzero(speeds >= speeds.max() * (1 - 2 * noise_s * speeds.max() / window))
    middle = max(int(near_top[0] + near_top[-1] + window) // 2, _LEAST_STEPS // 3)
    ramp = _fit(times[: middle + 1], speeds[: max(middle - window // 2, 1)], window, noise_s)
    # With no cruise, the peak itself is known only as well as the speeds round it.
    if ramp.pulses > middle - window:
        blur = (int(near_top[-1] - near_top[0]) + window) / 2
        ramp = replace(ramp, top_uncertainty_s=ramp.top_uncertainty_s + blur / ramp.top_hz)
    step = min(int(ramp.pulses), len(times) - 1)
    return replace(ramp, at_s=float(train.times_s[step if way == "up" else -1 - step]), doubt=train.doubt or ramp.doubt)


def _fit(times: Floats, speeds: Floats, window: int, noise_s: float) -> FittedRamp:
    slow, top = float(speeds[0]), float(speeds.max())
    if top - slow <= top * (_LEAST_GAIN + 2 * noise_s * top / window):
        speed = (len(times) - 1) / float(times[-1])
        return FittedRamp("none", speed, speed, speed_uncertainty=2 * speed * noise_s / float(times[-1]))
    tenth, nine_tenths = (
        float(times[min(int(np.argmax(speeds >= slow + share * (top - slow))) + window // 2, len(times) - 1)])
        for share in (0.1, 0.9)
    )
    rise = max(nine_tenths - tenth, float(times[1]))
    moments = np.concatenate(
        [np.linspace(max(tenth - rise, 0), nine_tenths + rise, _POINTS), np.linspace(0, times[-1], _POINTS // 4)]
    )
    steps = np.unique(np.searchsorted(times, moments).clip(max=len(times) - 1))
    scatter, gained = 2 * noise_s * top, (top - slow) * rise
    fits = []
    for shape, (bent, share) in _SHAPES.items():
        guess = [(tenth + nine_tenths - rise / share) / 2, rise / share]
        fits.append(_fit_shape(shape, bent, times[steps], steps.astype(np.float64), guess, noise_s))
        if fits[-1].misfit <= 0.02 + scatter + 2e-5 * gained:
            return fits[-1]
    least = min(fit.misfit for fit in fits)
    best = next(fit for fit in fits if fit.misfit <= 1.5 * least)
    if best.misfit > 0.5 + scatter + 1e-3 * gained:
        return replace(best, shape="other", doubt=f"the steps lie {best.misfit:.3g} pulses from any linear or S ramp")
    return best


def _fit_shape(shape: str, bent: float | None, t: Floats, x: Floats, guess: list[float], noise_s: float) -> FittedRamp:
    from scipy.optimize import least_squares

    scale, span = guess[1], float(t[-1])

    def unpack(figures: Floats) -> tuple[float, float, float]:
        # A straight ramp that began before the first step looks the same as one that began on it.
        foot = float(figures[0]) * scale
        end = foot + max(abs(float(figures[1])), 1e-6) * scale
        foot = min(max(foot, 0.0), end - 1e-6 * scale) if bent == 0 else foot
        return foot, end - foot, float(np.clip(figures[2], 1e-3, 1)) if bent is None else bent

    def solve(figures: Floats) -> tuple[Floats, Floats]:
        """Offset, low speed and gain enter linearly, so they need no search."""
        foot, seconds, share = unpack(figures)
        basis = np.column_stack([np.ones_like(t), t, seconds * _gained((t - foot) / seconds, share)])
        factors = np.linalg.lstsq(basis, x, rcond=None)[0]
        return factors, basis @ factors - x

    start = [max(guess[0] / scale, 0.01), 1.0, *([0.5] if bent is None else [])]
    found = least_squares(lambda figures: solve(figures)[1], start, xtol=1e-7, ftol=1e-5, max_nfev=30)
    (offset, low, gain), errors = solve(found.x)
    foot, seconds, share = unpack(found.x)

    def position(moment: float) -> float:
        return float(offset + low * moment + gain * seconds * _gained(np.array([(moment - foot) / seconds]), share)[0])

    def speed(moment: float) -> float:
        return (position(moment + 1e-6 * seconds) - position(moment - 1e-6 * seconds)) / (2e-6 * seconds)

    begins, ends = max(foot, 0.0), min(foot + seconds, span)
    misfit = float(np.abs(errors).max())
    sensitivity = np.linalg.pinv(found.jac, rcond=1e-4)[:2]
    # Errors in step times need not be independent, so every one is taken to push the same way.
    corners = np.abs(np.cumsum(sensitivity, axis=0) * errors).sum(axis=1) * scale
    # A corner at the edge of the steps has no slope to go by; moved this far, it would double the misfit.
    reach = 2 * misfit / max(abs(gain) * seconds, 1e-9)
    most = seconds * max((2 * reach) ** (1 / 2), (3 * share * reach) ** (1 / 3))
    # So near the last step, the corner may as well lie beyond it.
    corners[1] = most if span - ends < most else corners[1]
    foot_uncertainty, top_uncertainty = (np.minimum(corners, most) + noise_s).tolist()
    return FittedRamp(
        shape,
        slow_hz=speed(0.0),
        top_hz=max(speed(ends), 1e-9),
        seconds=ends - begins,
        bent_share=share,
        creep=max(position(begins), 0.0),
        pulses=position(ends),
        speed_uncertainty=8 * misfit / (ends - begins or span),
        foot_uncertainty_s=foot_uncertainty,
        top_uncertainty_s=top_uncertainty,
        misfit=misfit,
    )


def _gained(elapsed: Floats, bent: float) -> Floats:
    """The distance made by a speed that goes from 0 to 1 as `elapsed` does, and then stays."""
    inside = elapsed.clip(0, 1)
    bend = bent / 2
    if not bend:
        ramp = inside**2 / 2
    else:
        cubes = inside**3 - np.maximum(inside - bend, 0) ** 3 - np.maximum(inside - 1 + bend, 0) ** 3
        ramp = cubes / (6 * bend * (1 - bend))
    distance: Floats = ramp + np.maximum(elapsed - 1, 0)
    return distance


def _shape(ramp: FittedRamp) -> Measured:
    detail = f"{ramp.bent_share:.0%} of its time in bends" if ramp.shape == "partial-s" else None
    if ramp.shape == "other":
        return Measured(ramp.shape, at_s=ramp.at_s, detail=ramp.doubt)
    return Measured(ramp.shape, at_s=ramp.at_s, doubt=ramp.doubt, detail=detail)


def _bent_share(ramp: FittedRamp) -> Measured | None:
    if ramp.shape == "none":
        return None
    return Measured(100 * ramp.bent_share, 200 * ramp.time_uncertainty_s / ramp.seconds, ramp.at_s, ramp.doubt)


def _ramp_down_point(ramp: FittedRamp) -> Measured:
    # The last step is among those that are still to come.
    remaining = ramp.pulses + 1 if ramp.shape != "none" else 0.0
    return Measured(remaining, ramp.top_uncertainty_s * ramp.top_hz + ramp.misfit, ramp.at_s, ramp.doubt)


def _creep(ramp: FittedRamp) -> Measured:
    return Measured(ramp.creep, ramp.foot_uncertainty_s * abs(ramp.slow_hz) + ramp.misfit, ramp.at_s, ramp.doubt)


def _slow_speed(ramp: FittedRamp) -> Measured:
    return Measured(ramp.slow_hz, ramp.speed_uncertainty, doubt=ramp.doubt)


def _of(
    way: Way, read: Callable[[FittedRamp], Measured | None], seen: Observation, axis: str | None
) -> Measured | None:
    ramp = fitted_ramp(seen, axis, way)
    return None if ramp is None else read(ramp)


MEASURES = (
    Measure(
        "ramp_shape",
        "shape of the ramp up",
        "text",
        partial(_of, "up", _shape),
        "Of a single move's ramp up: linear, s-curve, partial-s, none or other.",
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "ramp_down_shape",
        "shape of the ramp down",
        "text",
        partial(_of, "down", _shape),
        "The same for its ramp down.",
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "s_share",
        "curved share of the ramp up",
        "%",
        partial(_of, "up", _bent_share),
        "The share of the ramp up's time spent in bends: 0 is linear, 100 a pure S.",
        is_nominal=True,
        revised=3,
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "ramp_down_point",
        "ramp-down point",
        "pulse",
        partial(_of, "down", _ramp_down_point),
        "Pulses still to come when a single move begins to slow down.",
        is_nominal=True,
        revised=3,
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "creep",
        "creep",
        "pulse",
        partial(_of, "down", _creep),
        "Pulses at low speed after the ramp down has ended.",
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "start_speed",
        "start speed",
        "Hz",
        partial(_of, "up", _slow_speed),
        "The speed at a single move's first step.",
        timed=True,
        is_nominal=True,
        rests_on="one move",
        is_fitted=True,
    ),
    Measure(
        "end_speed",
        "end speed",
        "Hz",
        partial(_of, "down", _slow_speed),
        "The speed at its last step; high when the ramp down began too late.",
        timed=True,
        is_nominal=True,
        rests_on="one move",
        is_fitted=True,
    ),
)

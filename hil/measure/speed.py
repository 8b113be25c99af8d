"""Top speed, acceleration, ramp times and duration."""

from dataclasses import replace
from functools import partial
from typing import Literal

from hil.measure.model import Measure, Measured, Observation
from hil.measure.motion import driven_axes, motion_of, rounded
from hil.measure.profile import Profile, profiles_of
from hil.measure.ramp_fit import Ramp

Way = Literal["up", "down"]


def top_speed(seen: Observation, axis: str | None) -> Measured | None:
    motion, profile = motion_of(seen, axis), _fastest(seen, axis)
    if motion is None or profile is None:
        return None
    at_s = float(motion.times_s[profile.first + profile.top_step])
    return Measured(profile.speed, profile.speed_uncertainty, at_s, motion.doubt)


def acceleration(way: Way, seen: Observation, axis: str | None) -> Measured | None:
    ramps = [(ramp, profile) for profile in profiles_of(seen, axis) if (ramp := _ramp(profile, way))]
    if not ramps:
        return None
    # A ramp of two or three stairs has no slope worth the name.
    clear = [(ramp, profile) for ramp, profile in ramps if ramp.accel_uncertainty < 0.1 * ramp.accel]
    ramp, profile = max(clear or ramps, key=lambda pair: pair[0].accel - pair[0].accel_uncertainty)
    steepest = _figure(ramp.accel, ramp.accel_uncertainty, ramp, profile, way, seen, axis)
    # A ramp that fits badly may be steeper than all that fit well.
    doubt = next((each.doubt for each, _ in ramps if each.doubt), None)
    if doubt and not steepest.doubt:
        return replace(steepest, doubt=doubt, conclusive="max")
    return steepest


def ramp_time(way: Way, seen: Observation, axis: str | None) -> Measured | None:
    fastest = _fastest(seen, axis)
    if fastest is None:
        return None
    profile = next(each for each in profiles_of(seen, axis) if each.speed > 0.999 * fastest.speed)
    ramp = _ramp(profile, way)
    if ramp is None:
        return None
    return _figure(ramp.time_s, ramp.time_uncertainty_s, ramp, profile, way, seen, axis)


def peak_ratio(way: Way, seen: Observation, axis: str | None) -> Measured | None:
    """Of a single move on the pins. A polled trace is too coarse to show a bend."""
    profiles = profiles_of(seen, axis) if axis in seen.trains else []
    ramp = _ramp(profiles[0], way) if len(profiles) == 1 else None
    return None if ramp is None else Measured(round(ramp.steepest / ramp.accel, 3))


def duration(seen: Observation, axis: str | None) -> Measured | None:
    motions = [motion_of(seen, name) for name in ([axis] if axis else driven_axes(seen))]
    moved = [motion for motion in motions if motion and len(motion.times_s)]
    if not moved:
        return None
    start, end = min(motion.times_s[0] for motion in moved), max(motion.times_s[-1] for motion in moved)
    doubt = next((motion.doubt for motion in moved if motion.doubt), None)
    return Measured(float(end - start), max(motion.resolution_s for motion in moved), float(end), doubt)


def _fastest(seen: Observation, axis: str | None) -> Profile | None:
    return max(profiles_of(seen, axis), key=lambda profile: profile.speed - profile.speed_uncertainty, default=None)


def _ramp(profile: Profile, way: Way) -> Ramp | None:
    return profile.ramp_up if way == "up" else profile.ramp_down


def _figure(
    value: float, uncertainty: float, ramp: Ramp, profile: Profile, way: Way, seen: Observation, axis: str | None
) -> Measured:
    motion = motion_of(seen, axis)
    assert motion is not None
    speeds = [rounded(speed, "Hz") for speed in (ramp.from_speed, profile.speed)]
    detail = " to ".join(speeds if way == "up" else speeds[::-1])
    if ramp.steepest != ramp.accel:
        detail += f" on an S-curve, {rounded(ramp.steepest, 'Hz/s')} at its steepest"
    step = profile.first + profile.ramp_starts[way == "down"]
    return Measured(value, uncertainty, float(motion.times_s[step]), motion.doubt or ramp.doubt, detail)


MEASURES = (
    Measure(
        "top_speed",
        "top speed",
        "Hz",
        top_speed,
        "The cruise speed, or the peak, of the fastest move.",
        timed=True,
        is_nominal=True,
        rests_on="motion",
    ),
    Measure(
        "accel",
        "acceleration",
        "Hz/s",
        partial(acceleration, "up"),
        "The mean of the steepest ramp up.",
        timed=True,
        is_nominal=True,
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "decel",
        "deceleration",
        "Hz/s",
        partial(acceleration, "down"),
        "The mean of the steepest ramp down.",
        timed=True,
        is_nominal=True,
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "ramp_up_time",
        "ramp-up time",
        "s",
        partial(ramp_time, "up"),
        "From start speed to top speed, in the fastest move.",
        timed=True,
        is_nominal=True,
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "ramp_down_time",
        "ramp-down time",
        "s",
        partial(ramp_time, "down"),
        "From top speed to stop speed, in the fastest move.",
        timed=True,
        is_nominal=True,
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "accel_peak_ratio",
        "steepest over mean acceleration",
        "",
        partial(peak_ratio, "up"),
        "Of a single move's ramp up: 1 if it is straight, more on an S.",
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "decel_peak_ratio",
        "steepest over mean deceleration",
        "",
        partial(peak_ratio, "down"),
        "The same for its ramp down.",
        revised=2,
        rests_on="ramp",
        is_fitted=True,
    ),
    Measure(
        "duration",
        "duration",
        "s",
        duration,
        "From the first step to the last.",
        scope="either",
        timed=True,
        is_nominal=True,
        between_channels=True,
        rests_on="motion",
    ),
)

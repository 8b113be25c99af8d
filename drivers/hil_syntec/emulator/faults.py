"""What the emulated machine can get wrong. Each cause that `hil diagnose` names is a fault of X by that name."""

from collections.abc import Collection, Mapping
from typing import Any

from hil.extend import LINK_FAULTS, Fault, pick
from hil_syntec.emulator.mechanics import Mechanics
from hil_syntec.parameters import AXES, Parameters, Pr

_OF_THE_SERVO: dict[str, tuple[str, dict[str, Any]]] = {
    "gain-mismatch": ("X's drive has a gain of 20 /s, whatever Pr181 says", {"gain": 20}),
    "command-filter": ("X's drive smooths its command over 15 ms", {"command_filter": "15 ms"}),
    "feed-forward": ("X's drive has 40 % feed-forward of its own", {"feed_forward": "40 %"}),
    "speed-limit": ("X's drive goes no faster than 1800 mm/min", {"max_speed": "1800 mm/min"}),
    "accel-limit": ("X's drive accelerates at no more than 150 mm/s²", {"max_accel": "150 mm/s^2"}),
    "gear-ratio": ("X's electronic gear is 2 % too high", {"gear_ratio": 1.02}),
    "lost-counts": ("X's drive loses 0.3 % of its pulses", {"lost_pulses": "0.3 %"}),
    "backlash": ("X's encoder coupling has 40 µm of play", {"coupling_play": "40 um"}),
    "reversed-feedback": ("X's encoder has A and B swapped", {"encoder_reversed": True}),
    "stall": ("X jams after 6 mm", {"jam_after": "6 mm"}),
}
_IGNORED_PARAMETERS = {
    "no-backlash-compensation": ("Pr1221 has no effect", Pr.BACKLASH_MODE),
    "no-pitch-compensation": ("Pr1301 has no effect", Pr.PITCH_MODE),
    "no-arc-limit": ("Pr408 does not slow arcs", Pr.ARC_FEED),
    "no-feed-forward": ("Pr581 has no effect", Pr.FEED_FORWARD),
    "no-home-grid": ("Pr941 has no effect", Pr.HOME_GRID),
    "no-reversal": ("Pr41 has no effect", Pr.DIRECTION),
    "no-rotary-axis": ("Pr221 has no effect", Pr.AXIS_TYPE),
}
_LAG_LIMIT_SHARES = {"late-lag-alarm": 1.1, "early-lag-alarm": 0.5}

FAULTS = (
    *(Fault(name, summary) for name, (summary, _) in (_OF_THE_SERVO | _IGNORED_PARAMETERS).items()),
    Fault("skipped-circle", "a full circle whose centre is off both axes, as with I0.2 J10, makes no motion"),
    Fault("late-lag-alarm", "the lag limits are 10 % too wide"),
    Fault("early-lag-alarm", "the lag limits lack their factor of 2"),
    Fault("no-flow-control", "the CNC never sends XOFF, so a long program overruns its buffer"),
    Fault("ignored-override", "R16 has no effect"),
    Fault("ignored-hard-limit", "the limit switches have no effect"),
    Fault("slow-emergency-stop", "an emergency stop ramps down as a reset does"),
    *pick("lost-pulse", "lost-at-top-speed", "extra-pulse", "extra-with-two-axes", "overflow-16-bit"),
    *pick("both-edge-stepping", "interpolation-drift", "timer-wrap-stall", "pause-at-speed"),
    *pick("runt", "short-move-runt", "short-low", "crosstalk", "stray-pulses", "ignored-stop"),
    *LINK_FAULTS,
)


def machine_with(faults: Collection[str], machine: Mapping[str, Mechanics]) -> dict[str, Mechanics]:
    written = {key: value for name, (_, each) in _OF_THE_SERVO.items() if name in faults for key, value in each.items()}
    faulty = Mechanics.model_validate(written)
    changes = {field: getattr(faulty, field) for field in written}
    return {**machine, "X": machine.get("X", Mechanics()).model_copy(update=changes)}


def parameters_with(faults: Collection[str], pr: Parameters) -> Parameters:
    ignored = (which for name, (_, which) in _IGNORED_PARAMETERS.items() if name in faults)
    return pr.changed({which.number(axis): 0 for which in ignored for axis in range(len(AXES))})


def lag_limit_share(faults: Collection[str]) -> float:
    return next((share for name, share in _LAG_LIMIT_SHARES.items() if name in faults), 1.0)

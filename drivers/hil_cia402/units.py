"""Works out a drive's units of speed and acceleration from the objects in which it states them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from hil.extend import BenchError
from hil_cia402 import protocol as p
from hil_cia402.settings import DrivenNode

if TYPE_CHECKING:
    from hil_cia402.sdo import Node

_INCREMENT = 0xB5
# Unit codes, by how many of each make a turn, a metre, a second or a second squared.
_PER_TURN = {0xB4: 1.0, 0x10: math.tau, 0x40: 400.0, 0x41: 360.0, 0x42: 21_600.0, 0x43: 1_296_000.0}
_PER_METRE = {0x01: 1.0, 0xC1: 1 / 0.0254, 0xC2: 1 / 0.3048}
_SECONDS = {0x03: 1.0, 0x47: 60.0, 0x48: 3600.0}
_SECONDS_SQUARED = {0x57: 1.0}
# The factors by which a user scales speeds and accelerations. Makers apply them differently.
_SCALING = {"speed_factor": (0x6094, 0x6095, 0x6096), "accel_factor": (0x6097,)}
# Older drives name each unit in another object, by other codes. The object before it holds the power of ten.
_OLDER_OBJECTS = {p.POSITION_UNIT: 0x608A, p.SPEED_UNIT: 0x608C, p.ACCEL_UNIT: 0x608E}
_OLDER_CODES = {(0x608A, 0xAC): (_INCREMENT, 0), (0x608C, 0xA4): (0xB4, 0x47)}


class _Unit(NamedTuple):
    """As 60A8 to 60AA hold it: a power of ten, times one unit, over another."""

    scale: float
    numerator: int
    denominator: int
    stated_in: int = 0


class _Unclear(Exception):
    """The drive states a unit, but not all that is needed to convert to it."""


@dataclass(frozen=True)
class Units:
    """The drive's units in one count/s, and in one count/s²."""

    speed: float = 1.0
    accel: float = 1.0
    # Neither the drive nor the bench says anything, so counts are assumed.
    assumed: bool = False


def units_of(node: "Node", settings: DrivenNode) -> Units:
    """Raises BenchError if the units are unclear, or if the bench contradicts the drive."""
    factors, reasons = {}, {}
    for name in _SCALING:
        try:
            factors[name] = _factor(node, name, getattr(settings, name))
        except _Unclear as unclear:
            reasons[f"`{name}`"] = str(unclear)
    if reasons:
        why = "; ".join(dict.fromkeys(reasons.values()))
        raise BenchError(f"node {node.id}: {why}, so set {' and '.join(reasons)} for it in the bench")
    speed, accel = factors["speed_factor"], factors["accel_factor"]
    # Without a unit of its own, acceleration is speed per second.
    usual_accel = 1.0 if _unit(node, p.SPEED_UNIT) is None else speed or 1.0
    return Units(speed or 1.0, accel or usual_accel, assumed=speed is None)


def _factor(node: "Node", name: str, declared: float | None) -> float | None:
    try:
        stated = _stated(node, name)
    except _Unclear:
        if declared is None:
            raise
        return declared
    if stated and declared and not math.isclose(stated, declared, rel_tol=0.001):
        raise BenchError(
            f"node {node.id}: the drive's units make `{name}` {stated:.6g}, but the bench says {declared:g}"
        )
    return stated or declared


def _stated(node: "Node", name: str) -> float | None:
    for index in _SCALING[name]:
        if _ratio(node, index) not in (None, 1):
            raise _Unclear(f"its object {index:04X} scales the unit")
    index, times = (p.SPEED_UNIT, _SECONDS) if name == "speed_factor" else (p.ACCEL_UNIT, _SECONDS_SQUARED)
    unit = _unit(node, index)
    if unit is None:
        return None
    if unit.denominator not in times:
        raise _Unclear(f"its object {unit.stated_in:04X} names a unit that is not known here")
    return _in_one_count(node, unit.numerator) * times[unit.denominator] / unit.scale


def _in_one_count(node: "Node", code: int) -> float:
    """How much of this unit of length or angle one count of position is."""
    position = _unit(node, p.POSITION_UNIT)
    if position is None:
        if _ratio(node, p.FEED_CONSTANT) not in (None, 1) or _ratio(node, 0x6093) not in (None, 1):
            raise _Unclear("its positions are scaled, and it has no object 60A8 that names their unit")
        position = _Unit(1.0, _INCREMENT, 0)
    if code == position.numerator:
        return position.scale
    for table in (_PER_TURN, _PER_METRE):
        if code in table and position.numerator in table:
            return position.scale * table[code] / table[position.numerator]
    if not {code, position.numerator} <= {_INCREMENT, *_PER_TURN}:
        raise _Unclear(f"its unit {code:02X}h cannot be converted to its position unit {position.numerator:02X}h")
    if _ratio(node, p.GEAR_RATIO) not in (None, 1):
        raise _Unclear("it has a gear (6091), and makers differ on which shaft's turns they count")
    increments = _ratio(node, p.ENCODER_RESOLUTION)
    if increments is None:
        raise _Unclear("it counts speed or position in turns, and does not state its encoder (608F)")
    per_turn = _PER_TURN | {_INCREMENT: increments}
    return position.scale * per_turn[code] / per_turn[position.numerator]


def _unit(node: "Node", index: int) -> _Unit | None:
    data = node.optional(index)
    if data and len(data) >= 4 and any(data[1:3]):
        return _Unit(10.0 ** p.I8.decode(data[3:]), data[2], data[1], index)
    older = _OLDER_OBJECTS[index]
    if code := p.U8.decode(node.optional(older) or b""):
        scale = 10.0 ** p.I8.decode(node.optional(older - 1) or b"")
        return _Unit(scale, *_OLDER_CODES.get((older, code), (0, 0)), older)
    return None


def _ratio(node: "Node", index: int) -> float | None:
    numerator = p.U32.decode(node.optional(index, 1) or b"")
    denominator = p.U32.decode(node.optional(index, 2) or b"") if numerator else 0
    return numerator / denominator if denominator else None

"""Runs profile-position moves by SDO, one node an axis."""

import math
from contextlib import ExitStack, suppress
from typing import Any

from hil.extend import Bench, BenchError, Context, Driver, Identity, InputError, Move, Reply, Trace, unknown
from hil_cia402 import protocol as p
from hil_cia402.axis import Axis
from hil_cia402.raw import STORE, STORE_RISK, parse_access
from hil_cia402.settings import DriverSettings
from hil_cia402.units import Units

_DEFAULT_RAMP_S = 0.2


def profile_of(move: Move, axis: str, units: Units, bench: Bench) -> tuple[int, int]:
    """6081 and 6083 for the axis's share of the move. Raises ValueError if they do not fit."""
    share = abs(move.by[axis] / move.by[move.master])
    speed = round(move.speed_hz * share * units.speed)
    accel = round((move.accel_hz_s or move.speed_hz / _DEFAULT_RAMP_S) * share * units.accel)
    wired = bench.axes[axis]
    # Rounding must not take an allowed speed over the bench's limit.
    if wired.max_speed and move.speed_hz * share <= (limit_hz := wired.max_speed.to("Hz", wired.scale)):
        speed = min(speed, math.floor(limit_hz * units.speed + 1e-9))
    for what, value in (("speed", speed), ("acceleration", accel)):
        if not 1 <= value < 2**32:
            raise ValueError(f"the {what} of {axis} is {value} in the drive's units; it takes 1 to {2**32 - 1}")
    if abs(move.by[axis]) >= 2**31:
        raise ValueError(f"{axis} cannot move by {move.by[axis]}: a position has 32 bits")
    return speed, accel


class Cia402Driver(Driver):
    Settings = DriverSettings
    bench_only_settings = ("options",)

    def __init__(self, settings: DriverSettings, context: Context) -> None:
        from hil_cia402.watch import Watch

        super().__init__(settings, context)
        for axis in context.bench.commanded_axes:
            if axis not in settings.nodes:
                raise InputError(f"bench {context.bench.name!r}: axis {axis} has no entry under nodes")
        self._watch = Watch(context.address, settings, context)
        self._bench = context.bench
        self._axes = {
            axis: Axis(drive, settings.nodes[axis], has_max_speed=bool(self._bench.axes[axis].max_speed))
            for axis, drive in self._watch.drives.items()
        }

    def identify(self) -> Identity:
        def text(index: int) -> str | None:
            found = (axis.node.optional(index) for axis in self._axes.values())
            return ", ".join(dict.fromkeys(each.decode("latin-1").strip("\0 ") for each in found if each)) or None

        serials = (axis.node.optional(p.IDENTITY, 4) for axis in self._axes.values())
        serial = ", ".join(str(p.U32.decode(each)) for each in serials if each) or None
        return Identity(text(p.DEVICE_NAME), serial, text(p.SOFTWARE_VERSION))

    def prepare(self) -> None:
        if running := [axis for axis in self._axes.values() if axis.runs()]:
            self._quick_stop(running)
            self._confirm_rest()
        self._watch.choose_samplers()
        for axis in self._axes.values():
            axis.enable()
            axis.drive.emergencies.clear()

    def reconnect(self) -> None:
        self._watch.stop_sampling()
        self._watch.link.reopen()

    def control(self, command: str, axis: str | None) -> None:
        for each in [self._axes[axis]] if axis else self._axes.values():
            each.command(command)

    def start_move(self, move: Move, *, relative: bool = False) -> None:
        """During another move, the distance counts from that one's target."""
        moving = {name: self._axes[name] for name, distance in move.by.items() if distance}
        targets = {name: axis.next_target(move.by[name]) for name, axis in moving.items()}
        profiles = {name: profile_of(move, name, axis.units, self._bench) for name, axis in moving.items()}
        for name, axis in moving.items():
            speed, accel = profiles[name]
            if axis.units.speed != 1:
                axis.node.link.note(f"{name}: {speed} of the drive's units are {speed / axis.units.speed:g} counts/s")
            axis.load(move.by[name] if relative else targets[name], speed, accel)
        for name, axis in moving.items():
            axis.start(targets[name], relative)

    def is_moving(self) -> bool:
        return any(axis.is_moving() for axis in self._axes.values())

    def stop(self) -> None:
        for axis in self._axes.values():
            # The same word would enable a drive that is only switched on.
            if axis.state() == "enabled":
                axis.node.write(p.CONTROL, p.COMMANDS["enable"] | p.HALT)
                axis.target, axis.halted = None, True

    def safe_stop(self) -> None:
        self._watch.stop_sampling()
        self._quick_stop(list(self._axes.values()))

    def _quick_stop(self, axes: list[Axis]) -> None:
        """It works in every mode, and enables nothing. Whether the power then stays on is the drive's 605A."""
        for axis in axes:
            axis.under_way = True
            with suppress(BenchError):
                axis.node.write_blind(p.CONTROL, p.COMMANDS["quick-stop"])
        # Let the answers, and that to an exchange which was cut short, go by.
        self.clock.sleep(0.02)
        with ExitStack() as each_in_turn:
            for axis in axes:
                each_in_turn.callback(self._confirm_stop, axis)

    @staticmethod
    def _confirm_stop(axis: Axis) -> None:
        if not axis.command("quick-stop") and axis.state() == "enabled":
            raise BenchError(f"node {axis.node.id} stays enabled after a quick stop")

    def positions(self) -> dict[str, int]:
        return {name: axis.drive.demand() for name, axis in self._axes.items()}

    def raw(self, command: str) -> Reply:
        from hil_cia402.sdo import RefusedError

        access = parse_access(command)
        name = access.axis or next(iter(self._axes))
        if name not in self._axes:
            raise InputError(unknown("axis", name, self._axes))
        axis, place = self._axes[name], (access.index, access.sub)
        if access.stores and not self._bench.allows(STORE):
            raise InputError(f"{command!r} was not sent: {STORE_RISK}. The bench needs `consent: [{STORE}]`")
        try:
            if access.data is None:
                data = axis.node.upload(*place)
                if access.kind or len(data) <= 4:
                    return Reply(str((access.kind or p.U32).decode(data)))
                return Reply(data.decode("latin-1").strip("\0 "))
            if access.is_setting:
                axis.node.keep(*place, access.data)
            axis.node.download(*place, access.data)
        except RefusedError as refusal:
            return Reply(f"abort {refusal.code:08X}", refused=True)
        if access.index == p.CONTROL:
            word = p.U16.decode(access.data)
            axis.word, axis.target, axis.halted = word & 0x0F, None, bool(word & p.HALT)
            axis.under_way |= bool(word & p.NEW_SET_POINT)
        return Reply("ok")

    def readings(self) -> dict[str, Any]:
        return self._watch.readings()

    def begin_step(self) -> None:
        self._watch.begin_step()

    def end_step(self) -> dict[str, Trace]:
        return self._watch.end_step()

    def close(self) -> None:
        self._watch.close()

"""Takes one drive through its state machine and the set-point handshake."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hil.extend import BenchError, InputError, signed
from hil_cia402 import protocol as p
from hil_cia402.settings import DrivenNode
from hil_cia402.units import Units, units_of

if TYPE_CHECKING:
    from hil_cia402.watched_drive import WatchedDrive


# How long a drive may take over a change of state or a set-point.
_REACTION_S = 0.5
# Command -> the states that show that it was carried out.
_OUTCOMES = {
    "shutdown": ("ready",),
    "switch-on": ("switched-on",),
    "enable": ("enabled",),
    "disable-operation": ("switched-on",),
    "disable-voltage": ("disabled",),
    "quick-stop": ("quick-stop", "disabled"),
    "fault-reset": ("disabled",),
}
# The commands that lead from Switch-on disabled to a state in which a drive may be found.
_WAY_UP = {"ready": ("shutdown",), "switched-on": ("shutdown", "switch-on")}
# Between two reads of the demand that are to show whether it moves.
_LOOK_S = 0.02
# Where units are only assumed: how far beyond its speed a move may get before it is stopped.
_OVERSPEED, _OVERSPEED_COUNTS = 1.5, 10


class Axis:
    def __init__(self, drive: "WatchedDrive", settings: DrivenNode, has_max_speed: bool) -> None:
        self.drive, self.node, self.settings = drive, drive.node, settings
        self._has_max_speed = has_max_speed
        # The last command, without the bits of a set-point.
        self.word = 0
        # Bit 10 means nothing until a set-point has been taken.
        self.under_way = False
        # Where it is bound, unless it was stopped.
        self.target: int | None = None
        self.halted = False
        self.units = Units()
        self._has_decel = True
        # Of the moves since it last stood: when and where they began, and their top speed in counts/s.
        self._course: tuple[float, int, float] | None = None

    def state(self) -> str:
        return p.state_of(self.node.read(p.STATUS))

    def command(self, name: str, timeout_s: float = _REACTION_S) -> bool:
        """Whether the drive came to the state that the command leads to."""
        if name == "fault-reset":
            self.node.write(p.CONTROL, 0)
        # Releasing a halt would resume the move that it stopped.
        self.halted &= name == "enable"
        self.node.write(p.CONTROL, p.COMMANDS[name] | (p.HALT if self.halted else 0))
        self.word = p.COMMANDS[name] & ~p.FAULT_RESET
        if name != "enable":
            self.target = None
        return self.node.link.wait_for(lambda: self.state() in _OUTCOMES[name], timeout_s)

    def runs(self) -> bool:
        """Whether it moves, whoever started it and in whatever mode."""
        status = self.node.read(p.STATUS)
        if p.state_of(status) not in p.POWERED:
            return False
        if self.node.read(p.MODE_IN_FORCE) != p.PROFILE_POSITION:
            return True
        before = self.drive.demand()
        self.node.link.clock.sleep(_LOOK_S)
        # Some drives show "target reached" only after their first move, so that bit alone proves nothing.
        return abs(self.drive.demand() - before) > bool(status & p.TARGET_REACHED)

    def enable(self) -> None:
        """From any state at rest, to Operation enabled in profile position mode."""
        node, link = self.node, self.node.link
        self.units = units_of(node, self.settings)
        if self.units.assumed and self._has_max_speed:
            raise BenchError(
                f"node {node.id} does not state its unit of speed (60A9), so `max_speed` cannot be kept. Set "
                "`speed_factor` for it in the bench: 1 if it counts in counts/s, 60 / (counts a turn) if in rpm"
            )
        self._has_decel = node.optional(p.DECEL) is not None
        link.wait_for(lambda: self.state() not in ("not-ready", "fault-reaction"))
        state = self.state()
        # With this option, a quick stop would let a moving axis coast.
        if (option := node.optional(p.QUICK_STOP_OPTION)) and p.I16.decode(option) == p.COAST:
            with suppress(BenchError):
                node.change(p.QUICK_STOP_OPTION, p.BRAKE_THEN_DISABLE)
        node.change(p.MODE, p.PROFILE_POSITION)
        # Enabled in another mode, it could run off to an old target speed.
        if not link.wait_for(lambda: node.read(p.MODE_IN_FORCE) == p.PROFILE_POSITION):
            raise BenchError(f"node {node.id} does not enter profile position mode")
        if state == "enabled":
            self._take_over()
            return
        # After the mode, so that the power is off before the old mode comes back.
        link.changes.add(f"node {node.id} state", partial(self._power_down, state), state)
        first = {"fault": ["fault-reset"], "quick-stop": ["disable-voltage"]}.get(state, [])
        for name in (*first, "shutdown", "switch-on", "enable"):
            self._demand_command(name)

    def _take_over(self) -> None:
        """A set-point bit that was left up would swallow the next edge. A halt stays until the next move."""
        self.word, self.halted = p.COMMANDS["enable"], bool(self.node.read(p.CONTROL) & p.HALT)
        self.node.write(p.CONTROL, self.word | p.HALT * self.halted)

    def _power_down(self, found: str) -> None:
        """To the state that was found, or from a fault or a quick stop to Switch-on disabled. A new fault stays."""
        if self.state() not in ("fault", "fault-reaction"):
            for name in ("disable-voltage", *_WAY_UP.get(found, ())):
                self._demand_command(name)

    def _demand_command(self, name: str) -> None:
        if not self.command(name, self.node.link.timeout_s):
            raise BenchError(
                f"node {self.node.id} is still in the state {self.state()} after {name} (error code "
                f"{self.drive.error_code() or 'unknown'}); check its power, its safety input and its alarms"
            )

    def next_target(self, distance: int) -> int:
        target = (self.target if self.target is not None and self.is_moving() else self.drive.demand()) + distance
        if target != signed(target, 32):
            raise InputError(f"node {self.node.id} would end at {target}, beyond its 32-bit position")
        return target

    def load(self, set_point: int, speed: int, accel: int) -> None:
        """A drive without 6084 brakes as it accelerates."""
        self.node.change(p.PROFILE_SPEED, speed)
        for index in (p.ACCEL, p.DECEL) if self._has_decel else (p.ACCEL,):
            self.node.change(index, accel)
        self.node.write(p.TARGET, set_point)
        if self.units.assumed:
            began_s, origin, fastest = self._course or (self.node.link.clock.now(), self.drive.demand(), 0.0)
            self._course = began_s, origin, max(fastest, speed)

    def start(self, target: int, relative: bool) -> None:
        """A set-point that is not taken shows as a count error."""
        node = self.node
        node.link.wait_for(lambda: not node.read(p.STATUS) & p.ACKNOWLEDGED, _REACTION_S)
        # Halt is released by the word that brings the new target, so the old one is never resumed.
        node.write(p.CONTROL, self.word | p.NEW_SET_POINT | p.AT_ONCE | (p.RELATIVE if relative else 0))
        taken = node.link.wait_for(lambda: bool(node.read(p.STATUS) & p.ACKNOWLEDGED), _REACTION_S)
        self.halted &= not taken
        node.write(p.CONTROL, self.word | (p.HALT if self.halted else 0))
        self.under_way, self.target = self.under_way or taken, target if taken else self.target

    def is_moving(self) -> bool:
        if self.under_way:
            status = self.node.read(p.STATUS)
            state = p.state_of(status)
            self.under_way = state == "fault-reaction" or (state in p.POWERED and not status & p.TARGET_REACHED)
        if not self.under_way:
            self._course = None
        elif self._course:
            self._refuse_overspeed(*self._course)
        return self.under_way

    def _refuse_overspeed(self, began_s: float, origin: int, speed: float) -> None:
        distance = abs(signed(self.drive.demand() - origin, 32))
        seconds = self.node.link.clock.now() - began_s
        if distance > _OVERSPEED * speed * seconds + _OVERSPEED_COUNTS:
            self._course = None
            raise BenchError(
                f"node {self.node.id} made {distance} counts in {seconds:.3f} s, at a set speed of {speed:g}. It does "
                "not state its unit of speed (60A9), so set `speed_factor` and `accel_factor` for it in the bench"
            )

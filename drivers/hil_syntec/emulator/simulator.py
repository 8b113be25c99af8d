"""The emulated CNC on a bench: its two links and its pins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from hil.extend import AxisOutput, Capture, Context, Emulator, Floats, InputError, Model, Pins, Session, Shape, unknown
from hil_syntec.csr import AddressMap, C
from hil_syntec.emulator import faults
from hil_syntec.emulator.cnc import Cnc
from hil_syntec.emulator.mechanics import Ladder, Mechanics, SpindleMechanics
from hil_syntec.emulator.modbus import ModbusPort
from hil_syntec.emulator.track import Track
from hil_syntec.parameters import AXES, AxisName, MissingParameterError, Pr
from hil_syntec.settings import settings_of

_TICK_S = 0.1
# An axis's inputs that change the machine, as a relay on a real bench does: the mechanics' key, and its value when on.
_RELAYS = {
    "COMMAND_OPEN": ("command_open", True),
    "ENCODER_B_OPEN": ("encoder_phase_dead", True),
    "INDEX_OPEN": ("index_wired", False),
    "DOG": ("dog_stuck", True),
}
_LIMITS = ("LIMIT_PLUS", "LIMIT_MINUS")
INPUTS = ("PLC_ALARM", *(f"{axis}_{name}" for axis in AXES for name in ("DRIVE_ALARM", *_LIMITS, *_RELAYS)))


class EmulatorSettings(Model):
    machine: dict[AxisName, Mechanics] = Field(default_factory=dict)
    spindle: SpindleMechanics = SpindleMechanics()
    ladder: Ladder = Ladder()
    # `tcp://HOST:PORT` or `pty`.
    dnc_listen: str = "tcp://127.0.0.1:0"


@dataclass(frozen=True)
class _DdaShape(Shape):
    """A 50 % duty cycle, but no pulse outlasts half an interpolation cycle."""

    def widths(self, times: Floats) -> Floats:
        return np.minimum(super().widths(times), self.last_width_s)


class SyntecEmulator(Emulator):
    Settings = EmulatorSettings

    def __init__(self, settings: Any, context: Context) -> None:
        super().__init__(settings, context)
        self._controller = settings_of(context.bench)
        self._pr = self._controller.pr
        self._machine: dict[str, Mechanics] = dict(settings.machine)
        try:
            self.cnc = Cnc(faults.parameters_with(self.faults, self._pr), self._controller.series, self.faults)
            self.cnc.spindle.mechanics = settings.spindle
            self.cnc.ladder = settings.ladder
            self.tamper({})
        except MissingParameterError as error:
            raise InputError(f"bench {context.bench.name!r}: {error}; the emulator has all of X, Y and Z") from None
        # Faults of the pulse output do not reach the encoders' wires.
        self._feedback_pins = Pins()
        self._outputs = self._wire()
        # A pseudo-terminal can only be the serial line.
        on_pty = context.listen == "pty"
        try:
            if on_pty:
                self._serial = self.serve(lambda: self._dnc)
            modbus = self.serve(self._modbus, "tcp://127.0.0.1:0" if on_pty else None)
            if not on_pty:
                self._serial = self.serve(lambda: self._dnc, settings.dnc_listen)
        except BaseException:
            super().close()
            raise
        context.links.update({"modbus": modbus.address} if on_pty else {"dnc": self._serial.address})
        self._cancel_timer = self.clock.every(_TICK_S, self._tick)

    def tamper(self, machine: Mapping[Any, Mechanics]) -> None:
        """Change those of the mechanics that were written."""
        with self.lock:
            self.cnc.advance(self.clock.now())
            for name, change in machine.items():
                written = {field: getattr(change, field) for field in change.model_fields_set}
                self._machine[name] = self._machine.get(name, Mechanics()).model_copy(update=written)
            factor = self._controller.lag_limit_factor * faults.lag_limit_share(self.faults)
            self.cnc.configure(faults.machine_with(self.faults, self._machine), factor)
            # Noise comes once.
            self._machine = {name: each.model_copy(update={"counter_jump": 0}) for name, each in self._machine.items()}

    def set_input(self, name: str, level: bool) -> None:
        if name not in INPUTS:
            raise InputError(unknown("input", name, INPUTS))
        axis, _, what = name.partition("_")
        with self.lock:
            self.cnc.advance(self.clock.now())
            if name == "PLC_ALARM":
                self.cnc.plc_alarm = level
            elif what in _RELAYS:
                key, when_on = _RELAYS[what]
                self.tamper({axis: Mechanics.model_validate({key: level == when_on})})
            elif what in _LIMITS:
                self.cnc.set_c_bit(C.HARD_LIMIT + 2 * AXES.index(axis) + _LIMITS.index(what), level)
            else:
                self.cnc.set_drive_alarm(AXES.index(axis), level)

    def capture(self, start_s: float, end_s: float) -> Capture:
        with self.lock:
            self.cnc.advance(self.clock.now())
            for track, output, sense in self._outputs:
                times, signs = track.take_steps(self.cnc.cycle_s)
                if len(times):
                    output.emit(times, signs * sense)
            commands = self.pins.capture(start_s, end_s)
            return replace(commands, channels=commands.channels | self._feedback_pins.capture(start_s, end_s).channels)

    def forget(self, before_s: float) -> None:
        with self.lock:
            super().forget(before_s)
            self._feedback_pins.forget(before_s)

    def close(self) -> None:
        self._cancel_timer()
        super().close()

    def _wire(self) -> list[tuple[Track, AxisOutput, int]]:
        """Each track, its pins, and -1 where Pr41 reverses them."""
        quadrature = Shape("quadrature")
        outputs = [(self.cnc.spindle.encoder, self._feedback_pins.axis("S_ENC_A", "S_ENC_B", quadrature), 1)]
        for name, axis in zip(AXES, self.cnc.axes, strict=True):
            if self._pr(Pr.OUTPUT, axis.number) == 2:
                command = self.pins.axis(f"{name}_A", f"{name}_B", quadrature)
            else:
                command = self.pins.axis(f"{name}_CW", f"{name}_CCW", _DdaShape("cw-ccw", None, self.cnc.cycle_s / 2))
            encoder = self._feedback_pins.axis(f"{name}_ENC_A", f"{name}_ENC_B", quadrature)
            sense = -1 if axis.pr(Pr.DIRECTION, axis.number) else 1
            outputs += [(axis.pulses, command, sense), (axis.encoder, encoder, sense)]
            if self._pr(Pr.SCALE_PORT, axis.number):
                scale = self._feedback_pins.axis(f"{name}_SCALE_A", f"{name}_SCALE_B", quadrature)
                outputs.append((axis.scale, scale, sense))
        return outputs

    def _modbus(self) -> Session:
        port = ModbusPort(
            self.cnc, self._controller.modbus or AddressMap(device_id=1, c_bits=0, s_bits=0, r_registers=0)
        )

        def answer(data: bytes) -> bytes:
            self.cnc.advance(self.clock.now())
            return port.receive(data)

        return answer

    def _dnc(self, data: bytes) -> bytes:
        self.cnc.advance(self.clock.now())
        self.cnc.port.receive(data)
        return self.cnc.port.take_signals()

    def _tick(self) -> None:
        with self.lock:
            self.cnc.advance(self.clock.now())
            if signals := self.cnc.port.take_signals():
                self._serial.send(signals)

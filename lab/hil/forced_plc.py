"""A PLC whose inputs the host forces."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from thermorig.control.links.modbus import point_of
from thermorig.control.links.plc import PlcLink
from thermorig.control.register_map import UNKNOWN
from thermorig.daq.bench.model import SAFE_MODE, Bench
from thermorig.drivers.errors import InstrumentError, ReplyError
from thermorig.drivers.modbus.requests import ReadPlan

LAPSE_S = 5
"""Real seconds after the last heartbeat, at which the PLC stops forcing by itself."""
_TIMEOUT_S = 2.0
_ATTEMPTS = 20


@dataclass(frozen=True)
class Snapshot:
    cycle: int
    is_forcing: bool
    values: dict[str, float]
    """Its readouts and outputs, all from that one cycle."""


class ForcedPlc(PlcLink):
    def __init__(self, bench: Bench, address: str, speed: float) -> None:
        assert bench.plc is not None
        timeout_s = bench.instruments[bench.plc].timeout or _TIMEOUT_S
        super().__init__(bench, bench.plc, address, lambda: timeout_s, 1.0)
        layout = self._map
        self._patience_s = math.ceil(LAPSE_S * (max(speed, 1) if speed < 10_000 else 1))
        self._counter = ReadPlan([layout.cycles])
        self._shown = ReadPlan([layout.heartbeat, layout.flags, *layout.readouts.values()], 8)
        self._wires = {name: output.wire for name, output in bench.outputs.items()}
        self._outputs = ReadPlan([point_of(wire) for wire in self._wires.values()])
        self._forced = layout.forced_inputs()
        self._sent: dict[str, float] = {}
        self.found: dict[str, float] = {}
        """Its settings before the test."""

    def note_settings(self) -> None:
        points = [self._map.heartbeat_timeout, *self._map.settings.values()]
        self._found_timeout_s, *values = self._device.fetch(ReadPlan(points))
        self.found = dict(zip(self._map.settings, values, strict=True))

    def begin(self, inputs: Mapping[str, float], settings: Mapping[str, float]) -> None:
        self._take_control()
        self.give(inputs, settings)
        self._device.write({self._map.forcing: 1})

    def give(self, inputs: Mapping[str, float], settings: Mapping[str, float]) -> None:
        values = {}
        for name in self._map.inputs:
            values[self._forced[f"{name}.forced"]] = float(name in inputs)
            values[self._forced[f"{name}.forced_value"]] = inputs.get(name, 0.0)
        self._device.write(values, verify=False)
        changes = {n: v for n, v in settings.items() if n in self.found and v != self._sent.get(n)}
        self._send(changes)
        self._sent |= changes

    def beat(self) -> None:
        self._send_heartbeat()

    def cycle(self) -> int:
        return int(self._device.fetch(self._counter)[0])

    def snapshot(self, cycle: int) -> Snapshot:
        """`cycle` is its counter as just read. Should that move meanwhile, all is read again."""
        for _ in range(_ATTEMPTS):
            beat, flags, *shown = self._device.fetch(self._shown)
            raw = self._device.fetch(self._outputs)
            if cycle == (cycle := self.cycle()):
                break
        else:
            raise ReplyError(
                "its cycles are over before they can be read. Is its task's period 1 s?"
            )
        if beat != self._beat:
            raise ReplyError(
                "its heartbeat is not ours: it has restarted, or another host drives it"
            )
        values = {
            name: math.nan if value == UNKNOWN and point.format == "uint16" else value
            for (name, point), value in zip(self._map.readouts.items(), shown, strict=True)
        }
        for (name, wire), number in zip(self._wires.items(), raw, strict=True):
            values[terminal_name(self._bench, name)] = number * wire.scale + wire.offset
        return Snapshot(cycle, bool(int(flags) & 2), values)

    def release(self) -> bool:
        """Put back its settings, and end the forcing. Returns whether that was done."""
        before = self.found | {actuator.manual: 0.0 for actuator in self._bench.actuators.values()}
        if not self._sent.get(SAFE_MODE):
            before.pop(SAFE_MODE, None)  # if it is on now, someone else has asked for it
        for is_retry in (False, True):
            with suppress(InstrumentError):
                if is_retry:
                    self.close()
                    self.open()
                try:
                    self._send(before)  # first: real inputs need the real limits
                finally:
                    self._device.write({self._map.forcing: 0})
                self.give({}, {})
                self._device.write({self._map.heartbeat_timeout: self._found_timeout_s})
                return True
        return False


def terminal_name(bench: Bench, output: str) -> str:
    """An actuator's own wire is watched apart from the state that the PLC reports for it."""
    return f"{output}.output" if output in bench.actuators else output

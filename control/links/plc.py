"""A PLC that runs the bench's logic. The host sends parameters and a heartbeat, and logs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from thermorig.control.links.modbus import ModbusLink
from thermorig.control.register_map import RING_LENGTH, UNKNOWN, VERSION, RegisterMap
from thermorig.control.transitions import transition_event
from thermorig.daq.bench.model import SAFE_MODE, Bench, Wire
from thermorig.daq.events import Event
from thermorig.drivers.errors import MismatchError, RefusedError, ReplyError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.requests import ReadPlan

HEARTBEAT_SCANS = 3


class PlcLink(ModbusLink):
    def __init__(
        self, bench: Bench, name: str, address: str, timeout: Timeout, scan_period_s: float
    ) -> None:
        self._map = layout = RegisterMap(bench)
        super().__init__(bench, name, address, timeout)
        self._patience_s = min(max(math.ceil(HEARTBEAT_SCANS * scan_period_s), 3), 0xFFFF)
        header = [layout.heartbeat, layout.configured, layout.cycles, layout.transitions]
        points = [*header, *layout.settings.values(), *layout.readouts.values()]
        self._status = ReadPlan(points, max_gap=8)
        self.slots += [bench.variables[n].slot for n in (*layout.settings, *layout.readouts)]
        # A new run leaves the latch as it finds it: only an operator lifts safe mode.
        self._unsent.discard(SAFE_MODE)

        self._beat = 0
        self._cycles = 0.0
        self._transitions: int | None = None
        self._states: dict[str, float] = {}
        counters = [name for name in layout.readouts if bench.variables[name].kind == "counter"]
        self._totals = dict.fromkeys(counters, 0.0)
        self._counted: dict[str, float] = {}

    def open(self) -> str:
        identity = super().open()
        try:
            found = self._device.fetch(ReadPlan([self._map.version, self._map.checksum_register]))
        except RefusedError:
            found = [0.0, 0.0]
        if found[0] != VERSION:
            raise MismatchError(
                f"{identity} has no thermorig map of version {VERSION} at {self._map.base}. "
                "If it runs its own program, remove runs_logic and list its registers."
            )
        if found[1] != self._map.checksum:
            raise MismatchError(
                f"{identity} runs a program made for another version of this bench file. "
                "Load the matching one into it."
            )
        return identity

    def _registers_read_back(self) -> dict[str, Wire]:
        return {name: output.wire for name, output in self._bench.outputs.items()}

    def _registers_written(self) -> dict[str, Wire]:
        return {name: Wire(self._name, point) for name, point in self._map.settings.items()}

    def _take_control(self) -> None:
        self._beat = int(self._device.fetch(ReadPlan([self._map.heartbeat]))[0])
        self._device.write({self._map.heartbeat_timeout: self._patience_s})
        self._send_heartbeat()  # first, or an override would lapse as it is written

    def _send(self, values: Mapping[str, float]) -> None:
        self._write_together(values)  # none may be dropped: safe mode is among them

    def _send_heartbeat(self) -> None:
        self._beat = self._beat % 0xFFFF + 1
        self._device.write({self._map.heartbeat: self._beat}, verify=False)

    def _exchange(self) -> list[float]:
        self._send_heartbeat()
        beat, configured, cycles, transitions, *status = self._device.fetch(self._status)
        if beat != self._beat:
            raise ReplyError(
                f"wrote heartbeat {self._beat} but read back {beat:g}: is another host driving it?"
            )
        if not configured:
            self._configure()
            _, _, cycles, transitions, *status = self._device.fetch(self._status)
        raw = super()._exchange()
        self._cycles = cycles
        for (name, wire), value in zip(self._written.items(), status, strict=False):
            raw.append(self._held(name, wire, value))
        for (name, point), value in zip(
            self._map.readouts.items(), status[len(self._written) :], strict=True
        ):
            if name in self._totals:
                self._totals[name] += (value - self._counted.get(name, value)) % 2**32
                self._counted[name], value = value, self._totals[name]
            raw.append(math.nan if value == UNKNOWN and point.format == "uint16" else value)
        self._drain_ring(int(transitions))
        return raw

    def _configure(self) -> None:
        """It has just been powered up, and holds the defaults of its program."""
        if self._transitions is not None:
            message = f"{self._name} has restarted. Its parameters are restored"
            self.news.append(Event("restart", self._name, message))
            self._transitions = 0
            self._counted = dict.fromkeys(self._totals, 0.0)
            self._unsent.update(
                n for n in self.wanted if self._bench.variables[n].kind == "parameter"
            )
            self._unsent.update([SAFE_MODE] if self.wanted.get(SAFE_MODE) else [])
            self._flush()
        self._device.write({self._map.heartbeat_timeout: self._patience_s, self._map.configured: 1})

    def _drain_ring(self, newest: int) -> None:
        seen = newest if self._transitions is None else min(self._transitions, newest)
        numbers = range(max(seen, newest - RING_LENGTH) + 1, newest + 1)
        lost = newest - seen - len(numbers)
        if numbers:
            points = [point for number in numbers for point in self._map.ring_entry(number)]
            words = self._device.fetch(ReadPlan(points))
            size = len(words) // len(numbers)
            for place, expected in enumerate(numbers):
                number, cycle, which, state, reason, *inputs = words[
                    place * size : (place + 1) * size
                ]
                if number != expected:  # overwritten while we were reading
                    lost += 1
                    continue
                name = self._map.tracked[int(which)]
                old, self._states[name] = self._states.get(name, math.nan), state
                seen_inputs = dict(zip(self._map.inputs, inputs, strict=True))
                event = transition_event(self._bench, name, old, state, reason, seen_inputs)
                self.news.append(replace(event, at_s=cycle - self._cycles))
        if lost:
            message = f"{lost} transitions were overwritten in {self._name} before they were read"
            self.news.append(Event("gap", self._name, message))
        self._transitions = newest

    def save(self) -> dict[str, Any]:
        return {
            "transitions": self._transitions,
            "totals": {**self._totals},
            "counted": {**self._counted},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._transitions, self._counted = state["transitions"], dict(state["counted"])
        self._totals = {name: state["totals"].get(name, 0.0) for name in self._totals}

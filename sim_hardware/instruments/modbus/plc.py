"""A PLC that runs the bench's logic once a second, whatever its clients do.

`cycle` runs 86,400 times a simulated day, so it does nothing that a change has not called for.
Registers are filled in only when someone reads them.
"""

import math
from collections.abc import Callable, Mapping
from copy import deepcopy
from operator import itemgetter
from typing import Any

from thermorig.sim_hardware.instruments.modbus.inputs import WiredInput
from thermorig.sim_hardware.instruments.modbus.plc_map import Cell, PlcMap
from thermorig.sim_hardware.instruments.modbus.protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Function,
    ModbusDevice,
    Refusal,
)
from thermorig.sim_hardware.instruments.modbus.tables import TABLE_OF, Point, cells_in
from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.wiring import PlcInput, PlcWiring
from thermorig.sim_hardware.world import World


class _LogicInput(WiredInput):
    def __init__(self, wiring: PlcInput, world: World) -> None:
        super().__init__(wiring.input, world)
        self.slot = wiring.slot
        self.number: float = math.nan
        self.forced: float | None = None
        self._valid = wiring.valid
        sensor = wiring.input.sensor
        self._signals, self._signal = world.model.signals, sensor.signal
        self._is_quiet = not (sensor.noise or self.counts_pulses)
        self._felt = math.nan
        """What `number` was made of, where nothing else went into it."""

    def refresh(self, moment: int, values: list[float]) -> None:
        if self._is_quiet:
            is_plain = self.forced is None and not self.probe.faults
            felt = self._signals[self._signal] if is_plain else math.nan
            if felt == self._felt and self.number == self.number:
                return
            self._felt = felt
        if self.forced is not None:
            self.number = self.number_for(self.probe.curve.quantity(self.forced))
            value = self.forced
        elif (number := self.sample(moment)) == self.number:
            return
        else:
            self.number = number
            is_open = number == self.open_code
            value = math.nan if is_open else round(self.probe.curve.value(number), 6)
        values[self.slot] = value if self._valid[0] <= value <= self._valid[1] else math.nan


class Plc(ModbusDevice):
    def __init__(self, wiring: PlcWiring, world: World) -> None:
        self._world = world
        self._model = world.model
        self._logic = wiring.logic
        self._logic_at_power_up = deepcopy(self._save_logic())
        self._map = PlcMap(wiring)
        self._inputs = [_LogicInput(each, world) for each in wiring.inputs]
        self.probes = [each.probe for each in self._inputs]
        self._outputs = [
            (Point(each.output.register), each.output.drive, each.slot) for each in wiring.outputs
        ]
        self._wired = [each.point for each in self._inputs] + [each[0] for each in self._outputs]
        self._tables = self._map.make_tables(self._wired)
        self._tracked = [slot for slot, _ in wiring.tracked]
        slots = {*self._tracked, *(each.slot for each in wiring.outputs)}
        self._watch: Callable[[list[float]], object] = itemgetter(*slots) if slots else len
        self._watched: object = None
        self._states: list[int] = []
        self._cycles = self._transitions = 0
        self._heartbeat_s: float | None = None
        """When the heartbeat last changed; None while the host is not alive."""
        self._lapse_due_s = math.inf
        self._pending: dict[int, float] = {}
        """Settings written since the last cycle, by slot."""
        self._revision: int | None = None
        self._moment = 0
        self._disturbed = self._restless = False
        for cell in self._map.cells:
            self._reset(cell)

    def cycle(self, dt_s: float = 1.0) -> None:
        if self._world.now_s >= self._lapse_due_s:
            self._lapse()
        if self._disturbed or self._restless or self._revision != self._model.revision:
            self._take_inputs()
        self._logic.cycle(dt_s)
        self._cycles += 1
        watched = self._watch(self._logic.values)
        if watched != self._watched:
            self._watched = watched
            self._drive_outputs()
            self._record_transitions()

    def _lapse(self) -> None:
        self._heartbeat_s, self._lapse_due_s = None, math.inf
        for cell in self._map.cells:
            if cell.lapses:
                self._reset(cell)

    def _reset(self, cell: Cell) -> None:
        self._store(cell, cell.point.nearest(cell.default), cell.default)

    def _store(self, cell: Cell, number: float, value: float) -> None:
        self._tables.put(cell.point, number)
        if cell.slot is not None:
            self._pending[cell.slot] = float(value)
        if cell is not self._map.heartbeat:
            self._disturbed = True

    def _take_inputs(self) -> None:
        values = self._logic.values
        if self._disturbed:
            self._disturbed = False
            for slot, value in self._pending.items():
                values[slot] = value
            self._pending = {}
            self._take_forcing()
        # Only the model renews the noise, so that a client's writes can't change what is sensed.
        if self._revision != self._model.revision:
            self._revision = self._model.revision
            self._moment = moment_key(self._world.now_s)
        for wired in self._inputs:
            wired.refresh(self._moment, values)

    def _take_forcing(self) -> None:
        get = self._tables.get
        enabled = get(self._map.forcing.point)
        for wired, (flag, value) in zip(self._inputs, self._map.forced, strict=True):
            wired.forced = value.meaning(get(value.point)) if enabled and get(flag.point) else None
            wired.number = math.nan  # unlike any sample, so that the logic's value is renewed

    def _drive_outputs(self) -> None:
        values = self._logic.values
        for point, drive, slot in self._outputs:
            value = 0.0 if math.isnan(values[slot]) else values[slot]
            # The logic works in the output's unit, and the register holds counts.
            number = point.nearest((value - drive.offset) / drive.scale if drive else value)
            self._tables.put(point, number)
            self._world.drive(drive, number)

    def _record_transitions(self) -> None:
        values = self._logic.values
        states = [int(values[slot]) if math.isfinite(values[slot]) else 0 for slot in self._tracked]
        for place, before in enumerate(self._states):  # none at power-up
            if states[place] != before:
                self._transitions += 1
                self._map.enter_transition(
                    self._tables, self._transitions, self._cycles, place, states[place]
                )
        self._states = states

    def read(self, function: Function, address: int, count: int) -> bytes:
        table = TABLE_OF[function]
        for wired in self._inputs:
            if wired.point.overlaps(table, address, count):
                self._tables.put(wired.point, wired.number)
        if table == "input_register" and self._map.shows(address, count):
            alive = self._heartbeat_s is not None
            forcing = alive and self._tables.get(self._map.forcing.point) != 0
            self._map.show_status(
                self._tables, alive + 2 * forcing, self._cycles, self._transitions
            )
            self._map.show_readouts(self._tables)
        return self._tables.read(table, address, count)

    def write(self, function: Function, address: int, data: bytes) -> None:
        table = TABLE_OF[function]
        count = cells_in(table, data)
        if (
            table != "holding_register"
            or not self._map.is_writable(address, count)
            or any(point.overlaps(table, address, count) for point in self._wired)
        ):
            raise Refusal(ILLEGAL_ADDRESS)
        numbers = {
            cell: self._tables.preview(cell.point, address, data)
            for cell in self._map.cells_at(address, count)
        }
        if not all(cell.accepts(number) for cell, number in numbers.items()):
            raise Refusal(ILLEGAL_VALUE)
        for cell, number in numbers.items():
            if cell is self._map.heartbeat and number != self._tables.get(cell.point):
                self._heartbeat_s = self._world.now_s
            self._store(cell, number, cell.meaning(number))
        self._schedule_lapse()

    def _schedule_lapse(self) -> None:
        timeout_s = self._tables.get(self._map.heartbeat_timeout.point)
        self._lapse_due_s = 0.0 if self._heartbeat_s is None else self._heartbeat_s + timeout_s

    def probes_changed(self) -> None:
        self._disturbed = True
        self._restless = any(each.probe.faults or each.counts_pulses for each in self._inputs)

    def power_down(self) -> None:
        for _, drive, _ in self._outputs:
            self._world.drive(drive, 0)

    def power_up(self) -> None:
        kept = {cell: self._tables.get(cell.point) for cell in self._map.cells if cell.retained}
        self._tables.clear()
        self._map.forget_readouts()
        self._restore_logic(deepcopy(self._logic_at_power_up))
        for cell in self._map.cells:
            self._reset(cell)
        for cell, number in kept.items():
            self._store(cell, number, cell.meaning(number))
        self._heartbeat_s, self._lapse_due_s = None, math.inf
        self._cycles = self._transitions = 0
        self._states = []
        self._watched = self._revision = None
        self.cycle(0.0)

    def save(self) -> dict[str, Any]:
        return self._save_logic() | {
            "tables": self._tables.save(),
            "inputs": [each.number for each in self._inputs],
            "moment": self._moment if self._revision == self._model.revision else None,
            "commands": {
                drive.command: self._model.commands[drive.command]
                for _, drive, _ in self._outputs
                if drive is not None and drive.command in self._model.commands
            },
            "pending": [list(item) for item in self._pending.items()],
            "states": list(self._states),
            "cycles": self._cycles,
            "transitions": self._transitions,
            "heartbeat_s": self._heartbeat_s,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._restore_logic(state)
        self._tables.restore(state["tables"])
        self._map.forget_readouts()
        for wired, number in zip(self._inputs, state["inputs"], strict=True):
            wired.number = number
        self._moment = state["moment"] or 0
        self._revision = None if state["moment"] is None else self._model.revision
        self._model.commands.update(state["commands"])
        self._pending = dict(state["pending"])
        self._states = list(state["states"])
        self._cycles, self._transitions = state["cycles"], state["transitions"]
        self._heartbeat_s = state["heartbeat_s"]
        self._schedule_lapse()
        self._watched, self._disturbed = None, True

    def _save_logic(self) -> dict[str, Any]:
        return {"logic": self._logic.save(), "values": list(self._logic.values)}

    def _restore_logic(self, state: Mapping[str, Any]) -> None:
        self._logic.restore(state["logic"])
        self._logic.values[:] = state["values"]

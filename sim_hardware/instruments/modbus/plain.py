"""A Modbus device with no program: sensors in its inputs, and outputs that hold what is written."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from thermorig.sim_hardware.instruments.modbus.inputs import WiredInput
from thermorig.sim_hardware.instruments.modbus.protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Function,
    ModbusDevice,
    Refusal,
)
from thermorig.sim_hardware.instruments.modbus.tables import (
    TABLE_OF,
    Point,
    Tables,
    areas_around,
    cells_in,
)
from thermorig.sim_hardware.instruments.named_values import check_drive
from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.wiring import ModbusWiring
from thermorig.sim_hardware.world import World


class PlainDevice(ModbusDevice):
    def __init__(self, wiring: ModbusWiring, world: World) -> None:
        self._world = world
        self._inputs = [WiredInput(each, world) for each in wiring.inputs]
        self._outputs = [(Point(each.register), each.drive) for each in wiring.outputs]
        for _, drive in self._outputs:
            check_drive(drive, world)
        self.probes = [each.probe for each in self._inputs]
        points = [each.point for each in self._inputs] + [point for point, _ in self._outputs]
        self._tables = Tables(areas_around(points))
        # A host repeats its requests, and both their number and the search grow with the inputs.
        self._inputs_in = lru_cache(maxsize=256)(self._find_inputs)

    def read(self, function: Function, address: int, count: int) -> bytes:
        table, moment = TABLE_OF[function], moment_key(self._world.now_s)
        for wired in self._inputs_in(table, address, count):
            self._tables.put(wired.point, wired.sample(moment))
        return self._tables.read(table, address, count)

    def _find_inputs(self, table: str, address: int, count: int) -> list[WiredInput]:
        return [wired for wired in self._inputs if wired.point.overlaps(table, address, count)]

    def write(self, function: Function, address: int, data: bytes) -> None:
        table = TABLE_OF[function]
        count = cells_in(table, data)
        self._tables.read(table, address, count)  # refuses addresses outside the table
        if any(wired.point.overlaps(table, address, count) for wired in self._inputs):
            raise Refusal(ILLEGAL_ADDRESS)
        moved = [
            (drive, self._tables.preview(point, address, data))
            for point, drive in self._outputs
            if drive is not None and point.overlaps(table, address, count)
        ]
        if not all(math.isfinite(number) for _, number in moved):
            raise Refusal(ILLEGAL_VALUE)
        self._tables.write(table, address, data)
        for drive, number in moved:
            self._world.drive(drive, number)

    def power_up(self) -> None:
        self.power_down()

    def power_down(self) -> None:
        self._tables.clear()
        self._drive_outputs()

    def save(self) -> dict[str, Any]:
        return {"tables": self._tables.save()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._tables.restore(state["tables"])
        self._drive_outputs()

    def _drive_outputs(self) -> None:
        for point, drive in self._outputs:
            self._world.drive(drive, self._tables.get(point))

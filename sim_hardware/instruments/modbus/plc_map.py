"""Where things are in the PLC's registers, and what may be written. See docs/plc.md."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from thermorig.sim_hardware.instruments.modbus.tables import Point, Tables, areas_around
from thermorig.sim_hardware.wiring import PlcWiring, Register

MAP_VERSION = 1
UNKNOWN = 0xFFFF
_FORCING_REGISTERS = 500
_STATUS = struct.Struct(">HIHII")
_FLOAT32 = Point(Register("input_register", 0, "float32"))


@dataclass(frozen=True, eq=False)
class Cell:
    """A value in the holding registers that the host may write."""

    point: Point
    limits: tuple[float, float] | None = None
    default: float = 0.0
    slot: int | None = None
    lapses: bool = False
    retained: bool = False

    def accepts(self, number: float) -> bool:
        if self.limits is None:
            return True
        # A limit of 0.1 must let the float32 nearest to 0.1 through.
        low, high = map(self.point.nearest, self.limits) if self.point.is_float else self.limits
        return low <= number <= high

    def meaning(self, number: float) -> float:
        """A float32 stands for its shortest decimal."""
        return float(str(np.float32(number))) if self.point.is_float else float(number)


class PlcMap:
    def __init__(self, wiring: PlcWiring) -> None:
        self._wiring = wiring
        base, forcing_base = wiring.base, wiring.forcing_base
        self.heartbeat = Cell(_holding(base))
        self.heartbeat_timeout = Cell(_holding(base + 1), default=180)
        self.forcing = Cell(_holding(base + 3), (0, 1), lapses=True)
        self.forced = [
            (Cell(_holding(address), (0, 1)), Cell(_holding(address + 1, "float32")))
            for address in range(forcing_base, forcing_base + 3 * len(wiring.inputs), 3)
        ]
        self.settings = [
            Cell(Point(s.register), s.limits, s.default, s.slot, s.lapses, s.retained)
            for s in wiring.settings
        ]
        configured = Cell(_holding(base + 2))
        self.cells = [self.heartbeat, self.heartbeat_timeout, configured, self.forcing]
        self.cells += [*self.settings, *(cell for pair in self.forced for cell in pair)]
        self._cell_at = {
            address: cell
            for cell in self.cells
            for address in range(cell.point.address, cell.point.end)
        }
        self._holding_end = max(forcing_base + _FORCING_REGISTERS, max(self._cell_at) + 1)
        self._readouts = [(Point(each.register), each.slot) for each in wiring.readouts]
        self._shown: dict[Point, float] = {}
        self._entry = struct.Struct(f">IIHHH{len(wiring.inputs)}f")

    def make_tables(self, wired: Sequence[Point]) -> Tables:
        wiring = self._wiring
        ring_end = wiring.ring_base + wiring.ring_length * self._entry.size // 2
        areas = [
            ("holding_register", wiring.base, self._holding_end),
            ("input_register", wiring.base, ring_end),
        ]
        return Tables(areas + areas_around(wired))

    def is_writable(self, address: int, count: int) -> bool:
        return self._wiring.base <= address and address + count <= self._holding_end

    def cells_at(self, address: int, count: int) -> list[Cell]:
        found = (self._cell_at.get(each) for each in range(address, address + count))
        return list(dict.fromkeys(cell for cell in found if cell is not None))

    def shows(self, address: int, count: int) -> bool:
        """Whether these input registers reach into the status and the readouts."""
        return address < self._wiring.ring_base and self._wiring.base < address + count

    def show_status(self, tables: Tables, flags: int, cycles: int, transitions: int) -> None:
        checksum = self._wiring.checksum
        status = _STATUS.pack(MAP_VERSION, checksum, flags, cycles % 2**32, transitions % 2**32)
        tables.write("input_register", self._wiring.base, status)

    def show_readouts(self, tables: Tables) -> None:
        values = self._wiring.logic.values
        for point, slot in self._readouts:
            value = values[slot]
            if value != self._shown.get(point):
                self._shown[point] = value
                if point.is_float:
                    tables.put(point, point.nearest(value))
                else:
                    tables.put(point, point.wrapped(value) if math.isfinite(value) else point.high)

    def forget_readouts(self) -> None:
        """The tables no longer hold what was last shown."""
        self._shown.clear()

    def enter_transition(
        self, tables: Tables, number: int, cycles: int, place: int, state: int
    ) -> None:
        wiring = self._wiring
        values, reason_slot = wiring.logic.values, wiring.tracked[place][1]
        reason = 0.0 if reason_slot is None else values[reason_slot]
        entry = self._entry.pack(
            number % 2**32,
            cycles % 2**32,
            place,
            state % 2**16,
            int(reason) % 2**16 if math.isfinite(reason) else UNKNOWN,
            *(_FLOAT32.nearest(values[each.slot]) for each in wiring.inputs),
        )
        offset = (number - 1) % wiring.ring_length * len(entry) // 2
        tables.write("input_register", wiring.ring_base + offset, entry)


def _holding(address: int, format_: Literal["uint16", "float32"] = "uint16") -> Point:
    return Point(Register("holding_register", address, format_))

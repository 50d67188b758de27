"""The four tables of a Modbus device, and numbers in them."""

import math
import struct
from collections.abc import Iterable, Mapping

from thermorig.sim_hardware.instruments.modbus.protocol import ILLEGAL_ADDRESS, Function, Refusal
from thermorig.sim_hardware.wiring import Register, WiringError

TABLE_OF = {
    Function.READ_COILS: "coil",
    Function.WRITE_COIL: "coil",
    Function.WRITE_COILS: "coil",
    Function.READ_DISCRETE_INPUTS: "discrete_input",
    Function.READ_INPUT_REGISTERS: "input_register",
    Function.READ_HOLDING_REGISTERS: "holding_register",
    Function.WRITE_REGISTER: "holding_register",
    Function.WRITE_REGISTERS: "holding_register",
    Function.WRITE_AND_READ_REGISTERS: "holding_register",
}
_CELL_BYTES = {"coil": 1, "discrete_input": 1, "input_register": 2, "holding_register": 2}
_FLOAT32_MAX = 3.4028234663852886e38
_FORMATS = {
    "bit": ("H", 0, 1),
    "int16": ("h", -(2**15), 2**15 - 1),
    "uint16": ("H", 0, 2**16 - 1),
    "int32": ("i", -(2**31), 2**31 - 1),
    "uint32": ("I", 0, 2**32 - 1),
    "float32": ("f", -_FLOAT32_MAX, _FLOAT32_MAX),
}


class Point:
    """One number in a table."""

    def __init__(self, register: Register) -> None:
        code, self.low, self.high = _FORMATS[register.format]
        cell_bytes = _CELL_BYTES[register.table]
        if cell_bytes == 1:
            code, self.low, self.high = "B", 0, 1
        self._struct = struct.Struct(">" + code)
        self._swapped = self._struct.size == 4 and register.word_order == "little"
        self.is_float = code == "f"
        self.table = register.table
        self.address = register.address
        self.end = register.address + self._struct.size // cell_bytes

    def overlaps(self, table: str, address: int, count: int) -> bool:
        return self.table == table and self.address < address + count and address < self.end

    def nearest(self, quantity: float) -> float:
        """The closest number that it can hold. Only a float can be NaN."""
        if quantity < self.low:
            return self.low
        if quantity > self.high:
            return self.high
        if self.is_float:
            return float(self._struct.unpack(self._struct.pack(quantity))[0])
        return math.floor(quantity + 0.5)

    def wrapped(self, count: float) -> float:
        """The number with the same low bits, as a counter that overflows gives."""
        if self.is_float:
            return self.nearest(count)
        return (math.floor(count) - self.low) % (self.high - self.low + 1) + self.low

    def encode(self, number: float) -> bytes:
        data = self._struct.pack(number)
        return data[2:] + data[:2] if self._swapped else data

    def decode(self, data: bytes) -> float:
        number: float = self._struct.unpack(data[2:] + data[:2] if self._swapped else data)[0]
        return number


class Tables:
    """Memory that answers only within its areas, each a table, a first address and an end."""

    def __init__(self, areas: Iterable[tuple[str, int, int]]) -> None:
        self._areas: dict[str, list[tuple[int, int]]] = {table: [] for table in _CELL_BYTES}
        for table, first, end in sorted(areas):
            if first < 0 or end > 0x10000:
                raise WiringError(f"Addresses {first} to {end - 1} don't fit a Modbus table.")
            known = self._areas[table]
            if known and first <= known[-1][1]:
                known[-1] = (known[-1][0], max(end, known[-1][1]))
            else:
                known.append((first, end))
        self.clear()

    def clear(self) -> None:
        self._memory = {
            table: bytearray(areas[-1][1] * _CELL_BYTES[table] if areas else 0)
            for table, areas in self._areas.items()
        }

    def read(self, table: str, address: int, count: int) -> bytes:
        for first, end in self._areas[table]:
            if first <= address and address + count <= end:
                size = _CELL_BYTES[table]
                return bytes(self._memory[table][address * size : (address + count) * size])
        raise Refusal(ILLEGAL_ADDRESS)

    def write(self, table: str, address: int, data: bytes) -> None:
        start = address * _CELL_BYTES[table]
        self._memory[table][start : start + len(data)] = data

    def get(self, point: Point) -> float:
        return point.decode(self.read(point.table, point.address, point.end - point.address))

    def put(self, point: Point, number: float) -> None:
        self.write(point.table, point.address, point.encode(number))

    def preview(self, point: Point, address: int, data: bytes) -> float:
        """What the point would hold after a write, which may cover only one of its words."""
        size = _CELL_BYTES[point.table]
        cells = bytearray(self.read(point.table, point.address, point.end - point.address))
        first, end = max(address, point.address), min(address + len(data) // size, point.end)
        covered = data[(first - address) * size : (end - address) * size]
        cells[(first - point.address) * size : (end - point.address) * size] = covered
        return point.decode(bytes(cells))

    def save(self) -> dict[str, list[str]]:
        return {
            table: [
                self.read(table, first, end - first).rstrip(b"\0").hex() for first, end in areas
            ]
            for table, areas in self._areas.items()
        }

    def restore(self, state: Mapping[str, list[str]]) -> None:
        self.clear()
        for table, areas in self._areas.items():
            for (first, _), text in zip(areas, state[table], strict=True):
                self.write(table, first, bytes.fromhex(text))


def cells_in(table: str, data: bytes) -> int:
    return len(data) // _CELL_BYTES[table]


def areas_around(points: Iterable[Point]) -> list[tuple[str, int, int]]:
    """In each table, from the lowest address of these points to the highest."""
    spans: dict[str, tuple[int, int]] = {}
    for point in points:
        first, end = spans.get(point.table, (point.address, point.end))
        spans[point.table] = (min(first, point.address), max(end, point.end))
    return [(table, *span) for table, span in spans.items()]

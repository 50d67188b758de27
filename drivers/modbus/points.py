"""Where a value lives in a Modbus device, and how it is written there."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from thermorig.drivers.errors import RefusedError

Table = Literal["coil", "discrete_input", "input_register", "holding_register"]
Format = Literal["bit", "int16", "uint16", "int32", "uint32", "float32"]
WordOrder = Literal["big", "little"]

BIT_TABLES: frozenset[Table] = frozenset({"coil", "discrete_input"})

_INTEGER_LIMITS = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (0, 2**16 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (0, 2**32 - 1),
}
_FLOAT32 = struct.Struct(">f")


@dataclass(frozen=True)
class Point:
    table: Table
    address: int
    """Zero-based, as on the wire."""
    format: Format = "bit"
    word_order: WordOrder = "big"
    """Of 32-bit values: "big" sends the high word first."""

    @property
    def size(self) -> int:
        """Addresses taken in its table."""
        return 2 if self.format.endswith("32") else 1

    @property
    def place(self) -> str:
        """For messages: "holding register 40"."""
        return f"{self.table.replace('_', ' ')} {self.address}"


def encode(point: Point, value: float) -> list[int]:
    """The registers, or the one bit, that hold `value`. Rounds to nearest and never clips."""
    if point.format == "bit":
        if value not in (0, 1):
            raise RefusedError(f"{point.place} takes 0 or 1, not {value}")
        return [int(value)]
    if point.format == "float32":
        try:
            pattern = int.from_bytes(_FLOAT32.pack(float(value)))
        except OverflowError:
            raise RefusedError(f"{value} does not fit the float32 at {point.place}") from None
    else:
        low, high = _INTEGER_LIMITS[point.format]
        if not (-math.inf < value < math.inf and low <= round(value) <= high):
            raise RefusedError(
                f"{value} does not fit the {point.format} at {point.place} ({low} to {high})"
            )
        pattern = round(value)
    words = [pattern >> 16 & 0xFFFF, pattern & 0xFFFF][-point.size :]
    return words if point.word_order == "big" else words[::-1]


def decode(point: Point, words: Sequence[int]) -> float:
    """The value held in `words`, which start at the point's address."""
    return decoder(point, 0)(words)


def decoder(point: Point, offset: int) -> Callable[[Sequence[int]], float]:
    """A function that picks the point's value out of a run of words, where it is at `offset`."""
    high, low = (offset, offset + 1) if point.word_order == "big" else (offset + 1, offset)
    match point.format:
        case "bit":
            return lambda words: 1.0 if words[offset] else 0.0
        case "uint16":
            return lambda words: float(words[offset])
        case "int16":
            return lambda words: float((words[offset] ^ 0x8000) - 0x8000)
        case "uint32":
            return lambda words: float(words[high] << 16 | words[low])
        case "int32":
            return lambda words: float(((words[high] ^ 0x8000) - 0x8000) << 16 | words[low])
        case "float32":
            return lambda words: _shortest_decimal(words[high] << 16 | words[low])


def as_float32(value: float) -> float:
    """The nearest float32, as its shortest decimal."""
    return _shortest_decimal(int.from_bytes(_FLOAT32.pack(value)))


@lru_cache(maxsize=8192)
def _shortest_decimal(pattern: int) -> float:
    """21.3 rather than 21.299999, so that a setpoint reads back as it was typed."""
    packed = pattern.to_bytes(4)
    exact: float = _FLOAT32.unpack(packed)[0]
    # Six digits always survive a normal float32, so rounding to six finds any shorter form too.
    subnormal = not pattern & 0x7F800000
    for digits in range(1 if subnormal else 6, 10):
        rounded = float(f"{exact:.{digits}g}")
        if _FLOAT32.pack(rounded) == packed:
            return rounded
    return exact

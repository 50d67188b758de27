"""Where a value lives in a Modbus device."""

from dataclasses import dataclass
from typing import Literal

Table = Literal["coil", "discrete_input", "input_register", "holding_register"]
Format = Literal["bit", "int16", "uint16", "int32", "uint32", "float32"]
WordOrder = Literal["big", "little"]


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

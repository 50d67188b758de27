"""What a logger is asked to measure at a terminal."""

from dataclasses import dataclass
from typing import Literal

Function = Literal["thermocouple", "rtd", "voltage", "current", "resistance", "frequency", "count"]


@dataclass(frozen=True)
class Measurement:
    """Its raw value is in °C, V, A, Ω, Hz or running counts."""

    terminal: int
    function: Function
    letter: str = "K"
    """Of a thermocouple."""
    junction_c: float | None = None
    """A thermocouple's fixed cold junction; None for the card's own sensor."""
    r0_ohm: float = 100.0
    """Of an IEC 60751 RTD."""
    wires: int = 4
    """2 or 4, for an RTD or a resistance."""
    largest: float | None = None
    """The largest signal expected, to pick a fixed range; None for autorange."""

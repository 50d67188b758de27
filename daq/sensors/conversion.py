"""How one channel's raw value becomes a reading."""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal

IDENTITY = (0.0, 1.0)


@dataclass(frozen=True)
class Conversion:
    """raw → signal → the sensor's law → polynomial → calibration. The default changes nothing."""

    scale: float = 1.0
    offset: float = 0.0
    """The signal is `raw * scale + offset`: in V, mA, Ω or Hz, or mV for a thermocouple."""
    law: Literal["direct", "thermocouple", "rtd", "pulse"] = "direct"
    polynomial: tuple[float, ...] = IDENTITY
    """Lowest power first."""
    calibration: tuple[float, ...] = IDENTITY
    letter: str = "K"
    junction: float | str | None = None
    """A thermocouple's cold junction: °C, the channel that measures it, or the card's sensor."""
    r0_ohm: float = 100.0
    wraps_at: float = inf
    """Where a pulse counter starts again from 0."""
    open_code: float = nan
    """The raw value by which a module reports an open sensor."""
    overload_is_open: bool = False
    open_below: float = -inf
    signal_range: tuple[float, float] = (-inf, inf)
    valid: tuple[float, float] = (-inf, inf)
    stuck_after_s: float = inf

    @property
    def good_range(self) -> tuple[float, float]:
        """`valid`, narrowed to what a sound signal can give where that is a straight line."""
        low, high = self.valid
        if self.law == "direct" and len(self.polynomial) == 2 and self.polynomial[1]:
            signals = max(self.signal_range[0], self.open_below), self.signal_range[1]
            ends = [self.polynomial[0] + self.polynomial[1] * signal for signal in signals]
            low, high = max(low, min(ends)), min(high, max(ends))
        return low, high

"""ITS-90 thermocouples and IEC 60751 platinum resistors, tabulated from their libraries.

The libraries convert one value at a time. Interpolating their tables converts a whole scan at
once, and stays within 1 mK of them.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_STEP_K = 0.25


@dataclass(frozen=True)
class Curve:
    celsius: NDArray[np.float64]
    signal: NDArray[np.float64]
    first_invertible: int = 0

    def signal_at(self, celsius: Any) -> Any:
        return np.interp(celsius, self.celsius, self.signal, np.nan, np.nan)

    def celsius_at(self, signal: Any) -> Any:
        """NaN outside the standard's range."""
        start = self.first_invertible
        return np.interp(signal, self.signal[start:], self.celsius[start:], np.nan, np.nan)


@cache
def thermocouple_mv(letter: str) -> Curve:
    """With the cold junction at 0 °C."""
    import thermocouple_its90

    standard = thermocouple_its90.get(letter)
    coldest, hottest = standard.range
    celsius = np.append(np.arange(max(coldest, -250.0), hottest, _STEP_K), hottest)
    emf = np.array([standard.emf(t) for t in celsius.tolist()])
    # Type B gives the same emf at two temperatures near ambient; its standard starts at 250 °C.
    return Curve(celsius, emf, int(np.searchsorted(celsius, 250.0)) if letter == "B" else 0)


@cache
def platinum_ratio() -> Curve:
    """R/R0."""
    from rtd_sensor import pt100

    celsius = np.arange(pt100.MIN_TEMPERATURE_C, pt100.MAX_TEMPERATURE_C + 0.5, 1.0)
    ohms = np.array([pt100.celsius_to_resistance(t) for t in celsius.tolist()])
    return Curve(celsius, ohms / pt100.R0_OHMS)

"""Thermocouples, RTDs and thermistors as interpolation tables, good to 1 mK."""

from functools import cache

import numpy as np
import thermocouple_its90
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LETTERS = ("B", "E", "J", "K", "N", "R", "S", "T")

# Callendar-Van Dusen A, B and C, by the loggers' name for the type. 85 is IEC 60751.
_PLATINUM = {
    85: (3.9083e-3, -5.775e-7, -4.183e-12),
    91: (3.9692e-3, -5.8495e-7, -4.2325e-12),
    92: (3.9787e-3, -5.8686e-7, -4.167e-12),
}
_THERMISTOR_BETA_K = 3892.0


class Characteristic:
    """Between a temperature in °C and a sensor's electrical signal."""

    def __init__(self, celsius: Floats, signals: Floats, readable_from_c: float = -273.15) -> None:
        self.span_c = (float(celsius[0]), float(celsius[-1]))
        # Past its table a sensor still gives a signal, though no instrument can convert it.
        reach_k = np.array([-1e4, 1e4])
        beyond_c = celsius[[0, -1]] + reach_k
        beyond = signals[[0, -1]] + reach_k * np.gradient(signals, celsius)[[0, -1]]
        self._celsius = np.concatenate([beyond_c[:1], celsius, beyond_c[1:]])
        self._signals = np.concatenate([beyond[:1], signals, beyond[1:]])
        readable = np.flatnonzero(celsius >= readable_from_c)
        ascending = readable[np.argsort(signals[readable])]
        self._inverse = (signals[ascending], celsius[ascending])

    def signal(self, celsius: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(celsius), self._celsius, self._signals))

    def celsius(self, signals: Floats) -> Floats:
        """Infinite beyond the standard's range."""
        return np.asarray(np.interp(signals, *self._inverse, left=-np.inf, right=np.inf))


@cache
def thermocouple(letter: str) -> Characteristic:
    """In volts, against a junction at 0 °C."""
    standard = thermocouple_its90.get(letter)
    low, high = standard.range
    bend = max(low, -200.0)  # below it the curves flatten, and need finer steps
    celsius = np.concatenate([np.arange(low, bend, 0.0625), np.arange(bend, high, 0.5), [high]])
    volts = np.array([standard.emf(point) for point in celsius.tolist()]) / 1000
    # Type B gives the same emf twice near room temperature.
    return Characteristic(celsius, volts, 100.0 if letter == "B" else low)


@cache
def platinum(type_: int = 85) -> Characteristic:
    """As a ratio to the resistance at 0 °C."""
    a, b, c = _PLATINUM[type_]
    t = np.linspace(-200.0, 850.0, 1051)
    return Characteristic(t, 1 + a * t + b * t**2 + np.where(t < 0, c * (t - 100) * t**3, 0.0))


@cache
def thermistor() -> Characteristic:
    """As a ratio to the resistance at 25 °C."""
    t = np.linspace(-80.0, 150.0, 2301)
    return Characteristic(t, np.exp(_THERMISTOR_BETA_K * (1 / (t + 273.15) - 1 / 298.15)))

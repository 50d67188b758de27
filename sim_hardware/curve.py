"""A sensor's polynomial, and the way back through it."""

import math

import numpy as np

from thermorig.sim_hardware.wiring import Sensor, WiringError


class Curve:
    """Between the quantity at a terminal and the channel's value."""

    def __init__(self, sensor: Sensor) -> None:
        coefficients = list(sensor.curve)
        while coefficients and coefficients[-1] == 0:
            coefficients.pop()
        if len(coefficients) < 2:
            raise WiringError(f"The curve of {sensor.channel!r} is flat.")
        self.linear = len(coefficients) == 2
        self.intercept, self.slope = coefficients[:2]
        self.low, self.high = sorted(sensor.limits or (-math.inf, math.inf))
        self._highest_first = coefficients[::-1]
        if not self.linear:
            self._tabulate(sensor)

    def _tabulate(self, sensor: Sensor) -> None:
        if sensor.limits is None:
            raise WiringError(f"The curve of {sensor.channel!r} is not linear, so it needs limits.")
        quantities = np.linspace(self.low, self.high, 2**14)
        values = np.polyval(self._highest_first, quantities)
        # A fit may turn back near an end of its span: keep to the stretch between its extremes.
        first, last = int(values.argmin()), int(values.argmax())
        stretch = np.linspace(first, last, abs(last - first) + 1).round().astype(int)
        self._values = np.maximum.accumulate(values[stretch])
        self._quantities = quantities[stretch]

    def value(self, quantity: float) -> float:
        value = 0.0
        for coefficient in self._highest_first:
            value = value * quantity + coefficient
        return value

    def quantity(self, value: float) -> float:
        """Saturates at the sensor's limits. NaN stays NaN."""
        if not self.linear:
            return float(np.interp(value, self._values, self._quantities))
        quantity = (value - self.intercept) / self.slope
        return self.low if quantity < self.low else self.high if quantity > self.high else quantity

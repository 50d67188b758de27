"""Water vapour in air at atmospheric pressure, from deep frost to a dryer's heat.

Temperatures are in °C and pressures in Pa. A humidity ratio is kg of water per kg of dry air.
"""

import math
from collections.abc import Callable

from thermorig.sim_hardware.physics.air import ZERO_CELSIUS

PRESSURE = 101325.0
MOLAR_MASS_RATIO = 0.621945
VAPOUR_SPECIFIC_HEAT = 1860.0
_DRY_GAS_CONSTANT = 287.05
_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
_TRIPLE_K, _TRIPLE_PA = 273.16, 611.657
_LEAST_PRESSURE = 1e-3
"""Drier air is given this one's dew point, which is near -100 °C."""


def pressure_over_water(temperature: float) -> float:
    """At saturation: Wagner and Pruss (1993), extrapolated below 0 °C."""
    reduced = (temperature + ZERO_CELSIUS) / _CRITICAL_K
    x = 1 - reduced
    root = math.sqrt(x)
    high_terms = -11.7866497 + 22.6807411 * root - 15.9618719 * x + 1.80122502 * x**4 * root
    series = x * (-7.85951783 + 1.84408259 * root + x * x * high_terms)
    return _CRITICAL_PA * math.exp(series / reduced)


def pressure_over_ice(temperature: float) -> float:
    """At saturation: IAPWS R14-08."""
    reduced = (temperature + ZERO_CELSIUS) / _TRIPLE_K
    series = (
        -21.2144006 * reduced**0.00333333333
        + 27.3203819 * reduced**1.20666667
        - 6.10598130 * reduced**1.70333333
    )
    return _TRIPLE_PA * math.exp(series / reduced)


def humidity_ratio(vapour_pressure: float) -> float:
    return MOLAR_MASS_RATIO * vapour_pressure / (PRESSURE - vapour_pressure)


def vapour_pressure(humidity_ratio: float) -> float:
    return PRESSURE * humidity_ratio / (MOLAR_MASS_RATIO + humidity_ratio)


def dew_point(vapour_pressure: float) -> float:
    """Over liquid water, also below 0 °C."""
    return _saturation_temperature(pressure_over_water, vapour_pressure, 5400.0)


def mirror_point(vapour_pressure: float) -> float:
    """What a chilled mirror reads: the dew point, or below 0 °C the frost point."""
    if vapour_pressure >= _TRIPLE_PA:
        return dew_point(vapour_pressure)
    return _saturation_temperature(pressure_over_ice, vapour_pressure, 6140.0)


def specific_volume(temperature: float, humidity_ratio: float) -> float:
    """In m³ of moist air per kg of dry air."""
    moles = 1 + humidity_ratio / MOLAR_MASS_RATIO
    return _DRY_GAS_CONSTANT * (temperature + ZERO_CELSIUS) * moles / PRESSURE


def _saturation_temperature(
    curve: Callable[[float], float], pressure: float, slope_k: float
) -> float:
    """ln p is nearly straight in 1/T, so a fixed slope converges in a few rounds."""
    pressure = max(pressure, _LEAST_PRESSURE)
    kelvin, error = _TRIPLE_K, math.log(pressure / _TRIPLE_PA)
    while abs(error) > 1e-6:
        kelvin = 1 / (1 / kelvin - error / slope_k)
        error = math.log(pressure / curve(kelvin - ZERO_CELSIUS))
    return kelvin - ZERO_CELSIUS

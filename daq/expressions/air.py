"""Properties of moist air. Temperatures in °C, pressures in Pa, relative humidity in %."""

from typing import Any

import numpy as np

STANDARD_PRESSURE = 101325.0
# Magnus' form over liquid water, with the coefficients of Sonntag (1990): -45 to 60 °C.
_P0, _A, _B = 611.2, 17.62, 243.12


def density(t_c: Any, pressure: Any = STANDARD_PRESSURE) -> Any:
    """Of dry air, in kg/m³."""
    return pressure / (287.05 * (t_c + 273.15))


def heat_capacity(humidity_ratio: Any = 0.0) -> Any:
    """In J/K per kg of dry air, near room temperature."""
    return 1005.5 + 1860.0 * humidity_ratio


def saturation_pressure(t_c: Any) -> Any:
    return _P0 * np.exp(_A * t_c / (_B + t_c))


def dew_point(t_c: Any, rh_percent: Any) -> Any:
    gamma = np.log(rh_percent / 100.0) + _A * t_c / (_B + t_c)
    return _B * gamma / (_A - gamma)


def humidity_ratio(t_c: Any, rh_percent: Any, pressure: Any = STANDARD_PRESSURE) -> Any:
    """In kg of water per kg of dry air."""
    vapour = rh_percent / 100.0 * saturation_pressure(t_c)
    return 0.622 * vapour / (pressure - vapour)

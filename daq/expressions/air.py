"""Properties of moist air. Temperatures in °C, pressures in Pa, relative humidity in %."""

from typing import Any

import numpy as np

STANDARD_PRESSURE = 101325.0
# Hyland and Wexler's equation over liquid water, fitted from 0 to 200 °C. Below 0 °C it gives
# supercooled water, to which humidity probes refer.
_C = (-5.8002206e3, 1.3914993, -4.8640239e-2, 4.1764768e-5, -1.4452093e-8, 6.5459673)
# Theirs over ice, from -100 °C to the triple point.
_ICE = (-5.6745359e3, 6.3925247, -9.677843e-3, 6.2215701e-7, 2.0747825e-9, -9.484024e-13, 4.1635019)
_TRIPLE_POINT_C = 0.01
_COLDEST_C, _HOTTEST_C = -100.0, 200.0
_ZERO_K = 273.15


def density(t_c: Any, pressure: Any = STANDARD_PRESSURE) -> Any:
    """Of dry air, in kg/m³."""
    kelvin = np.where(t_c > -_ZERO_K, t_c + _ZERO_K, np.nan)
    return np.where(pressure > 0, pressure / (287.05 * kelvin), np.nan)


def heat_capacity(humidity_ratio: Any = 0.0) -> Any:
    """In J/K per kg of dry air, near room temperature."""
    return 1005.5 + 1860.0 * humidity_ratio


def saturation_pressure(t_c: Any) -> Any:
    return np.exp(_log_pressure(_covered(t_c) + _ZERO_K))


def ice_pressure(t_c: Any) -> Any:
    kelvin = np.where(t_c <= _TRIPLE_POINT_C, _covered(t_c), np.nan) + _ZERO_K
    powers = _ICE[1] + kelvin * (
        _ICE[2] + kelvin * (_ICE[3] + kelvin * (_ICE[4] + kelvin * _ICE[5]))
    )
    return np.exp(_ICE[0] / kelvin + powers + _ICE[6] * np.log(kelvin))


def dew_point(t_c: Any, rh_percent: Any) -> Any:
    kelvin = _covered(t_c) + _ZERO_K
    wanted = np.log(rh_percent / 100.0) + _log_pressure(kelvin)
    for _ in range(4):  # Newton's method in 1/T, in which the curve is nearly straight
        slope = _C[0] - kelvin * (
            _C[5] + kelvin * (_C[2] + kelvin * (2 * _C[3] + 3 * _C[4] * kelvin))
        )
        kelvin = 1 / (1 / kelvin + (wanted - _log_pressure(kelvin)) / slope)
    return _covered(kelvin - _ZERO_K)


def humidity_ratio(t_c: Any, rh_percent: Any, pressure: Any = STANDARD_PRESSURE) -> Any:
    """In kg of water per kg of dry air."""
    vapour = rh_percent / 100.0 * saturation_pressure(t_c)
    return np.where(vapour < pressure, 0.621945 * vapour / (pressure - vapour), np.nan)


def _covered(t_c: Any) -> Any:
    return np.where((t_c >= _COLDEST_C) & (t_c <= _HOTTEST_C), t_c, np.nan)


def _log_pressure(kelvin: Any) -> Any:
    powers = _C[1] + kelvin * (_C[2] + kelvin * (_C[3] + kelvin * _C[4]))
    return _C[0] / kelvin + powers + _C[5] * np.log(kelvin)

"""Where the sun is, within 0.02° from 1950 to 2100, by the Astronomical Almanac's short formulas.

pvlib takes seconds to import and milliseconds a call, which is too slow for every cycle.
"""

import math
from typing import Any

import numpy as np

_NOON_OF_2000_S = 946_728_000.0


def sun_angles(posix_s: Any, latitude: float, longitude: float) -> tuple[Any, Any]:
    """Elevation without refraction, and azimuth clockwise from north, for one time or a column."""
    m: Any = np if isinstance(posix_s, np.ndarray) else math
    days = (posix_s - _NOON_OF_2000_S) / 86400
    anomaly = m.radians(357.528 + 0.9856003 * days)
    ecliptic = m.radians(
        280.460 + 0.9856474 * days + 1.915 * m.sin(anomaly) + 0.020 * m.sin(2 * anomaly)
    )
    obliquity = m.radians(23.439 - 4e-7 * days)
    sidereal = m.radians(280.46062 + 360.98564737 * days + longitude)
    x, y = m.cos(ecliptic), m.cos(obliquity) * m.sin(ecliptic)
    polar = m.sin(obliquity) * m.sin(ecliptic)
    meridian = x * m.cos(sidereal) + y * m.sin(sidereal)
    east = y * m.cos(sidereal) - x * m.sin(sidereal)
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    north, up = polar * cosine - meridian * sine, polar * sine + meridian * cosine
    return m.degrees(m.atan2(up, m.hypot(east, north))), m.degrees(m.atan2(east, north)) % 360

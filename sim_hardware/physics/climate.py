"""A made-up mild Atlantic climate of clear and cloudy days.

It has no state: every random number is a hash of the seed and the time of year. So a run can
start or resume anywhere, and a date has the same kind of day whatever the year.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Site, Sun, locate_sun
from thermorig.sim_hardware.physics.weather import Conditions, sky_temperature

Sky = Literal["mixed", "clear", "overcast"]

_HOUR = 3600.0
_DAY = 86400.0
_YEAR = 365.2425 * _DAY
_COLDEST_DAY = 25


class _Stream(IntEnum):
    """Independent sequences of random numbers."""

    DAILY_CLOUD = 15  # chosen so that seed 0 has a clear, a cloudy and a clear day from 15 February
    PASSING_CLOUD = 101
    CLOUD_THICKNESS = 102
    WARM_SPELL = 103
    WIND = 104
    GUST = 105
    WIND_DIRECTION = 106


@dataclass(frozen=True)
class Climate:
    site: Site
    seed: int = 0
    sky: Sky = "mixed"

    def require(self, time: float) -> None:
        """There is weather at any time."""

    def at(self, times: Floats) -> Conditions:
        sun = locate_sun(self.site, times)
        solar_times = times + self.site.longitude / 360 * _DAY
        winter = np.cos(2 * np.pi * (times - _COLDEST_DAY * _DAY) / _YEAR)
        if self.site.latitude < 0:
            winter = -winter
        cloud = self._cloud_cover(solar_times)
        beam, diffuse = self._irradiance(sun, solar_times, winter, cloud)

        # Clear days swing widely, and are colder in winter and warmer in summer.
        t_mean = 13.3 - (9.0 - 2.8 * cloud) * winter
        if self.sky == "mixed":
            t_mean += 6.0 * (self._noise(_Stream.WARM_SPELL, solar_times, 2 * _DAY) - 0.5)
        swing = _daily_swing(solar_times)
        t_air = t_mean + (5.0 - 3.5 * cloud) * swing

        wind = (1.5 + 3.0 * cloud) * (0.5 + self._noise(_Stream.WIND, solar_times, 6 * _HOUR))
        gusts = 0.75 + 0.5 * self._noise(_Stream.GUST, solar_times, 300.0)
        veer = 120 * (self._noise(_Stream.WIND_DIRECTION, solar_times, 3 * _HOUR) - 0.5)
        return Conditions(
            sun=sun,
            beam_normal=beam,
            diffuse_horizontal=diffuse,
            global_horizontal=beam * np.maximum(sun.up, 0.0) + diffuse,
            t_air=t_air,
            t_sky=sky_temperature(t_air, cloud),
            humidity_percent=68 + 6 * winter + 14 * cloud - (20 - 13 * cloud) * swing,
            wind_speed=wind * gusts * (1 + 0.25 * swing),
            wind_direction_deg=(50 + 190 * cloud + veer) % 360,
        )

    def _cloud_cover(self, solar_times: Floats) -> Floats:
        """One figure a day, changing around midnight: 40 % of days clear, 30 % overcast."""
        if self.sky != "mixed":
            return np.full(solar_times.shape, float(self.sky == "overcast"))
        days = solar_times / _DAY
        nearest_midnight = np.round(days)
        before, after = (
            np.clip((self._draw(_Stream.DAILY_CLOUD, day * _DAY) - 0.4) / 0.3, 0.0, 1.0)
            for day in (nearest_midnight - 1, nearest_midnight)
        )
        return before + (after - before) * _ease(0.5 + 3 * (days - nearest_midnight))

    def _irradiance(
        self, sun: Sun, solar_times: Floats, winter: Floats, cloud: Floats
    ) -> tuple[Floats, Floats]:
        """Beam normal and diffuse horizontal."""
        from pvlib import atmosphere, clearsky

        clear = clearsky.simplified_solis(
            np.maximum(sun.elevation_deg, 0.0),
            aod700=0.06 - 0.035 * winter,
            precipitable_water=1.6 - 1.0 * winter,
            pressure=atmosphere.alt2pres(self.site.altitude),
            dni_extra=1361 * (1 + 0.033 * np.cos(2 * np.pi * solar_times / _YEAR)),
        )
        passing = self._noise(_Stream.PASSING_CLOUD, solar_times, 900.0)
        hidden = _ease((1.2 * cloud - passing) / 0.2)
        thickness = self._noise(_Stream.CLOUD_THICKNESS, solar_times, _HOUR)
        through_cloud = (0.55 - 0.25 * cloud - 0.15 * thickness) * clear["ghi"]
        risen = sun.up > 0
        return (
            risen * (1 - hidden) * clear["dni"],
            risen * ((1 - cloud) * clear["dhi"] + cloud * through_cloud),
        )

    def _noise(self, stream: _Stream, times: Floats, period: float) -> Floats:
        """Between 0 and 1: a smooth curve through a new draw every `period`."""
        knots = np.floor(times / period)
        before, after = (self._draw(stream, knot * period) for knot in (knots, knots + 1))
        return before + (after - before) * _ease(times / period - knots)

    def _draw(self, stream: _Stream, times: Floats) -> Floats:
        """Uniform between 0 and 1, by the SplitMix64 hash."""
        moments = times.astype("datetime64[s]")
        state = (moments - moments.astype("datetime64[Y]")).astype(np.uint64)
        for key in (self.seed % 2**64, int(stream)):
            state = (state ^ np.uint64(key)) + np.uint64(0x9E3779B97F4A7C15)
            state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            state ^= state >> np.uint64(31)
        return np.asarray(state.astype(np.float64) / 2.0**64)


def _ease(progress: Floats) -> Floats:
    clipped = np.clip(progress, 0.0, 1.0)
    return clipped * clipped * (3 - 2 * clipped)


def _daily_swing(solar_times: Floats) -> Floats:
    """From −1 at 6 h to +1 at 15 h, solar time, and slowly back."""
    hours = (solar_times / _HOUR - 6) % 24
    return -np.cos(np.pi * np.interp(hours, (0, 9, 24), (0, 1, 2)))

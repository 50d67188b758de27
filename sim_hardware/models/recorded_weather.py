"""The weather as a rig's own sensors measured it, with what they can't measure estimated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.models.model import ModelError, Series
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Site, locate_sun
from thermorig.sim_hardware.physics.weather import Conditions, sky_temperature

NEEDED = ("t_air", "global_horizontal")
_ASSUMED = {"humidity_percent": 70.0, "wind_speed": 2.0, "wind_direction_deg": 0.0}
QUANTITIES = (*NEEDED, "diffuse_horizontal", "global_vertical", *_ASSUMED)

_SOLAR_CONSTANT = 1361.0
# Sines of the sun's elevation. Below the first, a pyranometer's error would pass for beam.
_LOWEST_SUN, _SUN_THAT_SHOWS_CLOUD = 0.02, 0.15
_DIFFUSE_SHARE_WHEN_CLEAR = 0.25


@dataclass(frozen=True)
class _MeasuredOnWall(Conditions):
    global_vertical: Floats

    def on_wall(self, azimuth_deg: float, albedo: float) -> tuple[Floats, Floats]:
        """The total is the measured one. The horizontal sensors only divide it."""
        beam, scattered = super().on_wall(azimuth_deg, albedo)
        beam = self.global_vertical * beam / np.maximum(beam + scattered, 1e-9)
        return beam, self.global_vertical - beam


class RecordedWeather:
    def __init__(self, site: Site, start: float, recorded: Mapping[str, Series]) -> None:
        if lacking := [name for name in NEEDED if name not in recorded]:
            raise ModelError(f"The record has no reading of the weather's {' or '.join(lacking)}.")
        self._site, self._start, self._recorded = site, start, dict(recorded)
        if wind := recorded.get("wind_direction_deg"):
            turned = np.unwrap(wind.values, period=360.0)
            self._recorded["wind_direction_deg"] = Series(wind.times_s, turned)
        times_s, total = recorded["global_horizontal"]
        up = locate_sun(site, start + times_s).up
        if "diffuse_horizontal" not in recorded:
            from pvlib.irradiance import erbs

            days = (start + times_s).astype("datetime64[s]").astype("datetime64[D]")
            day_of_year = (days - days.astype("datetime64[Y]")).astype(int) + 1
            diffuse = erbs(total.clip(0), np.degrees(np.arccos(up)), day_of_year)["dhi"]
            self._recorded["diffuse_horizontal"] = Series(times_s, np.asarray(diffuse))
        self._cloud = self._cloud_cover(times_s, total, up)

    def _cloud_cover(self, times_s: Floats, total: Floats, up: Floats) -> Series:
        """One figure a day, from the diffuse share of its light."""
        lit = (up > _SUN_THAT_SHOWS_CLOUD) & (total > 0)
        if not lit.any():
            return Series(np.zeros(1), np.full(1, 0.5))
        times_s, total = times_s[lit], total[lit]
        solar_days = (self._start + times_s) / 86400 + self._site.longitude / 360
        day = np.unique(np.floor(solar_days), return_inverse=True)[1]
        diffuse = self._read("diffuse_horizontal", times_s)
        share = np.bincount(day, diffuse) / np.bincount(day, total)
        cover = (share - _DIFFUSE_SHARE_WHEN_CLEAR) / (1 - _DIFFUSE_SHARE_WHEN_CLEAR)
        return Series(times_s, cover.clip(0, 1)[day])

    def _read(self, name: str, times_s: Floats) -> Floats:
        if name not in self._recorded:
            return np.full(times_s.shape, _ASSUMED[name])
        return np.asarray(np.interp(times_s, *self._recorded[name]))

    def require(self, time: float) -> None:
        """Past either end of the record, its last readings hold."""

    def at(self, times: Floats) -> Conditions:
        times_s, sun = times - self._start, locate_sun(self._site, times)
        t_air = self._read("t_air", times_s)
        total = self._read("global_horizontal", times_s).clip(0)
        diffuse = self._read("diffuse_horizontal", times_s).clip(0, total)
        beam = (total - diffuse) / np.maximum(sun.up, _LOWEST_SUN) * (sun.up > 0)
        conditions = Conditions(
            sun=sun,
            beam_normal=beam.clip(0, _SOLAR_CONSTANT),
            diffuse_horizontal=diffuse,
            global_horizontal=total,
            t_air=t_air,
            t_sky=sky_temperature(t_air, np.asarray(np.interp(times_s, *self._cloud))),
            humidity_percent=self._read("humidity_percent", times_s).clip(0, 100),
            wind_speed=self._read("wind_speed", times_s).clip(0),
            wind_direction_deg=self._read("wind_direction_deg", times_s) % 360,
        )
        if "global_vertical" not in self._recorded:
            return conditions
        vertical = self._read("global_vertical", times_s).clip(0)
        return _MeasuredOnWall(**vars(conditions), global_vertical=vertical)

"""A test of which only the means are known, as a day without passing clouds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Site, locate_sun
from thermorig.sim_hardware.physics.weather import Conditions, sky_temperature

_SOLAR_CONSTANT = 1361.0


@dataclass(frozen=True)
class SmoothDay:
    """The global irradiance goes as the sine of the sun's elevation, up to what the sun can give.

    The air warms as a quarter of a sine during the test, and then stays as it is.
    """

    site: Site
    start: float
    duration: float
    mean_global: float
    diffuse: float
    t_first: float
    t_last: float
    wind_speed: float
    humidity_percent: float = 50.0

    def require(self, time: float) -> None:
        """There is weather at any time."""

    @cached_property
    def _global_at_zenith(self) -> float:
        times = self.start + self.duration * (np.arange(200) + 0.5) / 200
        mean_up = float(locate_sun(self.site, times).up.clip(0).mean())
        return min(self.mean_global / max(mean_up, 1e-9), _SOLAR_CONSTANT)

    def at(self, times: Floats) -> Conditions:
        sun = locate_sun(self.site, times)
        total = self._global_at_zenith * sun.up.clip(0)
        diffuse = np.minimum(total, self.diffuse)
        progress = np.clip((times - self.start) / self.duration, 0, 1)
        t_air = self.t_first + (self.t_last - self.t_first) * np.sin(np.pi / 2 * progress)
        return Conditions(
            sun=sun,
            beam_normal=(total - diffuse) / np.maximum(sun.up, 1e-9),
            diffuse_horizontal=diffuse,
            global_horizontal=total,
            t_air=t_air,
            t_sky=sky_temperature(t_air, 0.0),
            humidity_percent=np.full(times.shape, self.humidity_percent),
            wind_speed=np.full(times.shape, self.wind_speed),
            wind_direction_deg=np.zeros(times.shape),
        )

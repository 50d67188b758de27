"""What any source of weather gives. Times are seconds since 1970, UTC."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Sun


@dataclass(frozen=True)
class Conditions:
    """One value for each time asked."""

    sun: Sun
    beam_normal: Floats
    diffuse_horizontal: Floats
    global_horizontal: Floats
    t_air: Floats
    t_sky: Floats
    humidity_percent: Floats
    wind_speed: Floats
    wind_direction_deg: Floats

    def on_wall(self, azimuth_deg: float, albedo: float) -> tuple[Floats, Floats]:
        """Beam, and light from an even sky and the ground, in W/m² on a vertical wall."""
        outward, _ = self.sun.seen_from_wall(azimuth_deg)
        scattered = (self.diffuse_horizontal + albedo * self.global_horizontal) / 2
        return self.beam_normal * np.maximum(outward, 0.0), scattered


class Weather(Protocol):
    def at(self, times: Floats) -> Conditions:
        """Depends on nothing but the times. `t_air` is NaN where there is no weather."""

    def require(self, time: float) -> None:
        """Raise a ModelError that says why, if there is no weather at that time."""


def sky_temperature(t_air: Floats, cloud_cover: Floats | float) -> Floats:
    """Swinbank's clear sky, which clouds bring up to nearly the air's temperature."""
    clear = np.minimum(0.0552 * (t_air + ZERO_CELSIUS) ** 1.5 - ZERO_CELSIUS, t_air)
    return clear + 0.85 * cloud_cover * (t_air - clear)

"""The sun on a tilted row of evacuated tubes that run up the slope (Tatsidjodoung, 2014, II.4)."""

from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.weather import Conditions

_TRANSMITTANCE, _REFLECTANCE = 0.92, 0.04
_DIFFUSE_MODIFIER = 1.13
_WIDEST_ANGLE = np.radians(60.0)  # beyond it the fitted modifiers diverge


@dataclass(frozen=True)
class TubeOptics:
    tilt_deg: float
    azimuth_deg: float
    albedo: float
    absorptance: float

    @property
    def absorbed_share(self) -> float:
        """(τα) at normal incidence."""
        return _TRANSMITTANCE * self.absorptance / (1 - (1 - self.absorptance) * _REFLECTANCE)

    def absorbed(self, weather: Conditions) -> Floats:
        """A row for each time: W/m² on the plane, then what the absorber takes of them."""
        sine, cosine = np.sin(np.radians(self.tilt_deg)), np.cos(np.radians(self.tilt_deg))
        outward, across = weather.sun.seen_from_wall(self.azimuth_deg)
        normal = outward * sine + weather.sun.up * cosine
        along = weather.sun.up * sine - outward * cosine
        beam = weather.beam_normal * normal.clip(0)
        scattered = (
            weather.diffuse_horizontal * (1 + cosine)
            + self.albedo * weather.global_horizontal * (1 - cosine)
        ) / 2
        u_along, u_across = (
            1 / np.cos(np.minimum(np.arctan2(np.abs(side), normal), _WIDEST_ANGLE)) - 1
            for side in (along, across)
        )
        modifier = (1 - 0.34 * u_along) * np.polyval([-0.29, 0.56, -0.19, 0.11, 1], u_across)
        taken = self.absorbed_share * (modifier * beam + _DIFFUSE_MODIFIER * scattered)
        return np.column_stack((beam + scattered, taken))

"""Where the sun is. Times are seconds since 1970, UTC."""

from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats

# The sun moves 1.25° in this time, so interpolating its direction is as good as exact.
_GRID_SECONDS = 300.0


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    altitude: float = 0.0


@dataclass(frozen=True)
class Sun:
    """Unit vectors towards the sun, refraction included."""

    east: Floats
    north: Floats
    up: Floats

    @property
    def elevation_deg(self) -> Floats:
        return np.degrees(np.arcsin(self.up))

    def seen_from_wall(self, azimuth_deg: float) -> tuple[Floats, Floats]:
        """The components out of a wall that faces `azimuth_deg` from north, and along it."""
        sine, cosine = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
        return self.east * sine + self.north * cosine, self.east * cosine - self.north * sine


def locate_sun(site: Site, times: Floats) -> Sun:
    from pvlib import spa  # takes seconds to import

    before = np.unique(np.floor(times / _GRID_SECONDS))
    grid = np.union1d(before, before + 1) * _GRID_SECONDS
    _, _, elevation_deg, _, azimuth_deg, _ = spa.solar_position(
        grid,
        site.latitude,
        site.longitude,
        site.altitude,
        pressure=1013.25,
        temp=12.0,
        delta_t=69.0,
        atmos_refract=0.5667,
    )
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    level = np.cos(elevation)
    east, north, up = (
        np.interp(times, grid, component)
        for component in (level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation))
    )
    return Sun(east, north, up)

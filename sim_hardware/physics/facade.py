"""The weather as a glazed, recessed absorber meets it, one physics step after another."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from thermorig.sim_hardware.physics.glazing_optics import DIFFUSE_INCIDENCE_DEG, Cover
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.shading import Recess
from thermorig.sim_hardware.physics.weather import Conditions, Weather

_STEPS_AHEAD = 4096


class Receiver(Protocol):
    """Whatever stands in the sun."""

    @property
    def azimuth_deg(self) -> float: ...

    @property
    def albedo(self) -> float: ...

    def absorbed(self, weather: Conditions) -> Floats:
        """A row for each time."""


@dataclass(frozen=True)
class Facade:
    cover: Cover
    recess: Recess
    absorptance: float
    solar_factor: float
    """What is left after the losses that `cover` and `recess` leave out."""
    albedo: float
    zones: tuple[tuple[int, ...], ...]
    """The absorber is cut into equal upright strips; each zone lists its own."""
    bands: int

    @property
    def azimuth_deg(self) -> float:
        return self.recess.azimuth_deg

    def absorbed(self, weather: Conditions) -> Floats:
        """W/m², with a row for each time: zone by zone, each in bands from the bottom up."""
        beam, scattered = weather.on_wall(self.recess.azimuth_deg, self.albedo)
        outward, _ = weather.sun.seen_from_wall(self.recess.azimuth_deg)
        beam = beam * self.cover.absorbed_share(np.degrees(np.arccos(outward)), self.absorptance)
        scattered = scattered * self.cover.absorbed_share(DIFFUSE_INCIDENCE_DEG, self.absorptance)
        strips = self.recess.lit_strips(weather.sun, sum(map(len, self.zones)))
        bands = self.recess.lit_bands(weather.sun, self.bands)
        lit = np.hstack([bands * strips[:, zone].mean(axis=1)[:, None] for zone in self.zones])
        return np.asarray(self.solar_factor * (lit * beam[:, None] + scattered[:, None]))


class Outdoors(NamedTuple):
    t_air: float
    t_sky: float
    humidity_percent: float
    wind_speed: float
    wind_direction_deg: float
    sun_elevation_deg: float
    global_horizontal: float
    diffuse_horizontal: float
    global_vertical: float


class Exposure:
    """Works many steps out at once, since numpy and pvlib are slow on single values."""

    def __init__(self, facade: Receiver, weather: Weather, start: float, step: int) -> None:
        weather.require(start)
        self._facade = facade
        self._weather = weather
        self._start = start
        self._step = step
        self._work_out(0)

    def after(self, steps: int) -> tuple[Outdoors, Floats]:
        """The weather that many steps after the start, and `Receiver.absorbed` in it."""
        batch, row = divmod(steps, _STEPS_AHEAD)
        if batch != self._batch:
            self._work_out(batch)
        outdoors = Outdoors._make(self._outdoors[row].tolist())
        if math.isnan(outdoors.t_air):
            self._weather.require(self._start + steps * self._step)
        return outdoors, self._absorbed[row]

    def _work_out(self, batch: int) -> None:
        steps = batch * _STEPS_AHEAD + np.arange(_STEPS_AHEAD, dtype=np.float64)
        weather = self._weather.at(self._start + steps * self._step)
        beam, scattered = weather.on_wall(self._facade.azimuth_deg, self._facade.albedo)
        self._batch = batch
        self._absorbed = self._facade.absorbed(weather)
        self._outdoors = np.column_stack(
            (
                weather.t_air,
                weather.t_sky,
                weather.humidity_percent,
                weather.wind_speed,
                weather.wind_direction_deg,
                weather.sun.elevation_deg,
                weather.global_horizontal,
                weather.diffuse_horizontal,
                beam + scattered,
            )
        )

"""The two things that the diode wall knows of the weather: the air, and the sun in its plane."""

import math

import numpy as np

from thermorig.sim_hardware.models.diode_wall_info import DiodeWallSettings
from thermorig.sim_hardware.models.model import ModelError, Scene
from thermorig.sim_hardware.models.scene_weather import choose_weather
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Site
from thermorig.sim_hardware.physics.weather import Weather

NICE = Site(43.7, 7.27)

_ALBEDO = 0.2
_SUNRISE_HOUR, _SUNNY_HOURS, _WARMEST_HOUR = 7.5, 9.0, 15.0
_STEPS_AHEAD = 4096


class WallWeather:
    """A record comes first, then a weather file, then the `sky` setting."""

    def __init__(self, scene: Scene, settings: DiodeWallSettings) -> None:
        self._scene, self._settings = scene, settings
        self._weather: Weather | None = None
        sky = settings.sky
        if scene.boundary is not None:
            if not {"t_air", "global_vertical"} <= scene.boundary.keys():
                raise ModelError("The record needs readings of both T_ext and G.")
        elif sky != "reference" and sky != "steady":
            self._weather = choose_weather(scene, NICE, sky)
        elif scene.weather_file is not None:
            self._weather = choose_weather(scene, NICE, "mixed")
        self._batch = -1
        self._rows: list[tuple[float, float]] = []

    def after(self, steps: int) -> tuple[float, float]:
        """°C and W/m², that many steps after the start."""
        batch, row = divmod(steps, _STEPS_AHEAD)
        if batch != self._batch:
            first = batch * _STEPS_AHEAD
            t_air, sun = self._at((first + np.arange(float(_STEPS_AHEAD))) * self._settings.step)
            self._batch, self._rows = batch, list(zip(t_air.tolist(), sun.tolist(), strict=True))
        if self._weather and math.isnan(self._rows[row][0]):
            self._weather.require(self._scene.start.timestamp() + steps * self._settings.step)
        return self._rows[row]

    def _at(self, times_s: Floats) -> tuple[Floats, Floats]:
        start, settings = self._scene.start, self._settings
        if record := self._scene.boundary:
            sun = np.interp(times_s, *record["global_vertical"]).clip(0)
            return np.interp(times_s, *record["t_air"]), sun
        if self._weather:
            conditions = self._weather.at(start.timestamp() + times_s)
            beam, scattered = conditions.on_wall(settings.azimuth, _ALBEDO)
            return conditions.t_air, beam + scattered
        if settings.sky == "steady":
            ones = np.ones_like(times_s)
            return settings.outdoor_temperature * ones, settings.irradiance * ones
        hours = (start.hour + start.minute / 60 + (start.second + times_s) / 3600) % 24
        through_day = (hours - _SUNRISE_HOUR) / _SUNNY_HOURS
        sun = np.where((through_day > 0) & (through_day < 1), np.sin(np.pi * through_day), 0.0)
        swing = settings.outdoor_swing * np.cos(2 * np.pi * (hours - _WARMEST_HOUR) / 24)
        return settings.outdoor_temperature + swing, settings.irradiance * sun

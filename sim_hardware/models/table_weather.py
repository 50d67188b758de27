"""The weather of a table, which holds only between its first and last rows."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from thermorig.sim_hardware.models.model import ModelError, WeatherTable
from thermorig.sim_hardware.models.recorded_weather import NEEDED, RecordedWeather
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Site
from thermorig.sim_hardware.physics.weather import Conditions


class TableWeather:
    def __init__(self, site: Site, start: datetime, table: WeatherTable) -> None:
        self._path, self._zone = table.path, start.tzinfo
        self._weather = RecordedWeather(site, start.timestamp(), table.series)
        times_s = table.series[NEEDED[0]].times_s
        # The last row holds for one more step, so that 24 hourly rows make a day.
        self._first = start.timestamp() + times_s[0]
        self._last = start.timestamp() + times_s[-1] + np.median(np.diff(times_s))

    def require(self, time: float) -> None:
        if not self._first <= time <= self._last:
            wanted, first, last = (
                f"{datetime.fromtimestamp(each, self._zone):%Y-%m-%d %H:%M}"
                for each in (time, self._first, self._last)
            )
            raise ModelError(
                f"{self._path}: no weather for {wanted}; the file runs from {first} to {last}. "
                "Keep the run within it, with --start and --for."
            )

    def at(self, times: Floats) -> Conditions:
        conditions = self._weather.at(times)
        covered = (times >= self._first) & (times <= self._last)
        return replace(conditions, t_air=np.where(covered, conditions.t_air, np.nan))

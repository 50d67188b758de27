"""The weather of an EPW file, at any time of any year."""

import numpy as np

from thermorig.sim_hardware.models.model import ModelError
from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.epw_file import (
    HOURS_IN_LEAP_YEAR,
    LEAP_DAY,
    EpwFile,
    describe_hour,
)
from thermorig.sim_hardware.physics.kernel import Floats, Indices
from thermorig.sim_hardware.physics.sun import locate_sun
from thermorig.sim_hardware.physics.weather import Conditions, sky_temperature

_STEFAN_BOLTZMANN = 5.670374e-8
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class EpwWeather:
    """The file's years are ignored. A file without 29 February repeats the 28th."""

    def __init__(self, file: EpwFile) -> None:
        self._file = file
        columns = dict(file.columns)
        infrared = columns.pop("sky_infrared")
        columns["t_sky"] = np.where(
            infrared > 0,
            (infrared / _STEFAN_BOLTZMANN) ** 0.25 - ZERO_CELSIUS,
            sky_temperature(columns["t_air"], cloud_cover=0.5),
        )
        direction = np.radians(columns.pop("wind_direction_deg"))
        columns["wind_east"], columns["wind_north"] = np.sin(direction), np.cos(direction)
        self._year: dict[str, Floats] = {}
        for name, values in columns.items():
            year = self._year[name] = np.full(HOURS_IN_LEAP_YEAR, np.nan)
            year[file.hours] = values
            if LEAP_DAY.start not in file.hours:
                year[LEAP_DAY] = year[LEAP_DAY.start - 24 : LEAP_DAY.start]

    def require(self, time: float) -> None:
        hours = self._file_hours(np.array([time]))
        if not self._covers(hours)[0]:
            first, last = map(describe_hour, self._file.hours[[0, -1]].tolist())
            wanted = describe_hour(int(_hour_of_leap_year(hours)[0]))
            raise ModelError(
                f"{self._file.path}: no weather for {wanted}; the file runs from {first} "
                f"to {last}. Keep the run within it, or give a whole year."
            )

    def at(self, times: Floats) -> Conditions:
        hours = self._file_hours(times)
        sun = locate_sun(self._file.site, times)
        # A row holds the radiation of the hour that it ends, and the rest as read at that end.
        means = _Interpolation(hours - 0.5)
        readings = _Interpolation(hours - 1.0)
        beam, diffuse, total = (
            np.maximum(means.of(self._year[name]), 0.0) * (sun.up > 0)
            for name in ("beam_normal", "diffuse_horizontal", "global_horizontal")
        )
        east, north = (readings.of(self._year[name]) for name in ("wind_east", "wind_north"))
        return Conditions(
            sun=sun,
            beam_normal=beam,
            diffuse_horizontal=diffuse,
            global_horizontal=total,
            t_air=np.where(self._covers(hours), readings.of(self._year["t_air"]), np.nan),
            t_sky=means.of(self._year["t_sky"]),
            humidity_percent=np.minimum(readings.of(self._year["humidity_percent"]), 100.0),
            wind_speed=readings.of(self._year["wind_speed"]),
            wind_direction_deg=np.degrees(np.arctan2(east, north)) % 360,
        )

    def _file_hours(self, times: Floats) -> Floats:
        """Hours since 1970 on the file's clock, which has no summer time."""
        return times / 3600 + self._file.utc_offset_hours

    def _covers(self, hours: Floats) -> np.typing.NDArray[np.bool_]:
        """The instants at which the file starts and ends both count."""
        t_air = self._year["t_air"]
        starting, ending = _hour_of_leap_year(hours), _hour_of_leap_year(np.ceil(hours) - 1)
        return ~(np.isnan(t_air[starting]) & np.isnan(t_air[ending]))


class _Interpolation:
    """Linear between two rows. At either end of a file, the one row there is holds."""

    def __init__(self, hours: Floats) -> None:
        self._before, self._after = _hour_of_leap_year(hours), _hour_of_leap_year(hours + 1)
        self._progress = hours - np.floor(hours)

    def of(self, year: Floats) -> Floats:
        before, after = year[self._before], year[self._after]
        between = before + self._progress * (after - before)
        return np.where(np.isnan(between), np.fmax(before, after), between)


def _hour_of_leap_year(hours: Floats) -> Indices:
    moments = np.floor(hours).astype("datetime64[h]")
    months = moments.astype("datetime64[M]")
    into_month = (moments - months).astype(np.intp)
    return np.asarray(_DAYS_BEFORE_MONTH[months.astype(np.intp) % 12] * 24 + into_month)

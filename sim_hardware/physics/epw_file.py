"""Reads an EnergyPlus weather file, also one that an editor or a spreadsheet has saved again.

pvlib's reader takes only clean files, and can't say which line is wrong.
"""

import codecs
import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermorig.sim_hardware.models.model import ModelError
from thermorig.sim_hardware.physics.kernel import Floats, Indices
from thermorig.sim_hardware.physics.sun import Site

HOURS_IN_LEAP_YEAR = 366 * 24
LEAP_DAY = slice(59 * 24, 60 * 24)

_NEW_LEAP_YEAR = datetime(2000, 1, 1)  # noqa: DTZ001 - a calendar, not an instant
_LONGEST_BRIDGED_HOURS = 6
_LONGEST_HEADER_ROWS = 24
_HEADERS = ("DESIGN", "TYPICAL", "GROUND", "HOLIDAY", "COMMENTS", "DATA PERIODS")


class _Field(NamedTuple):
    column: int
    label: str
    lowest: float
    highest: float
    missing: float = math.inf
    """The format's marker."""


_FIELDS = {
    "t_air": _Field(6, "dry-bulb temperature", -70, 70, 99.9),
    "humidity_percent": _Field(8, "relative humidity", 0, 110, 999),
    "sky_infrared": _Field(12, "infrared radiation", 0, 1000, 9999),
    "global_horizontal": _Field(13, "global horizontal radiation", -20, 1600, 9999),
    "beam_normal": _Field(14, "direct normal radiation", -20, 1600, 9999),
    "diffuse_horizontal": _Field(15, "diffuse horizontal radiation", -20, 1600, 9999),
    "wind_direction_deg": _Field(20, "wind direction", 0, 360, 999),
    "wind_speed": _Field(21, "wind speed", 0, 75, 999),
}
_WHEN = (_Field(1, "month", 1, 12), _Field(2, "day", 1, 31), _Field(3, "hour", 1, 24))
_LOCATION = (
    _Field(6, "latitude", -90, 90),
    _Field(7, "longitude", -180, 180),
    _Field(8, "time zone", -12, 14),
    _Field(9, "elevation", -1000, 9999),
)


@dataclass(frozen=True)
class EpwFile:
    path: Path
    site: Site
    utc_offset_hours: float
    hours: Indices
    """Of each row, counted through a leap year: 0 is 1 January from 00:00 to 01:00."""
    columns: dict[str, Floats]
    """Short gaps are bridged. Only `sky_infrared`, which many files lack, can hold NaN."""


class _Row(NamedTuple):
    path: Path
    line: int
    cells: list[str]

    def error(self, cause: str) -> ModelError:
        return ModelError(f"{self.path}, line {self.line}: {cause}")

    def number(self, field: _Field) -> float:
        """NaN if the value is marked as missing, or left empty where it may be missing."""
        where = f"the {field.label} (field {field.column + 1})"
        if field.column >= len(self.cells):
            raise self.error(f"the line ends before {where}. Is the file cut short?")
        text = self.cells[field.column]
        if not text and field.missing < math.inf:
            return math.nan
        try:
            value = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            raise self.error(f"{where} is {text!r}, which is not a number.") from None
        if math.isfinite(value) and value in (field.missing, 9999):
            return math.nan
        if not field.lowest <= value <= field.highest:
            raise self.error(f"{where} is {text}, outside {field.lowest:g} to {field.highest:g}.")
        return value


def read_epw(path: Path) -> EpwFile:
    location, *rows = _split_rows(path, _read_text(path))
    latitude, longitude, utc_offset, altitude = map(location.number, _LOCATION)
    headers = [n for n, row in enumerate(rows) if row.cells[0].upper().startswith(_HEADERS)]
    # A comment may run over several lines, so the data start after the last header.
    header_end = max((n for n in headers if n < _LONGEST_HEADER_ROWS), default=-1)
    records = rows[header_end + 1 :]
    if not records:
        raise location.error("no hourly rows follow the header.")
    hours = _consecutive_hours(records)
    columns = {}
    for name, field in _FIELDS.items():
        values = np.array([row.number(field) for row in records])
        columns[name] = values if name == "sky_infrared" else _bridge_gaps(values, field, records)
    return EpwFile(path, Site(latitude, longitude, altitude), utc_offset, hours, columns)


def describe_hour(hour_of_leap_year: int) -> str:
    moment = _NEW_LEAP_YEAR + timedelta(hours=hour_of_leap_year)
    return f"{moment.day} {moment:%B}, hour {moment.hour + 1}"


def _read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path}: can't read the weather file: {error.strerror}.") from None
    if raw.startswith(b"PK\x03\x04"):
        raise ModelError(f"{path}: this is a zip archive or a workbook. Give the .epw text file.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:  # the code page matters little: only names have accents
        return raw.decode("cp1252", errors="replace")


def _split_rows(path: Path, text: str) -> Iterator[_Row]:
    """The rows that hold anything, from the LOCATION line on. That line shows the separator."""
    separator = ""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").split("\n")
    for number, line in enumerate(lines, start=1):
        if not separator:
            before, found, after = line.upper().partition("LOCATION")
            if not found or before.strip('\ufeff" \t'):
                continue
            separator = next((sign for sign in after if sign in ",;\t|"), ",")
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise ModelError(f"{path}, line {number}: {error}.") from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield _Row(path, number, cells)
    if not separator:
        raise ModelError(f"{path}, line 1: not an EPW weather file, which starts with LOCATION.")


def _consecutive_hours(records: list[_Row]) -> Indices:
    hours: list[int] = []
    for row in records:
        month, day, hour_ending = (int(row.number(field)) for field in _WHEN)
        try:
            days = (_NEW_LEAP_YEAR.replace(month=month, day=day) - _NEW_LEAP_YEAR).days
        except ValueError:
            raise row.error(f"month {month} has no day {day}.") from None
        hour = days * 24 + hour_ending - 1
        if hours:
            expected = (hours[-1] + 1) % HOURS_IN_LEAP_YEAR
            if hour != expected and (expected, hour) != (LEAP_DAY.start, LEAP_DAY.stop):
                raise row.error(
                    f"{describe_hour(hour)} follows {describe_hour(hours[-1])}. "
                    "The file needs one row for each hour, in order."
                )
            if hour == hours[0]:
                raise row.error("a second year starts here. Keep one year in the file.")
        hours.append(hour)
    return np.array(hours, dtype=np.intp)


def _bridge_gaps(values: Floats, field: _Field, records: list[_Row]) -> Floats:
    missing = np.isnan(values)
    for first, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
        if end - first > _LONGEST_BRIDGED_HOURS or missing.all():
            raise records[first].error(
                f"the {field.label} (field {field.column + 1}) is missing for {end - first} h "
                f"from here. Gaps of up to {_LONGEST_BRIDGED_HOURS} h are bridged; fill this one."
            )
    known = values[~missing]
    if field is _FIELDS["wind_direction_deg"]:
        known = np.unwrap(known, period=360)
    return np.interp(np.arange(values.size), np.flatnonzero(~missing), known)

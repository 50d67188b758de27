"""`--weather` as a table or a logger's file. The simulator reads an EPW file itself."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thermorig.daq import units
from thermorig.daq.bench.model import Bench
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.sheet import is_workbook
from thermorig.daq.files.text import stream_lines
from thermorig.daq.sensors.converter import Floats
from thermorig.sim_hardware.models.model import Series, WeatherTable

if TYPE_CHECKING:
    from thermorig.daq.importing.columns import Column

_EPW_HEADER = re.compile(r'(?i)\W*(DESIGN CONDITIONS|DATA PERIODS)"?\s*[,;\t]')
_LONGEST_BRIDGED_S = 6 * 3600.0


class _Quantity(NamedTuple):
    names: str
    """A pattern for a column's name, in lower case and with _ between words."""
    unit: str
    lowest: float
    highest: float
    usual_name: str = ""
    """Only for those that a file must have."""


_QUANTITIES = {
    "t_air": _Quantity(
        r"t_?(outdoor|out|air|amb|ext)|temp_air|air_?t[cf]?|dry_?bulb"
        r"|((air|outdoor|ambient)_?)?temp(erature)?",
        "°C", -70, 70, "t_outdoor",
    ),
    "global_horizontal": _Quantity(
        "g_horizontal|ghi|global(_horizontal)?(_irradiance|_radiation)?|slrk?w",
        "W/m²", -50, 1800, "g_horizontal",
    ),
    "diffuse_horizontal": _Quantity("g_diffuse|dhi|diffuse(_horizontal)?", "W/m²", -50, 1800),
    "global_vertical": _Quantity("g_vertical|global_vertical", "W/m²", -50, 1800),
    "humidity_percent": _Quantity("rh(_outdoor)?|(relative_)?humidity", "%", 0, 110),
    "wind_speed": _Quantity("wind(_?speed)?|ws(_ms|_mph)?", "m/s", 0, 75),
    "wind_direction_deg": _Quantity("wind_?dir(ection)?|wd", "°", 0, 360),
}  # fmt: skip


@dataclass(frozen=True)
class WeatherFile:
    path: Path
    start: datetime
    series: dict[str, Series]
    """Their times count from `start`."""
    assumptions: list[str]

    def counted_from(self, start: datetime) -> WeatherTable:
        shift_s = self.start.timestamp() - start.timestamp()
        shifted = {name: Series(s.times_s + shift_s, s.values) for name, s in self.series.items()}
        return WeatherTable(self.path, shifted)


def table_copy_name(path: Path) -> str:
    return f"weather{path.suffix.lower()}"


def read_weather_file(path: Path, bench: Bench) -> WeatherFile | None:
    """None for an EPW file."""
    if path.suffix.lower() == ".epw" or _starts_like_epw(path):
        return None
    from thermorig.daq.importing.local_time import moment
    from thermorig.daq.importing.log_file import LogFile
    from thermorig.daq.importing.options import ReadOptions

    log = LogFile(path, ReadOptions(bench_zone=bench.zone))
    columns = _choose_columns(path, log.layout.values)
    rows = log.read_whole(list(columns.values()))
    if len(rows) < 2 or not (log.times.is_dated or log.table.head.origin):
        raise InputError(
            f"{path}: weather needs two rows or more, with dates to say where the sun is. "
            "Write the times like 2026-02-15 08:00."
        )
    times_s = (rows["time"] - rows["time"][0]) / 1e6
    series = {}
    for place, (name, column) in enumerate(columns.items()):
        values = _converted(path, column, _QUANTITIES[name], rows["values"][:, place], rows["line"])
        known = ~np.isnan(values)
        if not known.any() and not _QUANTITIES[name].usual_name:
            continue
        edges_s = np.concatenate([times_s[:1], times_s[known], times_s[-1:]])
        gaps_s = np.diff(edges_s)
        if gaps_s.max() > _LONGEST_BRIDGED_S or known.sum() < 2:
            line = rows["line"][np.searchsorted(times_s, edges_s[np.argmax(gaps_s)])]
            raise InputError(
                f"{path}:{line}: {column.name} has no reading for {format_duration(gaps_s.max())} "
                "from here. Gaps of up to 6 h are bridged; fill this one."
            )
        if name == "wind_direction_deg":
            values[known] = np.unwrap(values[known], period=360.0)
        series[name] = Series(times_s, np.interp(times_s, times_s[known], values[known]))
    used = [f"{name} is '{columns[name].header}'." for name in series]
    told = [*used, *log.account.assumptions, *log.account.notes]
    # A simulation has none of the import's options, so its hints would mislead.
    told = [re.sub(r"(\. If|; see) .*--.*", ".", line) for line in told]
    return WeatherFile(path, moment(rows["time"][0]), series, told)


def _starts_like_epw(path: Path) -> bool:
    lines = () if is_workbook(path) else islice(stream_lines(path, lambda _: None), 30)
    return any(map(_EPW_HEADER.match, lines))


def _choose_columns(path: Path, columns: "list[Column]") -> "dict[str, Column]":
    chosen, problems = {}, []
    for name, quantity in _QUANTITIES.items():
        found = [
            column
            for column in columns
            if any(
                re.fullmatch(
                    rf"({quantity.names})(_avg|_mean)?", re.sub(r"\s+", "_", alias.lower())
                )
                for alias in column.aliases
            )
        ]
        if len(found) > 1:
            both = " and ".join(f"'{column.header}'" for column in found[:2])
            problems.append(f"{path}: {both} could each be the weather's {name}. Rename one.")
        elif found:
            chosen[name] = found[0]
        elif quantity.usual_name:
            problems.append(
                f"{path}: is no EPW weather file, and has no column for {name}. "
                f"Head one '{quantity.usual_name} ({quantity.unit})'."
            )
    if problems:
        raise InputError(*problems)
    return chosen


def _converted(
    path: Path, column: "Column", quantity: _Quantity, values: Floats, lines: Floats
) -> Floats:
    unit, to = column.unit or quantity.unit, quantity.unit
    try:
        values = values * units.factor(unit, to) + units.convert(0.0, unit, to)
    except ValueError as error:
        raise InputError(f"{path}: column '{column.header}': {error}") from None
    for row in np.flatnonzero((values < quantity.lowest) | (values > quantity.highest))[:1]:
        raise InputError(
            f"{path}:{lines[row]}: {column.name} is {values[row]:g} {to}, outside "
            f"{quantity.lowest:g} to {quantity.highest:g}. Check its unit, or empty the cell."
        )
    return values

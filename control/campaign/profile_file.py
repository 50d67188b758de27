"""A table of settings against time, as a spreadsheet saves it."""

import re
from pathlib import Path

from thermorig.control.campaign.programmes import Profile
from thermorig.daq import units
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.settings import out_of_range, parse_value
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.delimited import Delimited, TableFile, read_delimited

_MOST_PROBLEMS = 10
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d|\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}")


def read_profile(
    path: Path, bench: Bench, *, interpolate: bool, every_s: float | None
) -> list[Profile]:
    """The first column is the time since the step began; the others are named after parameters."""
    known = [name for name in bench.parameters if bench.variables[name].kind == "parameter"]
    table = _from_log(path, bench, known) or read_delimited(path)
    problems = [
        f"{path}: column '{name}' is not a parameter.{likely_fix(name, known)}"
        for name in table.names[1:]
        if name not in known
    ]
    if problems or len(table.names) < 2 or not table.rows:
        raise InputError(
            *problems or [f"{path}: needs a column of times, then one for each parameter."]
        )
    points: dict[str, list[tuple[float, float]]] = {name: [] for name in table.names[1:]}
    last_s = 0.0
    for line, (time, *cells) in table.rows:
        try:
            if (at_s := _seconds(table, time)) < last_s:
                raise ValueError(
                    f"'{time}' is before the row above. Count from the start of the step."
                )
            last_s = at_s
            for name, unit, cell in zip(table.names[1:], table.units[1:], cells, strict=False):
                if cell:
                    value = _value(table, bench.variables[name], cell, unit)
                    if problem := out_of_range(
                        bench.parameters[name], bench.variables[name], {name: value}
                    ):
                        raise ValueError(f"{name}: {problem}")
                    points[name].append((at_s, value))
        except ValueError as error:
            problems.append(f"{path}:{line}: {error}")
    if problems:
        raise InputError(*problems[:_MOST_PROBLEMS])
    profiles = []
    for name, column in points.items():
        variable = bench.variables[name]
        is_smooth = interpolate and not (variable.is_condition or variable.choices)
        if column:
            times_s, values = zip(*column, strict=True)
            profiles.append(Profile(name, times_s, values, is_smooth, every_s))
    return profiles


def _from_log(path: Path, bench: Bench, known: list[str]) -> Delimited | None:
    """A logger's file, or a table with dates, as seconds since its first row and settings."""
    file = TableFile(path)
    first_cells = next(file.rows(), (0, [""]))[1]
    if file.head.form == "table" and not any(_DATE.match(cell.strip()) for cell in first_cells):
        return None
    from thermorig.daq.importing.log_file import LogFile
    from thermorig.daq.importing.options import ReadOptions

    log = LogFile(path, ReadOptions(bench_zone=bench.zone))
    names = {c: next((a for a in c.aliases if a in known), c.name) for c in log.layout.values}
    if file.head.form != "table":  # a logger has other channels too
        names = {column: name for column, name in names.items() if name in known} or names
    if not set(names.values()) <= set(known):
        return Delimited(["time", *names.values()], [], [])
    if len(set(names.values())) < len(names):
        raise InputError(f"{path}:{file.head.line}: two columns set one parameter. Remove one.")
    states = {column: bench.variables[name].choices for column, name in names.items()}
    rows = log.read_whole(list(names), states)
    times_s = (rows["time"] - rows["time"][0]) / 1e6
    cells = [
        (int(row["line"]), [str(n) if n == n else "" for n in (at_s, *row["values"])])
        for at_s, row in zip(times_s, rows, strict=True)
    ]
    return Delimited(["time", *names.values()], ["s", *(column.unit for column in names)], cells)


def _seconds(table: Delimited, cell: str) -> float:
    if clock := re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", cell):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    try:
        number = table.number(cell)
    except ValueError:
        return parse_duration(cell)
    unit = table.units[0] or re.split(r"[_ /]", table.names[0])[-1]
    try:
        return number * parse_duration(f"1 {unit}")
    except ValueError:
        if number:
            raise ValueError(
                f"is '{cell}' in s, min or h? Head the column like 'time (h)'."
            ) from None
        return 0.0


def _value(table: Delimited, variable: Variable, cell: str, unit: str) -> float:
    if variable.is_condition or variable.choices:
        return parse_value(variable, cell)
    try:
        number = table.number(cell)
    except ValueError:
        return parse_value(variable, cell)
    return units.convert(number, unit or variable.unit, variable.unit)

"""A table of settings against time, as a spreadsheet saves it."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from thermorig.control.campaign.programmes import Profile
from thermorig.daq import units
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.settings import out_of_range, parse_value
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.delimited import Delimited, read_delimited

_MOST_PROBLEMS = 10


def read_profile(
    path: Path, bench: Bench, *, interpolate: bool, every_s: float | None
) -> list[Profile]:
    """The first column is the time since the step began; the others are named after parameters."""
    table = read_delimited(path)
    known = [name for name in bench.parameters if bench.variables[name].kind == "parameter"]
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


def _seconds(table: Delimited, cell: str) -> float:
    if clock := re.fullmatch(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", cell):
        return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
    if re.match(r"\d{4}-\d\d-\d\d", cell):
        with suppress(ValueError, TypeError):
            return (
                datetime.fromisoformat(cell) - datetime.fromisoformat(table.rows[0][1][0])
            ).total_seconds()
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

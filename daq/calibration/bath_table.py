"""The columns of numbers in a table of bath readings."""

import re
from contextlib import suppress
from math import isnan, nan
from pathlib import Path

import numpy as np

from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.delimited import Delimited
from thermorig.daq.sensors.converter import Floats
from thermorig.daq.units import check_unit

_BLANK = re.compile(r"(?i)|[-–—]+|nan|#?n/?a|null|none")
_CELSIUS = re.compile(r"(?i)([°º]|deg\.?)? ?C|℃")
_OVERLOAD = 1e30
"""SCPI loggers write 9.9E+37 for an open sensor."""


def read_columns(
    path: Path, table: Delimited, reference: str
) -> tuple[str, dict[str, Floats], dict[str, str]]:
    """The reference's name as the table has it, then the numbers and the unit of each column."""
    names, units = [], {}
    for header, unit in zip(table.names, table.units, strict=True):
        name = re.sub(r"[\s,]+°C$", "", header)
        names.append(name)
        units[name] = "°C" if name != header or _CELSIUS.fullmatch(unit) else unit
    alike = [name for name in names if name.casefold() == reference.casefold()]
    if reference not in names and len(alike) != 1:
        fix = likely_fix(reference, names)
        raise InputError(f"--reference: {path} has no column '{reference}'.{fix}")
    reference = reference if reference in names else alike[0]
    try:
        check_unit(units[reference])
    except ValueError as error:
        raise InputError(f"{path}: column '{reference}': {error}") from None

    cells = {}
    for place, name in enumerate(names):
        column = [(line, row[place]) for line, row in table.rows]
        filled = [cell for _, cell in column if not _BLANK.fullmatch(cell)]
        is_text = filled and not any(_readings(table, cell) for cell in filled)  # remarks, times
        if name and (name == reference or not is_text):
            cells[name] = [_checked(path, table, name, line, cell) for line, cell in column]
    _fill_down(cells[reference])
    columns: dict[str, list[float]] = {name: [] for name in cells}
    for row in zip(*cells.values(), strict=True):
        depth = max(map(len, row))
        for name, numbers in zip(cells, row, strict=True):
            filler = numbers[-1] if name == reference and len(numbers) == 1 else nan
            columns[name] += [*numbers, *[filler] * (depth - len(numbers))]
    return reference, {name: np.array(column) for name, column in columns.items()}, units


def _readings(table: Delimited, cell: str) -> list[float] | None:
    """A cell may list several, with spaces between."""
    cell = cell.replace("°C", "")
    if not cell:
        return None
    for parts in ([cell], cell.split()):
        with suppress(ValueError):
            return [n if abs(n) < _OVERLOAD else nan for n in map(table.number, parts)]
    return None


def _checked(path: Path, table: Delimited, name: str, line: int, cell: str) -> list[float]:
    if _BLANK.fullmatch(cell):
        return [nan]
    if (readings := _readings(table, cell)) is None:
        raise InputError(
            f"{path}:{line}: {name}: '{cell[:40]}' is not a number. "
            f"Write it like 12{table.decimal_mark}5, or leave the cell empty."
        )
    return readings


def _fill_down(reference: list[list[float]]) -> None:
    """Only where it is written once for each plateau. Otherwise a blank is a missing reading."""
    written = [place for place, cell in enumerate(reference) if not isnan(cell[0])]
    if len(written) > 1 and min(np.diff(written)) > 1:
        for place in range(written[0], len(reference)):
            if isnan(reference[place][0]):
                reference[place] = reference[place - 1]

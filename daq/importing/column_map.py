"""Ties a file's columns to a bench's channels."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from thermorig.daq import units
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.names import check_name
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.table_head import plain_unit
from thermorig.daq.importing.account import Account, listed
from thermorig.daq.importing.columns import Column, Layout, find_column, loosely

_TARGET = re.compile(r"(.*?)\s*(?:\[(.*)\])?", re.DOTALL)
_RESERVED = ("time", "step")


@dataclass(frozen=True)
class Tie:
    column: Column
    variable: Variable
    scale: float = 1.0
    offset: float = 0.0


def read_map(entries: Sequence[str]) -> dict[str, str]:
    """Each is COLUMN=CHANNEL, or a TOML file of such lines. Later ones win."""
    pairs: dict[str, str] = {}
    for entry in entries:
        column, equals, target = entry.rpartition("=")
        if equals and not entry.lower().endswith(".toml"):
            pairs[column.strip()] = target.strip()
            continue
        document = Document(Path(entry))
        for column, value in document.data.items():
            if isinstance(value, str):
                pairs[column] = value.strip()
            else:
                document.problem((column,), 'write it as "COLUMN" = "CHANNEL", both in quotes.')
        document.raise_problems()
    return pairs


def tie_columns(
    path: Path, layout: Layout, bench: Bench | None, pairs: Mapping[str, str], account: Account
) -> list[Tie]:
    """Without a bench, every column of readings is a channel, and the map only renames."""
    columns = [_named(column) for column in layout.values]
    known = {variable.name: variable for variable in bench.logged} if bench else {}
    wanted: dict[Column, tuple[str, str]] = {}
    problems = []
    for written, target in pairs.items():
        match = _TARGET.fullmatch(target)
        assert match
        try:
            column = find_column([*columns, *layout.bookkeeping], written)
            if bench and match[1] and match[1] not in known:
                raise ValueError(
                    f"the bench has no channel '{match[1]}'.{likely_fix(match[1], known)}"
                )
            if match[1] and not bench:
                check_name(match[1])
            wanted[column] = match[1], plain_unit(match[2]) if match[2] else ""
        except ValueError as error:
            problems.append(f"--map {written}={target}: {error}")
    taken = {name for name, _ in wanted.values()}
    by_loose = {loosely(name): name for name in known if name not in taken}
    for column in columns:
        if column not in wanted and bench:
            exact = [alias for alias in column.aliases if alias in known and alias not in taken]
            alike = [by_loose[key] for key in map(loosely, column.aliases) if key in by_loose]
            if exact or alike:
                wanted[column] = (exact + alike)[0], ""
        elif column not in wanted:
            wanted[column] = _free_name(column, columns, taken), ""

    ties: dict[str, Tie] = {}
    for column, (name, unit) in sorted(wanted.items(), key=lambda entry: entry[0].place):
        try:
            if name in ties:
                other = ties[name].column.header
                raise ValueError(f"so is '{other}'. Leave one out: --map '{column.header}='.")
            if name and bench:
                ties[name] = _converting(column, unit, known[name], account)
            elif name:
                told = "" if name == column.name else column.header
                ties[name] = Tie(column, Variable(name, 0, "measured", unit or column.unit, told))
        except ValueError as error:
            problems.append(f"{path}: '{column.header}' is tied to {name}, but {error}")
    if not ties and not problems:
        problems.append(
            f"{path}: none of its columns is tied to a channel. Add --map COLUMN=CHANNEL. "
            f"Its columns are: {listed([column.name for column in columns])}."
        )
    if problems:
        raise InputError(*problems)
    tied = {tie.column for tie in ties.values()}
    if rest := [column.name for column in columns if column not in tied]:
        account.findings.append(f"Columns tied to no channel, and left out: {listed(rest, 50)}.")
    if rest := [column.header for column in layout.bookkeeping if column not in tied]:
        account.findings.append(f"Columns that are not readings: {listed(rest, 4)}.")
    return list(ties.values())


def _named(column: Column) -> Column:
    name = column.name or f"column {column.place + 1}"
    return Column(column.place, column.header or name, name, column.unit)


def _free_name(column: Column, columns: Sequence[Column], taken: set[str]) -> str:
    is_shared = any(c.name == column.name and c.header != column.header for c in columns)
    # Parquet readers take a dot for a path.
    base = (column.header if is_shared else column.name).rstrip(".").replace(".", "_")
    name = base = base or f"column {column.place + 1}"
    number = 1
    while name in taken or name in _RESERVED:
        name = f"{base}_{(number := number + 1)}"
    taken.add(name)
    return name


def _converting(column: Column, told_unit: str, variable: Variable, account: Account) -> Tie:
    unit, to = told_unit or column.unit, variable.unit
    if unit == to or not to or variable.is_condition or variable.choices:
        return Tie(column, variable)
    if not unit:
        account.assume("Columns without a unit are taken in that of their channel.")
        return Tie(column, variable)
    say_unit = f"If its unit is another, say so: --map '{column.name}={variable.name} [{to}]'."
    try:
        scale, offset = units.factor(unit, to), units.convert(0.0, unit, to)
    except ValueError as error:
        raise ValueError(f"{error} {say_unit}") from None
    if to == "K" and offset:  # benches keep K for differences
        account.assume(
            f"'{column.header}' is taken as a difference, since {variable.name} is in K."
        )
        offset = 0.0
    if (scale, offset) != (1.0, 0.0):
        account.assume(f"'{column.header}' is converted from {unit} to {to}.")
    return Tie(column, variable, scale, offset)

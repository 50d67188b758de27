"""Writes an export in the format that its name asks for."""

from dataclasses import dataclass
from pathlib import Path

from thermorig.daq.destination import writing
from thermorig.daq.errors import InputError
from thermorig.daq.export.csv_file import write_csv
from thermorig.daq.export.selection import Request, select
from thermorig.daq.export.table import Table
from thermorig.daq.export.workbook import write_xlsx
from thermorig.daq.runs.reader import Run


@dataclass(frozen=True)
class Exported:
    rows: int
    channels: list[str]
    timezone: str
    damaged: list[str]
    """The run's files whose readings it lacks."""


def export_run(
    run: Run,
    path: Path,
    request: Request | None = None,
    *,
    decimal_comma: bool = False,
    overwrite: bool = False,
) -> Exported:
    """The file's ending chooses the format. A workbook's numbers need no `decimal_comma`."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: can't tell the format. End the name with .csv or .xlsx.")
    selection = select(run, request or Request())
    with writing(path, overwrite=overwrite) as scratch:
        table = Table(run, selection)
        if suffix == ".csv":
            rows = write_csv(table, scratch, decimal_comma=decimal_comma)
        else:
            rows = write_xlsx(table, scratch)
    return Exported(rows, selection.channels, selection.zone.key, list(run.damaged))

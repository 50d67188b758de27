"""Writes an export as an Excel workbook, a row at a time."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.errors import InputError
from thermorig.daq.export.table import Table, wall_clock
from thermorig.daq.results.evaluation import FIGURES

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384

Rows = Iterator[Sequence[Any]]


def write_xlsx(table: Table, path: Path) -> int:
    """Returns the number of rows of data."""
    if len(table.headings) + 2 > SHEET_COLUMNS:
        raise InputError(f"Excel holds {SHEET_COLUMNS:,} columns. Choose fewer with --channels.")
    when = ["time", table.heading("utc_offset", "h")]
    with TemporaryDirectory(ignore_cleanup_errors=True) as spool:
        book = _Book(path, spool, table.has_fractions)
        rows = book.add("data", when + table.headings, _data(table))
        figures = ["value", "unit", "uncertainty (95 %)", "standard uncertainty", "worst case"]
        periods = ["by", "period", "start", "end", "result"]
        book.add("results", [*periods, *figures, "coverage", "budget"], _results(table))
        told = [str(name) for name in table.run.events.columns if name != "time"]
        book.add("events", when + told, _events(table))
        book.add("info", ["item", "value", "unit", "kind", "description"], _info(table))
        book.close()
    return rows


class _Book:
    def __init__(self, path: Path, spool: str, has_fractions: bool) -> None:
        options = {"constant_memory": True, "tmpdir": spool, "use_zip64": True}
        self._book = xlsxwriter.Workbook(str(path), options)
        self._bold = self._book.add_format({"bold": True})
        date = "yyyy-mm-dd hh:mm:ss" + (".000" if has_fractions else "")
        self._date = self._book.add_format({"num_format": date})

    def add(self, name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> int:
        """What does not fit goes on in `name 2`, `name 3` and so on."""
        sheet, count = self._sheet(name, headings), 0
        for row in rows:
            full_sheets, line = divmod(count, SHEET_ROWS - 1)
            if full_sheets and not line:
                sheet = self._sheet(f"{name} {full_sheets + 1}", headings)
            self._write(sheet, line + 1, row)
            count += 1
        return count

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None

    def _sheet(self, name: str, headings: Sequence[str]) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.freeze_panes(1, 1)
        for place, heading in enumerate(headings):
            is_wide = heading in ("time", "start", "end", "item", "result", "source")
            width = 50 if heading == "message" else 23 if is_wide else max(len(heading) + 2, 12)
            sheet.set_column(place, place, width)
        self._write(sheet, 0, headings, self._bold)
        return sheet

    def _write(self, sheet: Any, line: int, row: Sequence[Any], style: Any = None) -> None:
        """By type, never by guess: so no text becomes a formula or a link."""
        for place, value in enumerate(row):
            if isinstance(value, float | int):
                if isfinite(value):
                    sheet.write_number(line, place, value)
            elif isinstance(value, datetime):
                sheet.write_datetime(line, place, value, self._date)
            elif isinstance(value, str) and value:
                # XlsxWriter takes <r>…</r> for its own markup, and would not escape it.
                is_markup = value.startswith("<r>") and value.endswith("</r>")
                sheet.write_string(line, place, f" {value}" if is_markup else value, style)


def _timed(times: Any, rows: Iterable[Sequence[Any]], table: Table) -> Rows:
    local, offsets_h = wall_clock(times, table.selection.zone)
    for time, offset_h, row in zip(local.to_pydatetime(), offsets_h.tolist(), rows, strict=True):
        yield [time, offset_h, *row]


def _data(table: Table) -> Rows:
    for piece in table.pieces():
        rows = ([*step, *row] for *step, row in zip(*piece.steps, piece.cells, strict=True))
        yield from _timed(piece.times, rows, table)


def _results(table: Table) -> Rows:
    if not (table.run.folder / BENCH_FILE).is_file():
        return
    try:
        results = table.run.results
    except InputError as error:  # the data is still worth having
        yield [f"The results can't be worked out. {error}"]
        return
    for row in results.to_dict("records"):
        ends = (row[e].tz_convert(table.selection.zone).tz_localize(None) for e in ("start", "end"))
        budget = "; ".join(f"{name} {100 * share:.1f} %" for name, share in row["budget"].items())
        yield [row["by"], row["period"], *ends, row["result"], *(row[f] for f in FIGURES), budget]


def _events(table: Table) -> Rows:
    events, selection = table.run.events, table.selection
    if selection.start:
        events = events[events["time"] >= selection.start]
    if selection.end:
        events = events[events["time"] <= selection.end]
    return _timed(events["time"], events.drop(columns="time").to_numpy(object).tolist(), table)


def _info(table: Table) -> Rows:
    info, selection = table.run.info, table.selection
    yield ["run", table.run.folder.resolve().name]
    yield ["times are in", selection.zone.key]
    for name in table.run.damaged:
        yield ["damaged, and left out", name]
    for option in ("start", "end", "resample"):
        if written := getattr(selection.request, option):
            yield [f"export {option}", written]
    for key, value in info.items():
        if key != "channels":
            is_plain = isinstance(value, str | float | int) and not isinstance(value, bool)
            yield [key, value if is_plain else json.dumps(value, ensure_ascii=False)]
    for name in selection.channels:
        channel = info["channels"][name]
        states = ", ".join(f"{n} = {state}" for n, state in enumerate(channel.get("states", ())))
        described = "; ".join(filter(None, (channel.get("description"), states)))
        yield ["channel", name, channel["unit"], channel["kind"], described]

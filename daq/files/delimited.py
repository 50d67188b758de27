"""A table, as loggers, spreadsheets and people save it: delimited text, or xlsx."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import chain, islice
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.files import labview
from thermorig.daq.files.decimals import find_decimal_mark, parse_number
from thermorig.daq.files.rows import COMMENT, Row, RowSplitter, tidy, trimmed
from thermorig.daq.files.sheet import is_workbook, sheet_lines, sheet_names
from thermorig.daq.files.table_head import Head, find_head
from thermorig.daq.files.text import stream_lines

LARGEST_TABLE_BYTES = 20_000_000
_HEAD_LINES = 1500
_HEAD_CHARACTERS = 2_000_000


class TableFile:
    """Of any size: only its first lines are held."""

    def __init__(self, path: Path, sheet: str | None = None) -> None:
        self.path = path
        self.advance: Callable[[float], None] = lambda _: None
        """Hears what share of the file `rows` has read."""
        self.zone: tzinfo = UTC
        """Of the times at which LabVIEW's segments begin."""
        self.fold = 0
        """1 if those in the repeated hour of autumn are all in its second pass."""
        self.sheets = sheet_names(path) if is_workbook(path) else []
        if sheet and not self.sheets:
            raise InputError(f"{path}: is not a workbook, so it has no sheet '{sheet}'.")
        for name in [sheet] if sheet else self.sheets or [""]:
            self.sheet = name
            lines = self._first_lines()
            if found := self._find_head(lines):
                break
        else:
            raise InputError(
                f"{path}:1: no table found. It needs a line of column names, then rows of values, "
                "separated by commas, semicolons or tabs."
            )
        self.separator, self.head = found
        if self.sheets:
            self.head = replace(self.head, decimal_mark=".")
        self.preamble = "".join(lines[: self.head.line - 1]).removesuffix("\n")
        self.splitter = RowSplitter(path, (), self.separator)
        """That of the latest call of `rows`."""
        self.repeated_headers = 0

    def rows(self) -> Iterator[Row]:
        """Those below the header, of whatever length, with untrimmed cells."""
        head, skipped = self.head, max(self.head.last_line - 1, 0)
        lines: Iterator[str] = islice(self._lines(), skipped, None)
        if head.last_line:  # the header may be written as a comment
            lines = chain([next(lines).lstrip("#/")], lines)
        self.splitter = RowSplitter(self.path, lines, self.separator, skipped + 1)
        self.repeated_headers = 0
        if head.form == labview.FORM:
            yield from labview.labview_rows(self.path, head, self.splitter, self.zone, self.fold)
            return
        place, name = next((place, cell) for place, cell in enumerate(head.cells) if cell)
        for row in self.splitter:
            line, cells = row
            if line <= head.last_line:
                continue
            if len(cells) <= place or name not in cells[place] or not self._is_header(row, place):
                yield row

    def _is_header(self, row: Row, place: int) -> bool:
        """Of a second file, joined to the first."""
        cells, header = trimmed(tidy(row[1])), self.head.cells
        if cells == header:
            self.repeated_headers += 1
        elif (
            cells[place] == header[place] and not header[place][0].isdigit() and cells[place + 1 :]
        ):
            raise InputError(f"{self.path}:{row[0]}: the columns change here. Split the file.")
        return cells == header

    def _lines(self) -> Iterator[str]:
        if self.sheet:
            return sheet_lines(self.path, self.sheet, self.advance)
        return stream_lines(self.path, self.advance)

    def _first_lines(self) -> list[str]:
        lines, size = [], 0
        for line in islice(self._lines(), _HEAD_LINES):
            lines.append(line)
            if (size := size + len(line)) > _HEAD_CHARACTERS:
                break
        return lines

    def _find_head(self, lines: list[str]) -> tuple[str, Head] | None:
        separators = "\t" if self.sheet else "\t;,"
        if lines and (declared := re.fullmatch(r'(?i)"?sep=(.)"?[\s,;]*', lines[0])):
            separators, lines = declared[1], ["\n", *lines[1:]]
        # numpy writes the names as the last of the comments at the top.
        top = next((n for n, line in enumerate(lines) if not COMMENT.match(line)), 0)
        uncommented = [*lines[: top - 1], lines[top - 1].lstrip("#/ "), *lines[top:]] if top else []
        open_quote = None
        for text in (lines, uncommented):
            for separator in separators:
                rows: list[Row] = []
                try:
                    for line, cells in RowSplitter(self.path, text, separator):
                        rows += [(line, cells)] if any(cells := tidy(cells)) else []
                except InputError as error:  # `rows` tells of it, if this is the right separator
                    open_quote = error
                if head := labview.labview_head(self.path, rows) or find_head(rows):
                    return separator, head
        if open_quote:
            raise open_quote
        return None


@dataclass(frozen=True)
class Delimited:
    names: list[str]
    """The headers, without their unit."""
    units: list[str]
    rows: list[Row]
    """The line number, and a trimmed cell for each name."""
    decimal_mark: str = "."
    preamble: str = ""
    """The title and comment lines above the header."""
    form: str = "table"

    def number(self, cell: str) -> float:
        return parse_number(cell, self.decimal_mark)


def read_delimited(path: Path) -> Delimited:
    """A small table, whole. Every row must be sound."""
    file = TableFile(path)
    if path.stat().st_size > LARGEST_TABLE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {LARGEST_TABLE_BYTES // 10**6} MB.")
    head, names = file.head, file.head.names
    body = [(line, cells) for line, row in file.rows() if any(cells := tidy(row))]
    _check_widths(path, body, len(names), file.separator)
    kept = [i for i, name in enumerate(names) if name or any(cells[i] for _, cells in body)]
    body = [(line, [cells[i] for i in kept]) for line, cells in body]
    for name, count in Counter(filter(None, names)).items():
        if count > 1 and head.form == "table":
            raise InputError(f"{path}:{head.line}: two columns are named '{name}'. Rename one.")
    return Delimited(
        [names[i] for i in kept],
        [head.units[i] for i in kept],
        body,
        head.decimal_mark or find_decimal_mark(path, body, file.separator) or ".",
        file.preamble,
        head.form,
    )


def width_problem(cells: list[str], width: int, separator: str) -> str:
    if len(cells) < width:
        fix = "Complete the row, remove it, or start it with # if it is a remark."
    elif any(cell.strip() for cell in cells[width:]):
        commas = ", or with decimal commas, separate the columns by ;" * (separator == ",")
        fix = f"Give every column a name{commas}."
    else:
        return ""
    count = len(cells) if len(cells) < width else len(trimmed(cells))
    return f"has {count} cell(s) for {width} column names. {fix}"


def _check_widths(path: Path, body: list[Row], width: int, separator: str) -> None:
    for line, cells in body:
        if problem := width_problem(cells, width, separator):
            raise InputError(f"{path}:{line}: {problem}")

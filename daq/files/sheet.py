"""A sheet of an xlsx workbook, as lines of tab-separated text."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from thermorig.daq.errors import InputError, likely_fix

_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d+,\d+")


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}.") from None
    if mark == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an old or a locked workbook. Save it as plain .xlsx.")
    return mark == b"PK\x03\x04"


def sheet_names(path: Path) -> list[str]:
    """Those that are not hidden come first."""
    with path.open("rb") as file, closing(_open(path, file)) as book:
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        return [sheet.title for sheet in sheets]


def sheet_lines(path: Path, name: str, advance: Callable[[float], None]) -> Iterator[str]:
    """A formula gives the value that was saved with it."""
    with path.open("rb") as file, closing(_open(path, file)) as book:
        if name not in (names := [sheet.title for sheet in book.worksheets]):  # not its charts
            raise InputError(f"{path}: has no sheet '{name}'.{likely_fix(name, names)}")
        sheet = book[name]
        height, width = sheet.max_row or 1, 0
        sheet.reset_dimensions()  # some programs state too few rows
        try:
            for number, row in enumerate(sheet.iter_rows(values_only=True)):
                advance(min(number / height, 1.0))
                width = max(width, len(row))
                yield "\t".join([*map(_text, row), *[""] * (width - len(row))]) + "\n"
        except Exception as error:  # whatever zipfile, zlib or the XML parser raises
            raise InputError(f"{path}: the workbook is damaged: {error}.") from None


def _open(path: Path, file: Any) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we don't read
            return openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception:
        raise InputError(
            f"{path}: is a zip archive or a damaged workbook. Unpack it, or save it as .xlsx."
        ) from None


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if not isinstance(value, str):
        return str(value)
    text = " ".join(value.split())
    if _DECIMAL_COMMA.fullmatch(text):
        return text.replace(",", ".")
    return '"' + text.replace('"', '""') + '"' if '"' in text else text

"""Writes an export as CSV."""

import csv
from collections.abc import Sequence
from io import StringIO
from pathlib import Path

import numpy as np

from thermorig.daq.export.table import Table, wall_clock

_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE_END = csv.excel.lineterminator
_NUMBER = "%.12g"
"""More digits than any instrument has, without the noise of binary fractions."""


def write_csv(table: Table, path: Path, *, decimal_comma: bool) -> int:
    """Returns the number of rows. `decimal_comma` gives what Excel expects in most of Europe."""
    point, separator = (",", ";") if decimal_comma else (".", ",")
    headings = ["time", table.heading("utc_offset", "h")] if decimal_comma else ["time"]
    form = "".join(separator + ("%s" if is_word else _NUMBER) for is_word in table.is_worded)
    rows = 0
    # Without the byte order mark, Excel shows °C as Â°C.
    with path.open("w", encoding="utf-8-sig" if decimal_comma else "utf-8", newline="") as file:
        file.write(_joined([*headings, *map(as_text, table.headings)], separator) + _LINE_END)
        for piece in table.pieces():
            local, offsets_h = wall_clock(piece.times, table.selection.zone)
            stamps = np.datetime_as_string(local.to_numpy(), "us" if table.has_fractions else "s")
            zoned = zip(stamps.tolist(), offsets_h.tolist(), strict=True)
            if decimal_comma:  # a T or an offset would turn the date into text
                times = [f"{s[:23]};{h:g}".replace("T", " ").replace(".", ",") for s, h in zoned]
            else:
                times = [stamp + _offset(hours) for stamp, hours in zoned]
            for steps in piece.steps:
                cells = {step: _joined(["", as_text(step)], separator) for step in set(steps)}
                times = [time + cells[step] for time, step in zip(times, steps, strict=True)]
            # No word for a quality holds "nan" or a point.
            file.writelines(
                time + (form % tuple(row)).replace("nan", "").replace(".", point) + _LINE_END
                for time, row in zip(times, piece.cells, strict=True)
            )
            rows += len(times)
    return rows


def _joined(cells: Sequence[str], separator: str) -> str:
    csv.writer(line := StringIO(), delimiter=separator).writerow(cells)
    return line.getvalue().removesuffix(_LINE_END)


def _offset(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    return f"{'-' if hours < 0 else '+'}{minutes // 60:02d}:{minutes % 60:02d}"


def as_text(text: str) -> str:
    """Quotes don't stop a spreadsheet from running a formula; an apostrophe does."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

"""Writes an export as CSV."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermorig.daq.export.table import Table, wall_clock

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(table: Table, path: Path, *, decimal_comma: bool) -> int:
    """Returns the number of rows. `decimal_comma` gives what Excel expects in most of Europe."""
    point = "," if decimal_comma else "."
    headings = ["time", table.heading("utc_offset", "h")] if decimal_comma else ["time"]
    rows = 0
    # Without the byte order mark, Excel shows °C as Â°C.
    with path.open("w", encoding="utf-8-sig" if decimal_comma else "utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
        writer.writerow(headings + [as_text(column.heading) for column in table.columns])
        for frame in table.frames():
            local, offsets_h = wall_clock(frame.index, table.selection.zone)
            stamps = np.datetime_as_string(local.to_numpy(), "us" if table.has_fractions else "s")
            if decimal_comma:  # a T or an offset would turn the date into text
                times = [stamp[:23].replace("T", " ").replace(".", ",") for stamp in stamps]
                columns = [times, _numbers(offsets_h, point)]
            else:
                columns = [[s + _offset(h) for s, h in zip(stamps, offsets_h, strict=True)]]
            for _, column in frame.items():
                if pd.api.types.is_numeric_dtype(column):
                    columns.append(_numbers(column.to_numpy(float), point))
                else:
                    columns.append([as_text(t) if isinstance(t, str) else "" for t in column])
            writer.writerows(zip(*columns, strict=True))
            rows += len(frame)
    return rows


def _numbers(values: Any, point: str) -> list[str]:
    """Twelve digits: more than any instrument has, without the noise of binary fractions."""
    text = ("%.12g\n" * len(values)) % tuple(values.tolist())
    return text.replace("nan", "").replace(".", point).split("\n")[:-1]


def _offset(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    return f"{'-' if hours < 0 else '+'}{minutes // 60:02d}:{minutes % 60:02d}"


def as_text(text: str) -> str:
    """Quotes don't stop a spreadsheet from running a formula; an apostrophe does."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text

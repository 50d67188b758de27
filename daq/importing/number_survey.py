"""How each column of a file writes its numbers: the evidence on what 4,740 means there."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.columns import Column

_FORMS = {
    ("doubtful", "."): r"[1-9]\d{0,2}\.\d{3}",
    ("doubtful", ","): r"[1-9]\d{0,2},\d{3}",
    ("decimal", "."): r"[\d '’\xa0]*\.\d+(?:[eE][-+]?\d+)?",
    ("decimal", ","): r"[\d '’\xa0]*,\d+(?:[eE][-+]?\d+)?",
    ("whole", ""): r"\d+",
    ("grouped", "."): r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?",
    ("grouped", ","): r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?",
}
"""A cell is of the first that fits."""
_KINDS = list(_FORMS)
_NO_NUMBER = len(_KINDS)
_SIGN, _UNIT = "[-+−]? *", r"(?: *[^\d\s.,:/eE-]\S*)?"
_MOST_MEETINGS = 50
_NEAR_AS_THOUSANDS, _NEAR_AS_DECIMALS = 5.0, 1.5


@dataclass
class Evidence:
    """Of one column, on one mark."""

    doubtful: int = 0
    """Cells like 4,740."""
    decimal: int = 0
    """Cells like 4,74 or 0,740, where the mark can only be decimal."""
    grouped: int = 0
    """Cells like 1,234,567 or 1,234.5, where it can only be for thousands."""
    first: tuple[int, str] = (0, "")
    """The line and text of the first doubtful cell."""
    is_padded: bool = False
    """Whether one ends in 0. A program that writes 812 for 812,000 would write 4,74."""
    meetings: int = 0
    """How often a doubtful cell is next to a number without this mark."""
    as_thousands: int = 0
    """Those where the two are close if the mark is for thousands: 955 and 1,020."""
    as_decimals: int = 0
    """Those where they are close if it is decimal: 20 and 20,125."""


@dataclass
class ColumnSurvey:
    marks: dict[str, Evidence] = field(default_factory=lambda: {".": Evidence(), ",": Evidence()})
    wholes: set[str] = field(default_factory=set)
    """The first few different whole numbers."""
    last: tuple[int, str] = (_NO_NUMBER, "")
    """The kind and text of its latest number."""

    def add(self, batch: Batch, column: Column, kinds: Any) -> None:
        if not len(rows := np.flatnonzero(kinds != _NO_NUMBER)):
            return
        counts = Counter(dict(zip(_KINDS, np.bincount(kinds).tolist(), strict=False)))
        cells = batch.column(column.place)

        def of_kind(form: str, mark: str) -> Any:
            return kinds == _KINDS.index((form, mark))

        if counts["whole", ""] and len(self.wholes) < 3:
            self.wholes.update(cells.filter(of_kind("whole", "")).unique()[:3].to_pylist())
        for mark, seen in self.marks.items():
            if counts["doubtful", mark] and not seen.doubtful:
                row = int(np.argmax(of_kind("doubtful", mark)))
                seen.first = int(batch.lines[row]), cells[row].as_py()
            if counts["doubtful", mark] and not seen.is_padded:
                doubtful = cells.filter(of_kind("doubtful", mark))
                seen.is_padded = pc.any(pc.match_substring_regex(doubtful, r"[.,]\d\d0")).as_py()
            seen.doubtful += counts["doubtful", mark]
            seen.decimal += counts["decimal", mark]
            seen.grouped += counts["grouped", mark]
            if seen.doubtful and seen.meetings < _MOST_MEETINGS:
                self._compare_neighbours(mark, cells, rows, kinds[rows])
        self.last = int(kinds[rows[-1]]), cells[int(rows[-1])].as_py()

    def _compare_neighbours(self, mark: str, cells: pa.Array, rows: Any, kinds: Any) -> None:
        seen, kinds = self.marks[mark], np.append(self.last[0], kinds)
        is_plain = np.array([*(m != mark and form != "grouped" for form, m in _KINDS), False])
        doubtful, plain = kinds == _KINDS.index(("doubtful", mark)), is_plain[kinds]
        meetings = np.flatnonzero((doubtful[:-1] & plain[1:]) | (plain[:-1] & doubtful[1:]))
        for at in meetings[:_MOST_MEETINGS].tolist():
            before = cells[int(rows[at - 1])].as_py() if at else self.last[1]
            pair = as_decimals(before), as_decimals(cells[int(rows[at])].as_py())
            own, neighbour = pair if doubtful[at] else pair[::-1]
            ratio = neighbour / own
            seen.meetings += 1
            seen.as_thousands += 1 / _NEAR_AS_THOUSANDS < ratio / 1000 < _NEAR_AS_THOUSANDS
            seen.as_decimals += 1 / _NEAR_AS_DECIMALS < ratio < _NEAR_AS_DECIMALS


def as_decimals(cell: str) -> float:
    """A surveyed cell's value, if its one mark is decimal."""
    text = re.sub(r"[ '’\xa0]", "", cell).replace("−", "-").replace(",", ".")
    number = re.match(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?", text)
    assert number
    return float(number[0])


class NumberSurvey:
    def __init__(self, columns: Sequence[Column], no_values: Sequence[float]) -> None:
        """`no_values` stand for a missing reading, and tell nothing of the others."""
        self.columns = {column: ColumnSurvey() for column in columns}
        self._no_values = pa.array([f"{value:g}" for value in no_values])

    def depends(self, column: Column) -> bool:
        """Whether any of its cells so far is read differently in another notation."""
        return any(seen.doubtful or seen.grouped for seen in self.columns[column].marks.values())

    def add(self, batch: Batch) -> None:
        kinds = np.full(len(batch.cells), _NO_NUMBER, np.uint8)
        table = kinds.reshape(len(batch.lines), -1)
        is_left = np.zeros(table.shape, bool)
        is_left[:, [column.place for column in self.columns]] = True
        left = np.flatnonzero(is_left.ravel() & ~np.asarray(pc.is_in(batch.cells, self._no_values)))
        cells = batch.cells.take(left)
        for kind, form in enumerate(_FORMS.values()):
            fits = np.asarray(pc.match_substring_regex(cells, f"^{_SIGN}{form}{_UNIT}$"))
            if fits.any():
                kinds[left[fits]] = kind
                left, cells = left[~fits], cells.filter(~fits)
        for column, survey in self.columns.items():
            survey.add(batch, column, table[:, column.place])

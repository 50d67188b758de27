"""A table's rows, some thousands at a time, as columns of text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.files.delimited import TableFile, width_problem
from thermorig.daq.files.rows import Row
from thermorig.daq.importing.account import Account
from thermorig.daq.importing.stamps import Micros

BATCH_CELLS = 200_000
_COMPARED_ROWS = 20


@dataclass(frozen=True)
class Batch:
    lines: Micros
    places: Micros
    """Among the file's rows, counting the broken and the empty ones."""
    cells: pa.Array
    """Row after row."""

    def column(self, place: int) -> pa.Array:
        width = len(self.cells) // len(self.lines)
        return self.cells.take(np.arange(place, len(self.cells), width))


class Batches:
    def __init__(self, table: TableFile, least_width: int) -> None:
        """Rows of `least_width` cells are whole: they lack only what the file seldom has."""
        self._table, self.least_width = table, least_width
        self.first_problem = ""
        """Of a row of the wrong length."""

    def read(self, account: Account) -> Iterator[Batch]:
        table, width = self._table, len(self._table.head.cells)
        rows = ((n + table.splitter.empty_rows, row) for n, row in enumerate(table.rows()))
        recent = list[Row]()
        while chunk := list(islice(rows, max(BATCH_CELLS // width, 1))):
            recent += [row for _, row in chunk[-_COMPARED_ROWS - 1 :]]
            recent = recent[-_COMPARED_ROWS - 1 :]
            if (line := recent[-1][0]) == table.splitter.unended_line:
                if self._is_cut(recent):
                    account.leave_out("cut_short", [line])
                    chunk.pop()
                else:
                    account.assume(f"Line {line} has no line end, and is taken to be whole.")
            lines, places, cells = [], [], list[str]()
            for place, (line, row) in chunk:
                if len(row) == width or self._mend(line, row, account):
                    lines.append(line)
                    places.append(place)
                    cells += row
            if lines:
                text = pc.utf8_trim(pa.array(cells, pa.string()), " \t\n\xa0\ufeff\u200b")
                yield Batch(np.array(lines, np.int64), np.array(places, np.int64), text)
        account.leave_out("header", [], table.repeated_headers)
        account.leave_out("comment", [], table.splitter.comments)

    def _mend(self, line: int, row: list[str], account: Account) -> bool:
        width = len(self._table.head.cells)
        if len(row) >= self.least_width:
            row += [""] * (width - len(row))
        if problem := width_problem(row, width, self._table.separator):
            self.first_problem = self.first_problem or f"{self._table.path}:{line}: {problem}"
            account.leave_out("wrong_length", [line])
        else:
            del row[width:]
        return not problem

    def _is_cut(self, recent: list[Row]) -> bool:
        """Whether the last row lacks cells, or ends in less than the rows above it do."""
        *above, last = (cells for _, cells in recent)
        if len(last) < self.least_width or self._table.splitter.ends_in_quotes:
            return True
        others = [row[len(last) - 1].strip() for row in above if len(row) >= len(last)]
        cell = last[-1].strip()
        if len(others) < 2 or not all(others):
            return False
        if not cell or re.fullmatch(r"[-+]|[-+\d.,]*\d([.,]|[eE][-+]?)", cell):
            return True
        if not re.fullmatch(r"[-+\d.,:/ eET]+", cell) or cell == "0":
            return False
        shape, *shapes = (re.sub(r"\d", "0", text.lstrip("+-")) for text in (cell, *others))
        is_shorter = all(other != shape and other.startswith(shape) for other in shapes)
        # 21 after 20.5 is how people type. 2 after 20.5 is not, nor 21.5 after a page of 20.53.
        lacks_digits = all(other.startswith(f"{shape}0") for other in shapes) and shape.isdigit()
        return is_shorter and (len(others) >= _COMPARED_ROWS or (lacks_digits and cell[0] != "9"))

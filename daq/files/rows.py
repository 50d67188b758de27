"""Lines of text, split into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from thermorig.daq.errors import InputError

Row = tuple[int, list[str]]
"""A line number, and the cells."""

# But not #N/A, nor a column named #.
COMMENT = re.compile(r'\s*"?(#(?![A-Z/]{3,}|"?\s*[,;\t])|//|```)')
_MOST_LINES_IN_A_ROW = 50


class RowSplitter:
    """Gives the rows that hold something. Their cells are not trimmed."""

    def __init__(self, path: Path, lines: Iterable[str], separator: str, first_line: int = 1):
        self._path, self._lines, self._separator = path, lines, separator
        self._first_line = first_line
        self._pending: list[str] = []
        self.comments = 0
        self.empty_rows = 0
        """So far. They have separators, unlike empty lines."""
        self.unended_line = 0
        """The last line, once read, if it has no line end."""
        self.ends_in_quotes = False

    def __iter__(self) -> Iterator[Row]:
        reader = csv.reader(self._uncommented(), delimiter=self._separator, skipinitialspace=True)
        line, pending = self._first_line, self._pending
        try:
            for cells in reader:
                if len(pending) > 1 and self._has_swallowed_rows(cells):
                    raise csv.Error
                if pending[-1][-1:] != "\n":
                    self.unended_line = line
                    self.ends_in_quotes = bool("".join(pending).count('"') % 2)
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield line, cells
                elif len(cells) > 1:
                    self.empty_rows += 1
                line += len(pending)
                pending.clear()
        except csv.Error:
            raise InputError(
                f'{self._path}:{line}: a quote (") is never closed. Remove it.'
            ) from None

    def _uncommented(self) -> Iterator[str]:
        pending = self._pending
        for text in self._lines:
            if not pending and not text[:1].isdigit() and COMMENT.match(text):
                self.comments += 1
                text = "\n"
            elif len(pending) > _MOST_LINES_IN_A_ROW:
                raise csv.Error
            pending.append(text)
            yield text

    def _has_swallowed_rows(self, cells: list[str]) -> bool:
        """A remark may run over several lines, but those don't look like rows."""
        if sum(text.count('"') for text in self._pending) % 2:
            return True
        inner = [line for cell in cells for line in cell.split("\n")[1:]]
        return any(re.match(rf"\d.*{re.escape(self._separator)} ?[-+]?\d", line) for line in inner)


def tidy(cells: list[str]) -> list[str]:
    return [" ".join(cell.strip("\ufeff\u200b").split()) for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at its end."""
    return cells[: max((place for place, cell in enumerate(cells) if cell), default=-1) + 1]

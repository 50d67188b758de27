"""The account of an import: what was assumed, and what became of each row."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

_LEFT_OUT = {
    "cut_short": "cut short at the end of the file",
    "wrong_length": "with too few or too many cells",
    "no_time": "without a time that can be read",
    "duplicate": "the same as the row before, stamp and values",
    "repeated_stamp": "with the stamp of an earlier row, which was kept, but other values",
    "header": "repeating the header",
    "comment": "marked as a comment",
}
_LISTED_LINES = 5


class Account:
    def __init__(self) -> None:
        self.assumptions: list[str] = []
        self.findings: list[str] = []
        self.warnings: list[tuple[str, str]] = []
        """A column, and how it may have been misread."""
        self.left_out: Counter[str] = Counter()
        self.counts: Counter[str] = Counter()
        self._lines: dict[str, list[int]] = {}

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def leave_out(self, why: str, lines: Sequence[int] | Any, count: int = 0) -> None:
        if count := count or len(lines):
            self.left_out[why] += count
            listed = self._lines.setdefault(why, [])
            listed += [int(line) for line in lines[: _LISTED_LINES - len(listed)]]

    def first_line(self, why: str) -> int:
        return self._lines[why][0]

    @property
    def notes(self) -> list[str]:
        told = []
        for why, count in self.left_out.items():
            lines = self._lines[why]
            where = f" (line {', '.join(map(str, lines))}{', …' * (count > len(lines))})"
            told.append(f"Left out {counted(count, 'row')} {_LEFT_OUT[why]}{where * bool(lines)}.")
        return told + self.findings + [text for _, text in self.warnings]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more

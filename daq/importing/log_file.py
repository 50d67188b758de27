"""A logger's file, read as readings against time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError, find_decimal_mark
from thermorig.daq.files.delimited import TableFile
from thermorig.daq.importing.account import Account, counted, listed
from thermorig.daq.importing.batches import Batch, Batches
from thermorig.daq.importing.cells import CellReader
from thermorig.daq.importing.clock_timing import ClockTiming
from thermorig.daq.importing.columns import Column, find_layout
from thermorig.daq.importing.date_timing import DateTiming
from thermorig.daq.importing.number_timing import NumberTiming, PeriodTiming
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.ordering import Ordering
from thermorig.daq.importing.spool import Spool
from thermorig.daq.importing.stamps import NO_TIME, Micros
from thermorig.daq.quality import LABELS, Quality
from thermorig.daq.sensors.converter import Qualities

MOST_REMARKS = 10_000
_SAMPLE_CELLS = 20_000
_MOST_UNREAD = 0.1
_TIMINGS: dict[str, type[DateTiming | ClockTiming | NumberTiming | PeriodTiming]] = {
    "date": DateTiming,
    "clock": ClockTiming,
    "number": NumberTiming,
    "none": PeriodTiming,
}


@dataclass
class Tally:
    """Of one column's cells."""

    qualities: Any = field(default_factory=lambda: np.zeros(len(LABELS), np.int64))
    first_garbled: str = ""
    first_misspelt: str = ""
    misspelt: int = 0
    """Those that look like a number, and can't be read as one."""
    remarks: list[tuple[int, str]] = field(default_factory=list)
    """The time and the text, each time that it changes."""
    last_remark: str = ""

    @property
    def is_text(self) -> bool:
        return bool(self.qualities[Quality.GARBLED] > self.qualities[Quality.GOOD] == 0)


class LogFile:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self._options = path, options
        self.table = table = TableFile(path, options.sheet)
        self.account = Account()
        sample = list(islice(table.rows(), max(_SAMPLE_CELLS // len(table.head.cells), 50)))
        if not sample:
            raise InputError(f"{path}:{table.head.line}: there are no rows below the header.")
        self.layout = layout = find_layout(path, table.head, sample, options)
        if not layout.values:
            raise InputError(f"{path}:{table.head.line}: it has times, but no column of readings.")
        # Some programs leave out the last cells of a row when they are empty.
        lengths = Counter(len(cells) for _, cells in sample)
        usual = max(lengths, key=lambda length: (lengths[length], length))
        needed = max(column.place for column in [*layout.times, layout.values[0]]) + 1
        self._batches = Batches(table, max(min(usual, len(table.head.cells)), needed))
        self._cells = CellReader(table.head.form, options.missing)
        told = {"point": ".", "comma": ",", None: ""}[options.decimal]
        self._cells.decimal_mark = told or table.head.decimal_mark
        timing = _TIMINGS[layout.time_form]
        self.times = timing(table, layout, options, self._cells, self.account, self._look_ahead)
        self.tallies: dict[Column, Tally] = {}
        self._first_timeless = ""
        if len(table.sheets) > 1 and not options.sheet:
            others = listed([name for name in table.sheets if name != table.sheet])
            self.account.assume(f"Sheet '{table.sheet}' is read, not {others}; see --sheet.")

    def read(
        self,
        columns: Sequence[Column],
        scratch: IO[bytes],
        states: Mapping[Column, Sequence[str]] | None = None,
        advance: Callable[[float], None] = lambda _: None,
    ) -> tuple[Spool, Ordering]:
        """Go through the file once. `states` are the words that stand for 0, 1, and so on."""
        spool, account = Spool(scratch, len(columns)), self.account
        self.table.advance = advance
        self.tallies = {column: Tally() for column in columns}
        for batch in self._batches.read(account):
            self._settle_decimal_mark(batch, columns)
            times_us = self.times.read(batch)
            timed = times_us != NO_TIME
            if not timed.all():
                batch, times_us = self._without_timeless(batch, timed), times_us[timed]
            if not len(times_us):
                continue
            rows = np.empty(len(times_us), spool.row_type)
            rows["time"], rows["line"] = times_us, batch.lines
            for place, column in enumerate(columns):
                cells = batch.column(column.place)
                values, quality = self._cells.readings(
                    cells, column.unit, (states or {}).get(column, ())
                )
                rows["values"][:, place], rows["quality"][:, place] = values, quality
                self._tally(column, batch, cells, quality, times_us)
            spool.add(rows)
        self.times.local.finish()
        self._check_rows(spool.rows)
        self._check_columns()
        return spool, Ordering(
            self.path, spool, self._options, account, is_dated=self.times.is_dated
        )

    def read_whole(
        self, columns: Sequence[Column], states: Mapping[Column, Sequence[str]] | None = None
    ) -> Any:
        """The spool's rows. For a file that drives a run, so a row left out is an error."""
        with TemporaryFile() as scratch:
            spool, ordering = self.read(columns, scratch, states)
            rows = np.concatenate(list(ordering.chunks(spool.rows)))
        garbled = (tally.first_garbled for tally in self.tallies.values() if tally.first_garbled)
        if problem := self._batches.first_problem or self._first_timeless or next(garbled, ""):
            raise InputError(problem)
        if self.account.left_out["cut_short"]:
            line = self.account.first_line("cut_short")
            raise InputError(f"{self.path}:{line}: seems cut short. End the line, or remove it.")
        if self.account.left_out["repeated_stamp"]:
            line = self.account.first_line("repeated_stamp")
            raise InputError(f"{self.path}:{line}: repeats a time with other values. Remove one.")
        return rows

    def _look_ahead(self) -> Iterator[Batch]:
        return Batches(copy(self.table), self._batches.least_width).read(Account())

    def _settle_decimal_mark(self, batch: Batch, columns: Sequence[Column]) -> None:
        if self._cells.decimal_mark:
            return
        numeric = [*columns, *(self.layout.times if self.layout.time_form == "number" else [])]
        doubt = None
        try:
            mark = self._decimal_mark(batch, numeric)
        except DoubtError as error:
            doubt, mark = error, ""
        for ahead in self._look_ahead() if doubt else ():
            try:
                if mark := self._decimal_mark(ahead, numeric):
                    break
            except DoubtError:
                continue
        if doubt and not mark:
            raise doubt
        self._cells.decimal_mark = mark
        if mark == "," or (mark and self.table.separator == ";"):
            self.account.assume(f"The decimal mark is the {'comma' if mark == ',' else 'point'}.")

    def _decimal_mark(self, batch: Batch, columns: Sequence[Column]) -> str:
        cells = [batch.column(column.place) for column in columns]
        marked = [np.asarray(pc.match_substring_regex(each, r"^[-+− \d]*[.,]\d")) for each in cells]
        rows = np.flatnonzero(np.any(marked, axis=0))
        rows = rows[:: len(rows) * len(columns) // _SAMPLE_CELLS + 1]
        texts = zip(*(each.take(rows).to_pylist() for each in cells), strict=True)
        body = list(zip(batch.lines[rows].tolist(), map(list, texts), strict=True))
        return find_decimal_mark(self.path, body, self.table.separator)

    def _without_timeless(self, batch: Batch, timed: Any) -> Batch:
        row = int(np.argmin(timed))
        text = self.times.text(batch)[row].as_py() if self.layout.times else ""
        self._first_timeless = self._first_timeless or (
            f"{self.path}:{batch.lines[row]}: '{text:.40}' is not a time like those of the other "
            "rows. Write them all alike, such as 2026-02-15 08:00:00."
        )
        self.account.leave_out("no_time", batch.lines[~timed])
        width = len(batch.cells) // len(timed)
        return Batch(batch.lines[timed], batch.cells.filter(np.repeat(timed, width)))

    def _tally(
        self, column: Column, batch: Batch, cells: pa.Array, quality: Qualities, times_us: Micros
    ) -> None:
        tally = self.tallies[column]
        tally.qualities += np.bincount(quality, minlength=len(LABELS))
        if not len(rows := np.flatnonzero(quality == Quality.GARBLED)):
            return

        def problem(row: int) -> str:
            return (
                f"{self.path}:{batch.lines[row]}: {column.name}: "
                f"'{cells[int(row)].as_py():.40}' is not a number."
            )

        tally.first_garbled = tally.first_garbled or problem(rows[0])
        numeric = pc.match_substring_regex(cells.take(rows), r"^[-+−(<>~ ]*[.,]?\d")
        if len(misspelt := rows[np.asarray(numeric)]):
            tally.first_misspelt = tally.first_misspelt or problem(misspelt[0])
            tally.misspelt += len(misspelt)
        if not tally.qualities[Quality.GOOD] and len(tally.remarks) <= MOST_REMARKS:
            for time_us, text in zip(times_us.tolist(), cells.to_pylist(), strict=True):
                if text and text != tally.last_remark:
                    tally.remarks.append((time_us, text))
                tally.last_remark = text

    def _check_rows(self, kept: int) -> None:
        """A few bad rows are an accident. Many mean that we have misunderstood the file."""
        left_out = self.account.left_out
        unread = left_out["wrong_length"] + left_out["no_time"]
        if unread > max(_MOST_UNREAD * (kept + unread), 3) or unread > kept or not kept:
            is_length = left_out["wrong_length"] > left_out["no_time"]
            problem = self._batches.first_problem if is_length else self._first_timeless
            raise InputError(
                f"{problem} {unread} of {counted(kept + unread, 'row')} can't be read."
                if unread
                else f"{self.path}: has no whole row."
            )

    def _check_columns(self) -> None:
        for column, tally in self.tallies.items():
            filled = tally.qualities[Quality.GOOD] + tally.qualities[Quality.GARBLED]
            share = 0.5 if tally.is_text else _MOST_UNREAD
            if tally.misspelt > max(share * filled, 1):
                name = column.name or f"column {column.place + 1}"
                raise DoubtError(
                    f"{tally.first_misspelt} Nor are {tally.misspelt - 1} more in that column.",
                    f"Write plain numbers, check --decimal, or leave it out: --map '{name}='.",
                    "Write plain numbers.",
                )

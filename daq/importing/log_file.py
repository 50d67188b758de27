"""A logger's file, read as readings against time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy, deepcopy
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.files.delimited import TableFile
from thermorig.daq.importing.account import Account, counted, listed
from thermorig.daq.importing.batches import Batch, Batches
from thermorig.daq.importing.cells import CellReader, Notation
from thermorig.daq.importing.clock_timing import ClockTiming
from thermorig.daq.importing.columns import Column, find_layout
from thermorig.daq.importing.date_timing import DateTiming
from thermorig.daq.importing.notation import Notations
from thermorig.daq.importing.number_survey import NumberSurvey
from thermorig.daq.importing.number_timing import NumberTiming, PeriodTiming
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.ordering import Ordering
from thermorig.daq.importing.spool import Spool
from thermorig.daq.importing.stamps import NO_TIME
from thermorig.daq.importing.tally import Tally
from thermorig.daq.importing.timing import Timing
from thermorig.daq.quality import Quality

_SAMPLE_CELLS = 20_000
_MOST_UNREAD = 0.1
_TIMINGS: dict[str, type[DateTiming | ClockTiming | NumberTiming | PeriodTiming]] = {
    "date": DateTiming,
    "clock": ClockTiming,
    "number": NumberTiming,
    "none": PeriodTiming,
}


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
        self.times = self._new_timing()
        table.zone, table.fold = self.times.local.zone, int(options.repeated_hour == "second")
        self._doubts: list[DoubtError] = []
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
        """`states` are the words that stand for 0, 1, and so on."""
        self.table.advance = advance
        times = self.layout.times if self.layout.time_form == "number" else []
        survey = NumberSurvey([*times, *columns], self._cells.no_values)
        account = deepcopy(self.account)
        used: set[tuple[Column, Notation]] = set()

        def decide() -> Notations:
            return Notations(self.table, survey, times, self._options.decimal)

        def surveyed() -> Iterator[Batch]:
            for batch in self._batches.read(self.account):
                survey.add(batch)
                self._cells.notations = decide().by_column
                used.update(p for p in self._cells.notations.items() if survey.depends(p[0]))
                yield batch

        spool = self._spool(surveyed(), columns, scratch, states or {})
        if (notations := decide()).refusal:
            raise notations.refusal
        if not used <= notations.by_column.items():  # later rows showed how to read the earlier
            self.account = account
            self.times = self._new_timing()
            scratch.seek(0)
            spool = self._spool(self._batches.read(account), columns, scratch, states or {})
        notations.tell(self.account)
        self._doubts = notations.doubts
        self.times.local.finish()
        self._check_rows(spool.rows)
        self._check_columns()
        return spool, Ordering(
            self.path, spool, self._options, self.account, is_dated=self.times.is_dated
        )

    def _spool(
        self,
        batches: Iterator[Batch],
        columns: Sequence[Column],
        scratch: IO[bytes],
        states: Mapping[Column, Sequence[str]],
    ) -> Spool:
        spool = Spool(scratch, len(columns))
        self.tallies = {column: Tally() for column in columns}
        for batch in batches:
            times_us = self.times.read(batch)
            timed = times_us != NO_TIME
            if not timed.all():
                batch, times_us = self._without_timeless(batch, timed), times_us[timed]
            if not len(times_us):
                continue
            rows = np.empty(len(times_us), spool.row_type)
            rows["time"], rows["line"] = times_us, batch.lines
            for place, column in enumerate(columns):
                values, quality = self._cells.readings(batch, column, states.get(column, ()))
                rows["values"][:, place], rows["quality"][:, place] = values, quality
                self.tallies[column].add(self.path, column, batch, quality, times_us)
            spool.add(rows)
        return spool

    def read_whole(
        self, columns: Sequence[Column], states: Mapping[Column, Sequence[str]] | None = None
    ) -> Any:
        """The spool's rows. For a file that drives a run, so a row left out is an error."""
        with TemporaryFile() as scratch:
            spool, ordering = self.read(columns, scratch, states)
            rows = np.concatenate(list(ordering.chunks(spool.rows)))
        if self._doubts:
            raise self._doubts[0]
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

    def _new_timing(self) -> Timing:
        return _TIMINGS[self.layout.time_form](
            self.table, self.layout, self._options, self._cells, self.account, self._look_ahead
        )

    def _without_timeless(self, batch: Batch, timed: Any) -> Batch:
        row = int(np.argmin(timed))
        text = self.times.text(batch)[row].as_py() if self.layout.times else ""
        self._first_timeless = self._first_timeless or (
            f"{self.path}:{batch.lines[row]}: '{text:.40}' is not a time like those of the other "
            "rows. Write them all alike, such as 2026-02-15 08:00:00."
        )
        self.account.leave_out("no_time", batch.lines[~timed])
        width = len(batch.cells) // len(timed)
        cells = batch.cells.filter(np.repeat(timed, width))
        return Batch(batch.lines[timed], batch.places[timed], cells)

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

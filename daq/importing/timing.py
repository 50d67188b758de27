"""The time of each row, in UTC: what the ways of writing it have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.files.delimited import TableFile
from thermorig.daq.importing.account import Account
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.cells import CellReader
from thermorig.daq.importing.columns import Layout
from thermorig.daq.importing.local_time import LocalTime, micros, moment
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.stamps import (
    DAY_US,
    HOUR_US,
    NO_TIME,
    SECOND_US,
    Mask,
    Micros,
    Stamps,
)
from thermorig.daq.written_times import parse_offset

WRITE_ISO = "Write the times in full, like 2026-02-15 08:00:00."
EXCEL_1970_DAYS = 25569
_EARLIEST_US, LATEST_US = -70 * 366 * DAY_US, 231 * 365 * DAY_US

ReadTimes = Callable[[Batch], tuple[Micros, Mask]]
"""Gives the times of a batch, and which of them are known."""


class Timing(ABC):
    """Takes the batches of a file in their order. A row without a time gets NO_TIME."""

    def __init__(
        self,
        table: TableFile,
        layout: Layout,
        options: ReadOptions,
        cells: CellReader,
        account: Account,
        look_ahead: Callable[[], Iterator[Batch]],
    ) -> None:
        self._table, self._layout, self._options = table, layout, options
        self._cells, self._account, self._look_ahead = cells, account, look_ahead
        self._names = " ".join(f"{column.header} {column.unit}" for column in layout.times)
        self.local = LocalTime(table.path, options, self._stated_zone(), account)
        self.is_dated = False
        self._read: ReadTimes | None = None
        self._before_us: int | None = None
        """The last row's time, before any turn of the clock is added."""
        self._turns = 0

    def read(self, batch: Batch) -> Micros:
        self._read = self._read or self._choose(batch)
        times_us, known = self._read(batch)
        return np.where(
            known & (times_us > _EARLIEST_US) & (times_us < LATEST_US), times_us, NO_TIME
        )

    def text(self, batch: Batch) -> pa.Array:
        first, *clock = (batch.column(column.place) for column in self._layout.times)
        if not clock:
            return first
        dates = first.dictionary_encode()
        day = pa.array(map(_bare_date, dates.dictionary.to_pylist())).take(dates.indices)
        return pc.binary_join_element_wise(day, pc.utf8_rpad(clock[0], 1, "?"), " ")

    @abstractmethod
    def _choose(self, batch: Batch) -> ReadTimes:
        """From the first batch."""

    def _stated_zone(self) -> tzinfo | None:
        """An offset that can't be read must not pass for UTC."""
        names = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", self._names.upper())
        stated = re.search(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z])( ?[-+] ?\d+(?:[:.,H]\d+)?)?", names)
        if not stated or self._options.zone:
            return None
        if zone := parse_offset(stated[0].replace(" ", "").replace("H", ":")):
            return zone
        raise DoubtError(
            f"{self._table.path}:{self._table.head.line}: can't read the zone '{stated[0]}'.",
            "Name it with --timezone, like UTC+5:30.",
            "Write it like UTC+5:30.",
        )

    def _unwrapped(
        self,
        times_us: Micros,
        lines: Micros,
        turn_us: int,
        start_us: int,
        *,
        counts_on: bool = False,
    ) -> Micros:
        """For a clock that starts again every `turn_us`, and stood near `start_us` at first."""
        if not len(times_us):
            return times_us
        times_us = times_us if counts_on else times_us % turn_us
        if self._before_us is None:
            self._before_us = int(times_us[0])
            self._turns = 0 if counts_on else start_us // turn_us
        before = np.append(self._before_us, times_us[:-1])
        steps_us = times_us - before
        if (steps_us < 0).sum() > (steps_us > 0).sum():
            for line in lines[steps_us > turn_us // 2][:1]:
                raise InputError(
                    f"{self._table.path}:{line}: the rows run backwards, and the clock starts "
                    "again here. Put them in order, oldest first."
                )
        turned = (steps_us < -turn_us // 2) & (before < turn_us)
        if turned.any():
            self._account.assume(
                f"Where the clock starts again, {format_duration(turn_us / SECOND_US)} is added: "
                "a gap longer than that can't be seen."
            )
        turns = self._turns + np.cumsum(turned)
        self._before_us, self._turns = int(times_us[-1]), int(turns[-1])
        return np.asarray(times_us + turns * turn_us)

    def _placed(self, batch: Batch, stamps: Stamps, wall_us: Micros, known: Mask) -> Micros:
        """In UTC, by the row's own offset if it has one."""
        offset_us = stamps.offset_us
        if column := self._layout.milliseconds:
            millis = self._cells.numbers(batch, column)[0]
            wall_us = wall_us + np.rint(np.where(abs(millis) < 1000, millis, 0) * 1000).astype(
                np.int64
            )
        if column := self._layout.utc_offset:
            hours = self._cells.numbers(batch, column)[0]
            given = abs(hours) <= 14
            offset_us[given] = np.rint(hours[given] * HOUR_US)
        is_naive = offset_us == NO_TIME
        times_us = wall_us - np.where(is_naive, 0, offset_us)
        rows = known & is_naive
        times_us[rows] = self.local.to_utc(wall_us[rows], batch.lines[rows])
        return np.asarray(times_us)

    def _need_start(self, batch: Batch, cause: str) -> int:
        """As the wall clock shows it."""
        if not (start := self._options.start):
            raise DoubtError(
                f"{self._where(batch)} {cause}, as when a spreadsheet saves the file again.",
                "Use the original, or give the first row's hour: --start 2026-02-15T08:00.",
                WRITE_ISO,
            )
        self._account.assume(f"The hours count on from --start {start.isoformat()}.")
        return micros(start.replace(tzinfo=None))

    def _absolute(self) -> int:
        if self._options.start:
            self._account.assume("--start is not used: the file has dates of its own.")
        return 0

    def _start_us(self, start: datetime | None = None) -> int:
        if not (start := start or self._options.start):
            return 0
        if start.tzinfo:
            return micros(start)
        return int(self.local.to_utc(np.array([micros(start)]), np.zeros(1, np.int64))[0])

    def _zero_us(self) -> int:
        start = self._options.start or self._table.head.origin
        zero_us = self._start_us(start)
        source = "--start" if self._options.start else "the file's header"
        self._account.assume(
            f"Elapsed times count from {moment(zero_us).astimezone(self.local.zone).isoformat()}, "
            f"by {source}."
            if start
            else "The file has no dates, so elapsed times count from 1970-01-01 00:00 UTC. "
            "Give the true start with --start."
        )
        return zero_us

    def _where(self, batch: Batch, row: int | np.intp = 0) -> str:
        return f"{self._table.path}:{batch.lines[row]}: '{self.text(batch)[int(row)].as_py():.40}'"


def _bare_date(cell: str) -> str:
    """A spreadsheet adds midnight to a date, or saves it as a number of days."""
    if serial := re.fullmatch(r"(\d{5})(?:[.,]0*)?", cell):
        return f"{moment((int(serial[1]) - EXCEL_1970_DAYS) * DAY_US):%Y-%m-%d}"
    return re.sub(r"[T ]0?0:00(:00)?$", "", cell)

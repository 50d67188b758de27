"""The time of each row, in UTC, from whatever its time columns hold."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.files.delimited import TableFile
from thermorig.daq.importing.account import Account
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.cells import CellReader
from thermorig.daq.importing.columns import SECONDS_IN, Layout
from thermorig.daq.importing.date_order import ORDERS, find_date_order
from thermorig.daq.importing.local_time import LocalTime, micros, moment
from thermorig.daq.importing.options import ReadOptions, parse_offset
from thermorig.daq.importing.stamps import (
    DAY_US,
    HOUR_US,
    NO_TIME,
    SECOND_US,
    Mask,
    Micros,
    Stamps,
    day_us,
    split_stamps,
)
from thermorig.daq.sensors.converter import Floats

_WRITE_ISO = "Write the times in full, like 2026-02-15 08:00:00."
_EXCEL_1970_DAYS, _LABVIEW_1970_S = 25569, 2082844800
_EARLIEST_US, _LATEST_US = -70 * 366 * DAY_US, 231 * 365 * DAY_US


class TimeReader:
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
        stated = re.search(r"(?<![A-Z])(UTC|GMT)( ?[-+][\d:]+)?(?![A-Z])", self._names.upper())
        self.local = LocalTime(table.path, options, stated and parse_offset(stated[0]), account)
        self.is_dated = False
        self._read: Callable[[Batch], tuple[Micros, Mask]] | None = None
        self._before_us: int | None = None
        """The last row's time, before any turn of the clock is added."""
        self._turns = self._rows = 0

    def read(self, batch: Batch) -> Micros:
        self._read = self._read or self._choose(batch)
        times_us, known = self._read(batch)
        return np.where(
            known & (times_us > _EARLIEST_US) & (times_us < _LATEST_US), times_us, NO_TIME
        )

    def text(self, batch: Batch) -> pa.Array:
        first, *clock = (batch.column(column.place) for column in self._layout.times)
        if not clock:
            return first
        day = pc.replace_substring_regex(first, r"[T ]0?0:00(:00)?$", "")
        return pc.binary_join_element_wise(day, pc.utf8_rpad(clock[0], 1, "?"), " ")

    def _choose(self, batch: Batch) -> Callable[[Batch], tuple[Micros, Mask]]:
        if not self._layout.times:
            return self._by_period()
        if not self._layout.is_text:
            return self._by_number(batch)
        stamps = split_stamps(self.text(batch))
        has_clock = stamps.has_clock.any()
        is_short = has_clock and not stamps.has_seconds.any()
        if any(stamps.dates) and not (is_short and stamps.fraction_us.any()):
            return self._by_date(batch)
        return self._by_clock(batch, stamps)

    def _by_period(self) -> Callable[[Batch], tuple[Micros, Mask]]:
        period_s, zero_us = self._options.period_s or 0.0, self._zero_us()
        self._account.assume(f"The rows have no time, and are {format_duration(period_s)} apart.")

        def read(batch: Batch) -> tuple[Micros, Mask]:
            # By line, so that a row which is left out does not shift those after it.
            self._rows = self._rows or int(batch.lines[0])
            since_us = np.rint((batch.lines - self._rows) * period_s * SECOND_US)
            return zero_us + since_us.astype(np.int64), np.ones(len(since_us), bool)

        return read

    def _by_number(self, batch: Batch) -> Callable[[Batch], tuple[Micros, Mask]]:
        (column,) = self._layout.times

        def numbers(batch: Batch) -> Floats:
            return self._cells.numbers(batch.column(column.place), column.unit, {})[0]

        kind, unit_s = self._number_kind(batch, numbers(batch))
        self.is_dated = kind != "elapsed"
        epochs = {"excel": _EXCEL_1970_DAYS, "labview": _LABVIEW_1970_S}
        zero_us = self._absolute() if self.is_dated else self._zero_us()

        def read(batch: Batch) -> tuple[Micros, Mask]:
            seconds = (numbers(batch) - epochs.get(kind, 0)) * unit_s
            known = abs(seconds) * SECOND_US < _LATEST_US
            seconds = np.where(known, seconds.round(3) if kind == "excel" else seconds, 0.0)
            times_us = zero_us + np.rint(seconds * SECOND_US).astype(np.int64)
            if kind == "excel":
                times_us[known] = self.local.to_utc(times_us[known], batch.lines[known])
            return times_us, known

        return read

    def _number_kind(self, batch: Batch, numbers: Floats) -> tuple[str, float]:
        """And the seconds in its unit."""
        (column,), told = self._layout.times, self._options.times
        if told in ("unix", "labview", "excel"):
            self._account.assume(f"'{column.header}' is read as --times {told}.")
            return told, 86400.0 if told == "excel" else 1.0
        if told:
            if told not in SECONDS_IN:
                raise InputError(f"--times: {told} does not fit the numbers in '{column.header}'.")
            return "elapsed", SECONDS_IN[told]
        unit = column.unit or re.split(r"[_ /]", column.name)[-1]
        try:
            unit_s = parse_duration(f"1 {unit}")
        except ValueError:
            unit_s = 0.0
        first = next((number for number in numbers.tolist() if number == number), 0.0)
        for scale in (1.0, 0.001):
            if 6e8 < first * scale < 2.5e9 and unit_s in (0.0, scale):
                counted = "seconds" if scale == 1 else "milliseconds"
                self._account.assume(f"'{column.header}' is taken as {counted} since 1970, UTC.")
                return "unix", scale
        could_be_date = 25000 < first < 75000 and unit_s in (0.0, 86400.0)
        if could_be_date or first > 2.5e9 or (column.unit and not unit_s):
            raise DoubtError(
                f"{self._where(batch)} could count from a start, or be a date as a number.",
                "Say which: --times excel, unix or labview, or the unit: ms, s, min, h or d.",
                _WRITE_ISO,
            )
        if not unit_s:
            self._account.assume(
                f"'{column.header}' has no unit, and is taken in seconds. If not, add --times."
            )
        return "elapsed", unit_s or 1.0

    def _by_date(self, batch: Batch) -> Callable[[Batch], tuple[Micros, Mask]]:
        self.is_dated = True
        order, is_12h = self._date_order(batch), self._options.times == "12h"
        start = self._need_start(batch, "has no AM or PM") if is_12h else self._absolute()

        def read(batch: Batch) -> tuple[Micros, Mask]:
            stamps = split_stamps(self.text(batch))
            days_us = stamps.days_us(order)
            self._check_order(batch, stamps, order)
            known = days_us != NO_TIME
            wall_us = np.where(known, days_us, 0) + stamps.clock_us + stamps.fraction_us
            if is_12h:
                wall_us[known] = self._unwrapped(wall_us[known], 12 * HOUR_US, start)
                for row in np.flatnonzero(known & (wall_us // DAY_US * DAY_US != days_us))[:1]:
                    raise InputError(
                        f"{self._where(batch, row)} does not follow from --start on a 12-hour "
                        "clock. Check --start, or split the file at gaps of over 6 h."
                    )
            else:
                self._check_halves(batch, stamps, wall_us, known)
            return self._placed(batch, stamps, wall_us, known), known

        return read

    def _date_order(self, batch: Batch) -> str:
        found: tuple[str, str] | None = (self._options.dates or "", "--dates says so")
        if not self._options.dates:
            table = self._table
            found = find_date_order(
                (split_stamps(self.text(ahead)) for ahead in self._look_ahead()),
                self._names,
                "\n".join([table.preamble, *table.head.cells]),
            )
        if not found:
            short = ", or year-first" * bool(
                re.match(r"\d\d\D\d\d?\D\d\d\b", self.text(batch)[0].as_py())
            )
            raise DoubtError(
                f"{self._where(batch)} is ambiguous: nothing in the file tells whether the day or "
                "the month comes first.",
                f"Add --dates day-first or --dates month-first{short}.",
                _WRITE_ISO,
            )
        if found[1]:
            self._account.assume(f"Dates are read {found[0].replace('-', ' ')}: {found[1]}.")
        return found[0]

    def _check_order(self, batch: Batch, stamps: Stamps, order: str) -> None:
        for place, text in enumerate(stamps.dates):
            if day_us(text, order) == NO_TIME and any(
                day_us(text, o) != NO_TIME for o in ORDERS[:2]
            ):
                raise DoubtError(
                    f"{self._where(batch, np.argmax(stamps.date_places == place))} is no date "
                    f"with the {order.replace('-', ' ')}, as the other rows are read.",
                    "Check --dates. If a spreadsheet has mixed both orders, use the original file.",
                    _WRITE_ISO,
                )

    def _check_halves(self, batch: Batch, stamps: Stamps, wall_us: Micros, known: Mask) -> None:
        """1:00 after 12:59 on the same day."""
        rows = np.flatnonzero(known & ~stamps.has_half)
        before = wall_us[rows[:1]] if self._before_us is None else [self._before_us]
        run = np.append(before, wall_us[rows]).astype(np.int64)
        hours = run % DAY_US // HOUR_US
        turns = (hours[:-1] == 12) & (hours[1:] == 1) & (np.diff(run // DAY_US) == 0)
        for row in rows[turns][:1]:
            raise DoubtError(
                f"{self._where(batch, row)} follows 12 o'clock: the times have lost their AM or PM.",
                "Add --times 12h, and the first row's date and hour with --start.",
                _WRITE_ISO,
            )
        self._before_us = int(run[-1]) if len(run) else None

    def _by_clock(self, batch: Batch, first: Stamps) -> Callable[[Batch], tuple[Micros, Mask]]:
        told, start = self._options.times, self._options.start
        is_short = not first.has_seconds.any() and not first.has_half.any()
        is_told_m_s = told == "m:s" or re.search(r"(?i)(?<!h:)mm:ss", self._names)
        has_lost_hour = is_short and not is_told_m_s and bool(first.fraction_us.any())
        if is_short and not (is_told_m_s or has_lost_hour or told in ("h:m", "12h")):
            hours = first.clock_us[first.has_clock] // HOUR_US
            wraps = ((hours[:-1] == 23) & (hours[1:] == 0)).any()
            if not wraps and not re.search("(?i)h:mm", self._names):
                raise DoubtError(
                    f"{self._where(batch)} could be hours and minutes, or minutes and seconds.",
                    "Add --times h:m or --times m:s, and --start.",
                    _WRITE_ISO,
                )
        divisor = 60 if is_short and (is_told_m_s or has_lost_hour) else 1
        first_us = int(first.clock_us[np.argmax(first.has_clock)]) // divisor
        turn_us = HOUR_US if divisor == 60 else 12 * HOUR_US if told == "12h" else DAY_US
        is_wall, zero_us = True, 0
        if has_lost_hour or told == "12h":
            start_us = self._need_start(batch, "has lost its hour")
        elif (
            start
            and first_us
            and turn_us == DAY_US
            and micros(start.replace(tzinfo=None)) % DAY_US
            in (0, first_us, first_us // 60_000_000 * 60_000_000)
        ):
            start_us = micros(start.replace(tzinfo=None)) // DAY_US * DAY_US + first_us
            self._account.assume(f"The times are times of day, from {start:%Y-%m-%d} on.")
        else:
            is_wall, zero_us, start_us = False, self._zero_us(), first_us

        def read(batch: Batch) -> tuple[Micros, Mask]:
            stamps = split_stamps(self.text(batch))
            known = stamps.has_clock
            times_us = np.where(stamps.has_seconds, stamps.clock_us, stamps.clock_us // divisor)
            times_us += stamps.fraction_us
            times_us[known] = self._unwrapped(
                times_us[known], turn_us, start_us, counts_on=not is_wall
            )
            if turn_us == HOUR_US and is_wall:  # a count of minutes knows no summer time
                return times_us - start_us + self._start_us(), known
            if is_wall and start and start.tzinfo:
                return times_us + micros(start) - micros(start.replace(tzinfo=None)), known
            return self._placed(
                batch, stamps, times_us, known
            ) if is_wall else zero_us + times_us, known

        return read

    def _unwrapped(
        self, times_us: Micros, turn_us: int, start_us: int, *, counts_on: bool = False
    ) -> Micros:
        """For a clock that starts again every `turn_us`, and stood near `start_us` at first."""
        if not len(times_us):
            return times_us
        times_us = times_us if counts_on else times_us % turn_us
        if self._before_us is None:
            self._before_us = int(times_us[0])
            self._turns = 0 if counts_on else start_us // turn_us
        before = np.append(self._before_us, times_us[:-1])
        turned = (times_us - before < -turn_us // 2) & (before < turn_us)
        if turned.any():
            self._account.assume(
                f"Where the clock starts again, {format_duration(turn_us / SECOND_US)} is added: "
                "a gap longer than that can't be seen."
            )
        turns = self._turns + np.cumsum(turned)
        self._before_us, self._turns = int(times_us[-1]), int(turns[-1])
        return times_us + turns * turn_us

    def _placed(self, batch: Batch, stamps: Stamps, wall_us: Micros, known: Mask) -> Micros:
        """In UTC, by the row's own offset if it has one."""
        offset_us = stamps.offset_us
        if column := self._layout.milliseconds:
            millis = self._cells.numbers(batch.column(column.place), "", {})[0]
            wall_us = wall_us + np.rint(np.where(abs(millis) < 1000, millis, 0) * 1000).astype(
                np.int64
            )
        if column := self._layout.utc_offset:
            hours = self._cells.numbers(batch.column(column.place), "", {})[0]
            given = abs(hours) <= 14
            offset_us[given] = np.rint(hours[given] * HOUR_US)
        is_naive = offset_us == NO_TIME
        times_us = wall_us - np.where(is_naive, 0, offset_us)
        rows = known & is_naive
        times_us[rows] = self.local.to_utc(wall_us[rows], batch.lines[rows])
        return times_us

    def _need_start(self, batch: Batch, cause: str) -> int:
        """As the wall clock shows it."""
        if not (start := self._options.start):
            raise DoubtError(
                f"{self._where(batch)} {cause}, as when a spreadsheet saves the file again.",
                "Use the original, or give the first row's date and hour: --start 2026-02-15T08:00.",
                _WRITE_ISO,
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

"""Times with a date."""

import re

import numpy as np

from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.date_order import ORDERS, find_date_order
from thermorig.daq.importing.stamps import (
    DAY_US,
    HOUR_US,
    NO_TIME,
    Mask,
    Micros,
    Stamps,
    day_us,
    split_stamps,
)
from thermorig.daq.importing.timing import WRITE_ISO, ReadTimes, Timing


class DateTiming(Timing):
    def _choose(self, batch: Batch) -> ReadTimes:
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
                wall_us[known] = self._unwrapped(
                    wall_us[known], batch.lines[known], 12 * HOUR_US, start
                )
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
                WRITE_ISO,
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
                    WRITE_ISO,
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
                f"{self._where(batch, row)} follows 12 o'clock: AM and PM have been lost.",
                "Add --times 12h, and the first row's date and hour with --start.",
                WRITE_ISO,
            )
        self._before_us = int(run[-1]) if len(run) else None

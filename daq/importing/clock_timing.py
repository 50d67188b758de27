"""Times without a date: elapsed, times of day, or those that have lost their hour."""

import re
from datetime import datetime

import numpy as np

from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.local_time import micros
from thermorig.daq.importing.stamps import (
    DAY_US,
    HOUR_US,
    SECOND_US,
    Mask,
    Micros,
    split_stamps,
)
from thermorig.daq.importing.timing import WRITE_ISO, ReadTimes, Timing


class ClockTiming(Timing):
    def _choose(self, batch: Batch) -> ReadTimes:
        first = split_stamps(self.text(batch))
        told, start = self._options.times, self._options.start
        is_short = not first.has_seconds.any() and not first.has_half.any()
        is_told_m_s = told == "m:s" or re.search(r"(?i)(?<!h:)mm:ss", self._names)
        has_lost_hour = is_short and not is_told_m_s and bool(first.has_fraction.any())
        if is_short and not (is_told_m_s or has_lost_hour or told in ("h:m", "12h")):
            hours = first.clock_us[first.has_clock] // HOUR_US
            wraps = ((hours[:-1] == 23) & (hours[1:] == 0)).any()
            if not wraps and not re.search("(?i)h:mm", self._names):
                raise DoubtError(
                    f"{self._where(batch)} could be hours and minutes, or minutes and seconds.",
                    "Add --times h:m or --times m:s, and --start.",
                    WRITE_ISO,
                )
        divisor = 60 if is_short and (is_told_m_s or has_lost_hour) else 1
        first_us = int(first.clock_us[np.argmax(first.has_clock)]) // divisor
        turn_us = HOUR_US if divisor == 60 else 12 * HOUR_US if told == "12h" else DAY_US
        is_wall, zero_us = True, 0
        if has_lost_hour or told == "12h":
            start_us = self._need_start(batch, "has lost its hour")
        elif start and turn_us == DAY_US and _is_time_of_day(first_us, start):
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
                times_us[known], batch.lines[known], turn_us, start_us, counts_on=not is_wall
            )
            if turn_us == HOUR_US and is_wall:  # a count of minutes knows no summer time
                return times_us - start_us + self._start_us(), known
            if is_wall and start and start.tzinfo:
                return times_us + micros(start) - micros(start.replace(tzinfo=None)), known
            if is_wall:
                return self._placed(batch, stamps, times_us, known), known
            return zero_us + times_us, known

        return read


def _is_time_of_day(first_us: int, start: datetime) -> bool:
    """Whether --start is a bare date, or the first row's own time, rather than its zero."""
    start_us = micros(start.replace(tzinfo=None)) % DAY_US
    return bool(first_us) and (start_us == 0 or 0 <= first_us - start_us < 60 * SECOND_US)

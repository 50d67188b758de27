"""Times that are a number: elapsed, or since some epoch. Or no times at all."""

import re

import numpy as np

from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.columns import SECONDS_IN
from thermorig.daq.importing.stamps import SECOND_US, Mask, Micros
from thermorig.daq.importing.timing import EXCEL_1970_DAYS, LATEST_US, WRITE_ISO, ReadTimes, Timing
from thermorig.daq.sensors.converter import Floats

_LABVIEW_1970_S = 2082844800


class PeriodTiming(Timing):
    def _choose(self, batch: Batch) -> ReadTimes:
        period_s, zero_us = self._options.period_s or 0.0, self._zero_us()
        first = int(batch.places[0])
        self._account.assume(f"The rows have no time, and are {format_duration(period_s)} apart.")

        def read(batch: Batch) -> tuple[Micros, Mask]:
            since_us = np.rint((batch.places - first) * period_s * SECOND_US)
            return zero_us + since_us.astype(np.int64), np.ones(len(since_us), bool)

        return read


class NumberTiming(Timing):
    def _choose(self, batch: Batch) -> ReadTimes:
        (column,) = self._layout.times

        def numbers(batch: Batch) -> Floats:
            return self._cells.numbers(batch, column)[0]

        kind, unit_s = self._number_kind(batch, numbers(batch))
        self.is_dated = kind != "elapsed"
        epochs = {"excel": EXCEL_1970_DAYS, "labview": _LABVIEW_1970_S}
        zero_us = self._absolute() if self.is_dated else self._zero_us()

        def read(batch: Batch) -> tuple[Micros, Mask]:
            seconds = (numbers(batch) - epochs.get(kind, 0)) * unit_s
            known = abs(seconds) * SECOND_US < LATEST_US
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
        first = next((number for number in numbers.tolist() if abs(number) < 1e30), 0.0)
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
                WRITE_ISO,
            )
        if not unit_s:
            self._account.assume(
                f"'{column.header}' has no unit, and is taken in seconds. If not, add --times."
            )
        return "elapsed", unit_s or 1.0

"""From a logger's wall clock to UTC, across the changes of summer time."""

from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np

from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.account import Account
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.stamps import DAY_US, HOUR_US, Micros

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
WRITE_OFFSETS = "Write the times with their offset, like 2026-10-25T02:30+01:00."
_QUARTER_US = HOUR_US // 4
_MICROSECOND = timedelta(microseconds=1)


def moment(time_us: int | np.int64) -> datetime:
    return EPOCH + int(time_us) * _MICROSECOND


def micros(when: datetime) -> int:
    """A naive time counts as it stands."""
    return ((when if when.tzinfo else when.replace(tzinfo=UTC)) - EPOCH) // _MICROSECOND


class LocalTime:
    """Takes a file's stamps in their order."""

    def __init__(
        self, path: Path, options: ReadOptions, stated: tzinfo | None, account: Account
    ) -> None:
        """`stated` is the zone that the file's header names."""
        self._path, self._options, self._account = path, options, account
        sources = (
            (options.zone, "as --timezone says"),
            (stated, "as the header says"),
            (options.bench_zone, "the bench's zone. If the logger kept another, add --timezone"),
            (UTC, "since the file names no zone. If the logger kept local time, add --timezone"),
        )
        self.zone, self._why = next((zone, why) for zone, why in sources if zone)
        self._tail = np.empty(0, np.int64)
        self._latest: dict[int, int] = {}
        """By day, the latest stamp so far in its repeated hour."""
        self._unsettled: dict[int, DoubtError] = {}
        self._turned_back: set[int] = set()

    def to_utc(self, wall_us: Micros, lines: Micros) -> Micros:
        if not len(wall_us):
            return wall_us
        self._account.assume(f"Times are taken in {self.zone}, {self._why}.")
        quarters, places = np.unique(wall_us // _QUARTER_US, return_inverse=True)
        first, second = (
            np.array([self._offset_us(q * _QUARTER_US, fold) for q in quarters.tolist()])[places]
            for fold in (0, 1)
        )
        for row in np.flatnonzero(first < second)[:1]:
            raise DoubtError(
                f"{self._where(wall_us[row], lines[row])} does not exist in {self.zone}, where "
                "the clocks went forward.",
                f"If the logger kept winter time, add --timezone {_fixed(first[row])}.",
                WRITE_OFFSETS,
            )
        run = np.append(self._tail, wall_us)
        step_us = float(np.median(np.diff(run))) if len(run) > 1 else HOUR_US
        offsets = first.copy()
        for row in np.flatnonzero(first > second):
            if self._is_second(int(wall_us[row]), int(lines[row]), int(second[row]), step_us):
                offsets[row] = second[row]
        if not (self._options.repeats or (first > second).any()):
            self._check_autumn(run, lines[len(lines) - len(run) + 1 :], step_us)
        self._tail = wall_us[-1:]
        return np.asarray(wall_us - offsets)

    def finish(self) -> None:
        for day, doubt in self._unsettled.items():
            if day not in self._turned_back:
                raise doubt

    def _offset_us(self, wall_us: int, fold: int) -> int:
        offset = moment(wall_us).replace(tzinfo=self.zone, fold=fold).utcoffset()
        return (offset or timedelta()) // _MICROSECOND

    def _is_second(self, wall_us: int, line: int, winter_us: int, step_us: float) -> bool:
        choice, day = self._options.repeated_hour, wall_us // DAY_US
        if day not in self._latest and choice in (None, "order"):
            both = "order (the file has the hour twice), " if choice is None else ""
            once = "" if choice is None else " The order of the rows does not tell which this is."
            self._unsettled[day] = DoubtError(
                f"{self._where(wall_us, line)} is in the repeated hour of {self.zone}, where the "
                f"clocks went back, so it is ambiguous.{once}",
                f"Add --repeated-hour {both}first or second. If the logger kept winter time all "
                f"year, use --timezone {_fixed(winter_us)}.",
                WRITE_OFFSETS,
            )
            if choice is None or step_us < 0:
                raise self._unsettled[day]
        back_us = self._latest.get(day, wall_us - 1) - wall_us
        if back_us > min(2 * step_us, _QUARTER_US) or (back_us >= 0 and step_us >= _QUARTER_US):
            self._turned_back.add(day)
        self._latest[day] = max(wall_us, self._latest.get(day, wall_us))
        how = "by the order of the rows" if choice == "order" else f"as the {choice} of the two"
        self._account.assume(f"The repeated hour of {moment(wall_us):%Y-%m-%d} is read {how}.")
        return choice == "second" or (choice == "order" and day in self._turned_back)

    def _check_autumn(self, wall_us: Micros, lines: Micros, step_us: float) -> None:
        """A file that turns back an hour on such a night was not written in this zone."""
        slips = abs(np.diff(wall_us) - step_us + HOUR_US)
        for row in np.flatnonzero(slips <= max(min(step_us / 2, 60e6), 1e6)):
            when = moment(wall_us[row + 1])
            if when.weekday() == 6 and when.hour < 4 and when.month in (3, 4, 9, 10, 11):
                raise DoubtError(
                    f"{self._where(wall_us[row + 1], lines[row])} starts a repeated hour, as when "
                    f"summer time ends, but {self.zone} has no such change then.",
                    "Name the logger's zone, like --timezone Europe/Paris --repeated-hour order.",
                    WRITE_OFFSETS,
                )

    def _where(self, wall_us: int | np.int64, line: int | np.int64) -> str:
        return f"{self._path}{f':{line}' if line else ''}: {moment(wall_us):%Y-%m-%d %H:%M:%S}"


def _fixed(offset_us: int) -> str:
    minutes = abs(offset_us) // 60_000_000
    rest = f":{minutes % 60:02d}" if minutes % 60 else ""
    return f"UTC{'-' if offset_us < 0 else '+'}{minutes // 60}{rest}"

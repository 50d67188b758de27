"""Sums up a stream of scans by interval, in bounded memory. An empty interval stays empty."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

Rule = Literal["mean", "last", "coverage"]
"""Of the values that are not NaN. Coverage is their share of the scans that were due."""

_BLOCK = 8192
_DAY = pd.Timedelta(days=1)


class Intervals:
    """Numbered from the local midnight before `first`. Whole days follow the local calendar."""

    def __init__(self, first: pd.Timestamp, length: pd.Timedelta, zone: ZoneInfo) -> None:
        self._length, self._zone = length, zone
        self._date = first.tz_convert(zone).tz_localize(None).normalize()
        self._is_days = length % _DAY == timedelta(0)
        self._origin = self._midnights(pd.DatetimeIndex([self._date]))[0]

    def numbers(self, times: pd.DatetimeIndex) -> Any:
        if self._is_days:
            since = times.tz_convert(self._zone).tz_localize(None) - self._date
        else:
            since = times - self._origin
        return np.asarray(since // self._length)

    def starts(self, numbers: Any) -> pd.DatetimeIndex:
        since = pd.TimedeltaIndex(numbers * self._length.to_timedelta64())
        return self._midnights(since + self._date) if self._is_days else since + self._origin

    def _midnights(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        # Some zones change their clocks at midnight.
        earlier = np.ones(len(dates), dtype=bool)
        return dates.tz_localize(self._zone, earlier, "shift_forward").tz_convert("UTC")


def resample(
    frames: Iterable[pd.DataFrame], rules: Mapping[Any, Rule], intervals: Intervals, period_s: float
) -> Iterator[pd.DataFrame]:
    """A row for every interval from the first scan to the last, stamped with its start."""
    following = None
    for partial in _finished(frames, rules, intervals):
        stop = partial.index[-1] + 1
        for first in range(partial.index[0] if following is None else following, stop, _BLOCK):
            numbers = np.arange(first, min(first + _BLOCK, stop))
            block, starts = partial.reindex(numbers), intervals.starts(numbers)
            lengths_s = (intervals.starts(numbers + 1) - starts).total_seconds().to_numpy(float)
            due = np.fmax(np.floor(lengths_s / period_s + 1e-6), block["rows", 0].to_numpy(float))
            columns = {}
            for key, rule in rules.items():
                if rule == "last":
                    columns[key] = block["last", key]
                elif rule == "mean":
                    columns[key] = block["sum", key] / block["count", key]  # 0 / 0 is NaN
                else:
                    columns[key] = block["count", key].fillna(0) / due
            yield pd.DataFrame(columns, index=numbers).set_axis(starts)
        following = stop


def _finished(
    frames: Iterable[pd.DataFrame], rules: Mapping[Any, Rule], intervals: Intervals
) -> Iterator[pd.DataFrame]:
    """Sums, counts and last values by interval. The latest may go on in the next frame."""
    lasts = [key for key, rule in rules.items() if rule == "last"]
    summed = [key for key in rules if key not in lasts]
    held = None
    for frame in frames:
        numbers = intervals.numbers(pd.DatetimeIndex(frame.index))
        groups = frame[summed].groupby(numbers)
        parts = {
            "rows": groups.size().to_frame(0),
            "sum": groups.sum(),
            "count": groups.count(),
            "last": frame[lasts].groupby(numbers).last(),
        }
        if held is not None:
            joined = {name: pd.concat([held[name], parts[name]]).groupby(level=0) for name in parts}
            parts = {name: g.last() if name == "last" else g.sum() for name, g in joined.items()}
        held = {name: part.iloc[-1:] for name, part in parts.items()}
        if len(parts["rows"]) > 1:
            yield pd.concat(parts, axis=1).iloc[:-1]
    if held is not None:
        yield pd.concat(held, axis=1)

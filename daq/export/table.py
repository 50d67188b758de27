"""The rows and columns of an export, whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from thermorig.daq.export.selection import Selection
from thermorig.daq.quality import LABELS
from thermorig.daq.resampling import Intervals, Rule, resample
from thermorig.daq.runs.reader import Part, Run
from thermorig.daq.sensors.converter import Floats

CHANNELS_AT_ONCE = 64
"""Reading makes several copies, so a wide run is read a few channels at a time."""
BLOCK_CELLS = 2**23
"""Held as numbers, at 8 bytes each."""
PIECE_CELLS = 100_000
"""Held as Python objects and as text, at some 100 bytes each."""

_MOST_INTERVALS = 2**17
_WORDS = np.array([*LABELS, ""], object)


@dataclass(frozen=True)
class Column:
    heading: str
    channel: str
    part: Part
    rule: Rule
    """How it is resampled."""


_STEP = Column("step", "step", "data", "last")


@dataclass(frozen=True)
class Piece:
    """Some rows, few enough to turn into text at once."""

    times: pd.DatetimeIndex
    steps: list[list[str]]
    """One column, or none if the run has no steps."""
    cells: list[list[Any]]
    """By row: numbers, and the words for qualities."""


class Table:
    def __init__(self, run: Run, selection: Selection) -> None:
        self.run, self.selection = run, selection
        self.has_steps: bool = run.info["has_steps"]
        self.columns: list[Column] = []
        request, firsts = selection.request, []
        for number, name in enumerate(selection.channels):
            if not number % CHANNELS_AT_ONCE:
                firsts.append(len(self.columns))
            channel = run.info["channels"][name]
            rule = _rule(channel)
            self.columns.append(Column(self.heading(name, channel["unit"]), name, "data", rule))
            if request.quality:
                word = "coverage" if selection.interval else "quality"
                self.columns.append(Column(f"{name} {word}", name, "quality", "coverage"))
            if request.raw and channel["kind"] == "measured":
                self.columns.append(Column(f"{name} raw", name, "raw", rule))
        self._groups = list(map(slice, firsts, [*firsts[1:], None]))
        self.is_worded = [c.part == "quality" and not selection.interval for c in self.columns]

    @property
    def headings(self) -> list[str]:
        """Of all but the time."""
        return ["step"] * self.has_steps + [column.heading for column in self.columns]

    def heading(self, name: str, unit: str) -> str:
        return f"{name} [{unit}]" if unit and self.selection.request.units else name

    @cached_property
    def has_fractions(self) -> bool:
        """Whether any time falls between two seconds."""
        if interval := self.selection.interval:
            return bool(interval.microseconds)
        return any(times.microsecond.to_numpy().any() for times in self._scan_times())

    def pieces(self) -> Iterator[Piece]:
        rows = max(BLOCK_CELLS // (len(self.columns) or 1), 1)
        if self._intervals:
            for numbers in self._interval_numbers(self._intervals, rows):
                edges = self._intervals.starts(numbers)
                start = max(edges[0], self.selection.start or edges[0])
                end = min(edges[-1] - pd.Timedelta(1, "us"), self.selection.end or edges[-1])
                yield from self._pieces(edges[:-1], start, end)
            return
        for times in self._scan_times():
            for first in range(0, len(times), rows):
                some = times[first : first + rows]
                yield from self._pieces(some, some[0], some[-1])

    def _scan_times(self) -> Iterator[pd.DatetimeIndex]:
        for chunk in self.run.chunks([], self.selection.start, self.selection.end):
            yield pd.DatetimeIndex(chunk.index)

    @cached_property
    def _intervals(self) -> Intervals | None:
        if not (length := self.selection.interval):
            return None
        return Intervals(next(self._scan_times())[0], length, self.selection.zone)

    def _interval_numbers(self, intervals: Intervals, rows: int) -> Iterator[Any]:
        """Of each block, and of the interval that follows it."""
        ends = [n for times in self._scan_times() for n in intervals.numbers(times[[0, -1]])]
        for first in range(ends[0], ends[-1] + 1, rows := min(rows, _MOST_INTERVALS)):
            yield np.arange(first, min(first + rows, ends[-1] + 1) + 1)

    def _pieces(
        self, times: pd.DatetimeIndex, start: pd.Timestamp, end: pd.Timestamp
    ) -> Iterator[Piece]:
        """A row for each of `times`, from the scans between `start` and `end`."""
        block = np.full((len(times), len(self.columns)), np.nan, order="F")
        if self._intervals:
            block[:, [column.rule == "coverage" for column in self.columns]] = 0.0
        for group in self._groups:
            for frame in self._frames(self.columns[group], start, end):
                block[times.searchsorted(frame.index), group] = frame.to_numpy(float)
        steps = np.full((int(self.has_steps), len(times)), "", object)
        for frame in self._frames([_STEP], start, end) if self.has_steps else ():
            steps[0, times.searchsorted(frame.index)] = frame[0].fillna("").to_numpy(object)
        rows = max(PIECE_CELLS // (len(self.columns) + 1), 1)
        for first in range(0, len(times), rows):
            some = slice(first, first + rows)
            yield Piece(times[some], steps[:, some].tolist(), self._cells(block[some]))

    def _cells(self, numbers: Floats) -> list[list[Any]]:
        cells: Any = numbers
        if any(self.is_worded):
            cells, codes = numbers.astype(object), numbers[:, self.is_worded]
            cells[:, self.is_worded] = _WORDS[np.nan_to_num(codes, nan=-1).astype(int)]
        rows: list[list[Any]] = cells.tolist()
        return rows

    def _frames(
        self, columns: Sequence[Column], start: pd.Timestamp, end: pd.Timestamp
    ) -> Iterator[pd.DataFrame]:
        """On a UTC index. The columns are numbered, since two headings may be alike."""
        scans = self._scans(columns, start, end)
        if not self._intervals:
            return scans
        rules = {place: column.rule for place, column in enumerate(columns)}
        return resample(scans, rules, self._intervals, self.run.info["scan_period"])

    def _scans(
        self, columns: Sequence[Column], start: pd.Timestamp, end: pd.Timestamp
    ) -> Iterator[pd.DataFrame]:
        names = [column.channel for column in columns if column.part == "data"]
        for data in self.run.chunks(names, start, end):
            parts = {"data": data, "raw": self._beside(data, columns, "raw")}
            if self._intervals:  # coverage counts the values themselves
                parts["quality"] = data
            else:
                labels = self._beside(data, columns, "quality")
                codes = {name: own.cat.codes for name, own in labels.items() if len(own)}
                parts["quality"] = pd.DataFrame(codes, columns=labels.columns)
            found = {}
            for place, column in enumerate(columns):
                found[place] = parts[column.part][column.channel]
                if self._intervals and column.part == "raw":  # keep fault codes out of a mean
                    found[place] = found[place].where(data[column.channel].notna())
            yield pd.DataFrame(found, index=data.index)

    def _beside(self, data: pd.DataFrame, columns: Sequence[Column], part: Part) -> pd.DataFrame:
        if not (names := [column.channel for column in columns if column.part == part]):
            return pd.DataFrame()
        return self.run.read(names, data.index[0], data.index[-1], part=part)


def _rule(channel: dict[str, Any]) -> Rule:
    """The mean of a counter, a choice or a bearing means nothing."""
    is_choice = len(channel.get("states", ())) > 2 or (
        channel.get("states") and channel["kind"] == "parameter"
    )
    return "last" if is_choice or channel["kind"] == "counter" or channel["unit"] == "°" else "mean"


def wall_clock(times: Any, zone: ZoneInfo) -> tuple[pd.DatetimeIndex, Any]:
    """Local times without a zone, and their offsets from UTC in hours."""
    utc = pd.DatetimeIndex(times).tz_convert("UTC")
    local = utc.tz_convert(zone).tz_localize(None)
    return local, np.asarray((local - utc.tz_localize(None)).total_seconds()) / 3600

"""The rows and columns of an export, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from thermorig.daq.export.selection import Selection
from thermorig.daq.resampling import Intervals, Rule, resample
from thermorig.daq.runs.reader import Part, Run


@dataclass(frozen=True)
class Column:
    heading: str
    channel: str
    part: Part
    rule: Rule
    """How it is resampled."""


class Table:
    def __init__(self, run: Run, selection: Selection) -> None:
        self.run, self.selection = run, selection
        has_steps = "step" in run.read(None, end=pd.Timestamp(0, tz="UTC")).columns
        self.columns = [Column("step", "step", "data", "last")] if has_steps else []
        request = selection.request
        for name in selection.channels:
            channel = run.info["channels"][name]
            rule = _rule(channel)
            self.columns.append(Column(self.heading(name, channel["unit"]), name, "data", rule))
            if request.quality:
                word = "coverage" if selection.interval else "quality"
                self.columns.append(Column(f"{name} {word}", name, "quality", "coverage"))
            if request.raw and channel["kind"] == "measured":
                self.columns.append(Column(f"{name} raw", name, "raw", rule))

    def heading(self, name: str, unit: str) -> str:
        return f"{name} [{unit}]" if unit and self.selection.request.units else name

    @cached_property
    def has_fractions(self) -> bool:
        """Whether any time falls between two seconds."""
        selection = self.selection
        if selection.interval:
            return bool(selection.interval.microseconds)
        chunks = self.run.chunks([], selection.start, selection.end)
        return any(pd.DatetimeIndex(chunk.index).microsecond.to_numpy().any() for chunk in chunks)

    def frames(self) -> Iterator[pd.DataFrame]:
        """On a UTC index. The columns are numbered, since two headings may be alike."""
        selection = self.selection
        if not selection.interval:
            return self._scans()
        first = next(self.run.chunks([], selection.start, selection.end)).index[0]
        return resample(
            self._scans(),
            {place: column.rule for place, column in enumerate(self.columns)},
            Intervals(first, selection.interval, selection.zone),
            self.run.info["scan_period"],
        )

    def _scans(self) -> Iterator[pd.DataFrame]:
        selection = self.selection
        names = [column.channel for column in self.columns if column.part == "data"]
        for data in self.run.chunks(names, selection.start, selection.end):
            parts = {"data": data, "raw": self._beside(data, "raw")}
            # Coverage counts the values themselves.
            parts["quality"] = data if selection.interval else self._beside(data, "quality")
            columns = {}
            for place, column in enumerate(self.columns):
                columns[place] = parts[column.part][column.channel]
                if selection.interval and column.part == "raw":  # keep fault codes out of a mean
                    columns[place] = columns[place].where(data[column.channel].notna())
            yield pd.DataFrame(columns, index=data.index)

    def _beside(self, data: pd.DataFrame, part: Part) -> pd.DataFrame:
        if not (names := [column.channel for column in self.columns if column.part == part]):
            return pd.DataFrame()
        frame = self.run.read(names, data.index[0], data.index[-1], part=part)
        return frame if frame.index.equals(data.index) else frame.reindex(data.index)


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

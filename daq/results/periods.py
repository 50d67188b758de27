"""The stretches of a run that results are given for."""

import json
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import groupby
from typing import Literal
from zoneinfo import ZoneInfo

import pandas as pd

GAP_PERIODS = 1.5
"""Two scans further apart than so many scan periods have a gap between them."""


@dataclass(frozen=True)
class Period:
    kind: Literal["day", "week", "step", "run"]
    name: str
    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def hours(self) -> float:
        return (self.end - self.start).total_seconds() / 3600


def local_days(start: pd.Timestamp, end: pd.Timestamp, zone: ZoneInfo) -> list[Period]:
    """From midnight to midnight, so 23 or 25 hours when the clocks change."""
    days = []
    while start < end:
        date = start.astimezone(zone).date()
        midnight = datetime.combine(date + timedelta(days=1), time(), zone)
        until = min(pd.Timestamp(midnight.timestamp(), unit="s", tz="UTC").as_unit("us"), end)
        days.append(Period("day", date.isoformat(), start, until))
        start = until
    return days


def local_weeks(start: pd.Timestamp, end: pd.Timestamp, zone: ZoneInfo) -> list[Period]:
    """From Monday to Sunday, named as in ISO 8601. A span of under seven days has none."""
    days = local_days(start, end, zone)
    if len(days) < 7:
        return []
    by_week = groupby(days, lambda day: f"{day.start.astimezone(zone):%G-W%V}")
    weeks = {name: list(own) for name, own in by_week}
    return [Period("week", name, own[0].start, own[-1].end) for name, own in weeks.items()]


def steps(events: pd.DataFrame, end: pd.Timestamp) -> list[Period]:
    """In the order they began. One that has not ended runs to `end`."""
    spans: dict[str, list[pd.Timestamp]] = {}
    rows = events[events["kind"] == "step"]
    for moment, name, details in zip(rows["time"], rows["source"], rows["details"], strict=True):
        told = json.loads(details or "{}")
        if name not in spans or "depth" in told:  # it begins; `finally` may do so twice
            spans[name] = [min(moment, end), end]
        spans[name][1] = min(moment, end) if told.get("outcome") else end
    return [Period("step", name, *span) for name, span in spans.items()]

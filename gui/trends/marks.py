"""The run's events, sorted into changes of state and marks for the time axis."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from thermorig.daq.events import CAMPAIGN, TRANSITIONS
from thermorig.daq.sensors.converter import Floats
from thermorig.gui.trends.trace import Trace

RANKS = ("other", "note", "low", "medium", "high")
"""Where marks crowd, the last of these is the one drawn. The last three are raised alarms."""


class Mark(NamedTuple):
    at_s: float
    rank: int
    text: str


@dataclass(frozen=True)
class Happenings:
    changes: Mapping[str, Trace] = field(default_factory=dict)
    """The new state at each transition, by channel."""
    marks: tuple[Mark, ...] = ()
    marks_s: Floats = field(default_factory=lambda: np.empty(0))
    ranks: Floats = field(default_factory=lambda: np.empty(0))

    def extended(self, events: pd.DataFrame, origin: pd.Timestamp) -> "Happenings":
        if events.empty:
            return self
        events = events.assign(at_s=(events["time"] - origin).dt.total_seconds().clip(lower=0))
        is_change = events["kind"].isin(TRANSITIONS)
        changes = dict(self.changes)
        for name, own in events[is_change].groupby("source"):
            before = changes.get(str(name), Trace())
            times_s = np.append(before.times_s, own["at_s"])
            order = np.argsort(times_s, kind="stable")
            changes[str(name)] = Trace(times_s[order], np.append(before.values, own["new"])[order])
        # A ramp sets its parameter at every scan; the campaign's steps are marked instead.
        is_planned = (events["kind"] == "parameter") & (events["who"] == CAMPAIGN)
        rows = events.loc[~is_change & ~is_planned, ["at_s", "kind", "message", "who", "details"]]
        if rows.empty:
            return Happenings(changes, self.marks, self.marks_s, self.ranks)
        marks = sorted([*self.marks, *(_mark(*row) for row in rows.to_numpy())], key=lambda m: m[0])
        return Happenings(
            changes,
            tuple(marks),
            np.array([mark.at_s for mark in marks]),
            np.array([mark.rank for mark in marks], float),
        )


def _mark(at_s: float, kind: str, message: str, who: str, details: str) -> Mark:
    told = json.loads(details) if kind == "alarm" and details else {}
    rank = told.get("priority") if told.get("change") == "raised" else kind
    text = f"{message} ({who})" if who else message
    return Mark(at_s, RANKS.index(rank) if rank in RANKS else 0, text)

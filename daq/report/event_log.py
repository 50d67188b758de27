"""The events worth a line each, apart from the routine ones, which are counted."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from thermorig.daq.events import TRANSITIONS

_OF_A_KIND, _OF_A_PARAMETER, _ROUTINE = 400, 40, 200

Records = list[dict[Any, Any]]


@dataclass(frozen=True)
class EventLog:
    listed: Records
    planned: Records
    """Steps, checks and parameters, which other sections sum up."""
    left_out: dict[str, int]
    """By kind."""
    routine_count: int
    routine_tally: Records
    """A line for each message: its count, and its first and last time."""
    routine_listed: Records


def sort_events(events: pd.DataFrame) -> EventLog:
    events = events[["time", "kind", "source", "message", "who"]].fillna({"who": ""})
    is_routine = events["kind"].isin(TRANSITIONS)
    routine, others = events[is_routine], events[~is_routine]
    # A ramp changes its parameter at every scan.
    listed = others[(others["kind"] != "parameter") | _at_ends(others, "source", _OF_A_PARAMETER)]
    listed = listed[_at_ends(listed, "kind", _OF_A_KIND)]
    is_planned = listed["kind"].isin(("step", "check", "parameter"))
    left_out = others["kind"].drop(listed.index).value_counts()
    tally = routine.groupby(["kind", "source", "message"])["time"].agg(["count", "min", "max"])
    return EventLog(
        listed[~is_planned].to_dict("records"),
        listed[is_planned].to_dict("records"),
        {str(kind): count for kind, count in left_out.items()},
        len(routine),
        tally.reset_index().head(_OF_A_KIND).to_dict("records"),
        routine.head(_ROUTINE).to_dict("records"),
    )


def _at_ends(events: pd.DataFrame, column: str, most: int) -> "pd.Series[bool]":
    """Marks the first and the last of each group."""
    groups = events.groupby(list(dict.fromkeys(["kind", column])))
    return (groups.cumcount() < most // 2) | (groups.cumcount(ascending=False) < most // 2)

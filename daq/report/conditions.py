"""The parameters at the start of a run, and how they changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from thermorig.daq.bench.model import Variable
from thermorig.daq.report.envelope import Envelope
from thermorig.daq.runs.reader import Run

_LISTED = 12


@dataclass(frozen=True)
class Setting:
    name: str
    description: str
    at_start: str
    changes: list[tuple[pd.Timestamp, str]]
    """The first few, and the last."""
    left_out: int


def read_settings(run: Run, traces: Mapping[str, Envelope]) -> list[Setting]:
    events, start = run.events, pd.Timestamp(run.info["start"])
    events = events[events["kind"] == "parameter"]
    settings = []
    for name, channel in run.info["channels"].items():
        if channel["kind"] != "parameter":
            continue
        variable = Variable(
            name,
            0,
            "parameter",
            channel["unit"],
            is_condition=channel.get("digital", False),
            choices=tuple(channel.get("states", ())),
        )
        own = events[events["source"] == name]
        changes = own[own["time"] > start]
        logged = traces[name].values if name in traces else np.empty(0)
        # The events come first: the first scans may have been missed.
        known = [*own["new"][own["time"] <= start][-1:], *changes["old"][:1], *logged]
        first = next((value for value in known if value == value), nan)
        listed = pd.concat([changes[: _LISTED - 1], changes[_LISTED - 1 :].tail(1)])
        settings.append(
            Setting(
                name,
                channel.get("description", ""),
                variable.format(first),
                list(zip(listed["time"], map(variable.format, listed["new"]), strict=True)),
                len(changes) - len(listed),
            )
        )
    return settings

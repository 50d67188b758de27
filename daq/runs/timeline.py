"""A stored run on the time of the experiment that made it: seconds since its start."""

import json
from typing import Any

import numpy as np
import pandas as pd

from thermorig.daq.events import Event
from thermorig.daq.runs.reader import Run
from thermorig.daq.sensors.converter import Floats


def elapsed_s(run: Run, times: Any) -> Floats:
    since_start = pd.DatetimeIndex(times) - pd.Timestamp(run.info["start"])
    return np.asarray(since_start / pd.Timedelta(seconds=1), float)


def stored_events(run: Run) -> list[Event]:
    events = run.events
    rows = events[["kind", "source", "message", "who", "old", "new", "details"]].to_numpy()
    return [
        Event(kind, source, message, who, old, new, json.loads(details or "{}"), at_s)
        for at_s, (kind, source, message, who, old, new, details) in zip(
            elapsed_s(run, events["time"]).tolist(), rows, strict=True
        )
    ]

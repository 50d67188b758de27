"""Reads the whole run once, in bounded memory, into what the plots draw."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from thermorig.daq.events import TRANSITIONS
from thermorig.daq.export.table import CHANNELS_AT_ONCE
from thermorig.daq.report.envelope import Envelope
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.runs.reader import Run
from thermorig.daq.sensors.converter import Floats

POINTS = 680_000
"""For all channels together. Each takes 8 bytes, and a third more as text: 7.3 MB."""

_KEY_WEIGHT, _QUIET_WEIGHT = 4.0, 0.25
_CLOCKS_AGREE_S = 2.0


def is_state(channel: Mapping[str, Any]) -> bool:
    return bool(channel.get("digital") or channel.get("states"))


def read_traces(run: Run, key: Collection[str]) -> dict[str, Envelope]:
    """Times are in seconds since the run's start."""
    if run.span is None:
        return {}
    origin, last = run.span
    channels = run.info["channels"]
    weights = {name: _weight(channel, name in key) for name, channel in channels.items()}
    share = POINTS / (sum(weights.values()) or 1)
    span_s = (last - origin).total_seconds()
    traces = {name: Envelope(int(share * weight), span_s) for name, weight in weights.items()}
    transitions = _transitions(run, origin)
    names = list(channels)
    for first in range(0, len(names), CHANNELS_AT_ONCE):
        some = {name: traces[name] for name in names[first : first + CHANNELS_AT_ONCE]}
        _fill(some, run, origin, transitions)
    return traces


def _fill(
    traces: Mapping[str, Envelope],
    run: Run,
    origin: pd.Timestamp,
    transitions: Mapping[str, tuple[Floats, Floats]],
) -> None:
    period_s, before_s = run.info["scan_period"], -np.inf
    for chunk in run.chunks(list(traces)):
        scans_s = (pd.DatetimeIndex(chunk.index) - origin).total_seconds().to_numpy(float)
        previous_s = np.append(before_s, scans_s[:-1])
        # Rows can be absent altogether: a damaged segment, a long stop, an imported file.
        holes = np.flatnonzero(
            (scans_s - previous_s > GAP_PERIODS * period_s) & np.isfinite(previous_s)
        )
        times_s = np.insert(scans_s, holes, previous_s[holes] + period_s)
        for name, trace in traces.items():
            values = np.insert(chunk[name].to_numpy(float), holes, np.nan)
            values[np.isinf(values)] = np.nan
            if name in transitions:
                trace.add(*with_transitions(times_s, values, *transitions[name], before_s))
            else:
                trace.add(times_s, values)
        before_s = scans_s[-1]


def _weight(channel: Mapping[str, Any], is_key: bool) -> float:
    if is_key:
        return _KEY_WEIGHT
    is_quiet = channel["kind"] in ("parameter", "mode", "counter") or is_state(channel)
    return _QUIET_WEIGHT if is_quiet else 1.0


def _transitions(run: Run, origin: pd.Timestamp) -> dict[str, tuple[Floats, Floats]]:
    events = run.events[run.events["kind"].isin(TRANSITIONS)]
    return {
        str(name): (
            np.asarray((own["time"] - origin).dt.total_seconds(), float).clip(0),
            own["new"].to_numpy(float),
        )
        for name, own in events.groupby("source")
        if is_state(run.info["channels"].get(name, {}))
    }


def with_transitions(
    times_s: Floats, values: Floats, changes_s: Floats, states: Floats, after_s: float
) -> tuple[Floats, Floats]:
    """Events time each change, even between two scans. Scans give the first state and the gaps."""
    # A scan made just after a change may still hold the old state, which would draw a false pulse.
    latest_s = np.append(-np.inf, changes_s)[np.searchsorted(changes_s, times_s, "right")]
    trusted = (times_s - latest_s > _CLOCKS_AGREE_S) | np.isnan(values)
    inside = (changes_s > after_s) & (changes_s <= times_s[-1])
    merged_s = np.concatenate([changes_s[inside], times_s[trusted]])
    order = np.argsort(merged_s, kind="stable")
    return merged_s[order], np.concatenate([states[inside], values[trusted]])[order]

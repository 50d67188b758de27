"""Where a replay decided otherwise than the record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.lab.replay.blind_spots import BlindSpot
from thermorig.lab.replay.record import Record, Steps, changes_only, stretches

TOLERANCE_SCANS = 2
_ANALOGUE_TOLERANCE = 0.001
"""Of its range: a few steps of a 12-bit output."""


@dataclass(frozen=True)
class Difference:
    name: str
    start_s: float
    end_s: float
    recorded: float
    replayed: float
    """Of an analogue one: both where they are furthest apart."""


def find_differences(
    record: Record, replay: Record, bench: Bench, name: str, blind: Sequence[BlindSpot]
) -> list[Difference]:
    end_s = min(record.end_s, replay.end_s)
    edges_s = [0.0, *(at_s for spot in blind for at_s in (spot.start_s, spot.end_s)), end_s]
    windows = [(a, min(b, end_s)) for a, b in zip(edges_s[::2], edges_s[1::2], strict=True)]
    windows = [(start_s, stop_s) for start_s, stop_s in windows if start_s < stop_s]
    if name not in bench.tracked:
        return [d for w in windows for d in _analogue(record, replay, bench, name, *w)]
    recorded, replayed = record.states(name), replay.states(name)
    if not (len(recorded.values) and len(replayed.values)):
        return []
    if record.is_imported:  # it would not have seen a pulse between two scans
        replayed = changes_only(replay.times_s, replayed.at(replay.times_s))
    tolerance_s = TOLERANCE_SCANS * record.period_s
    moved = _only_moved(recorded, replayed, tolerance_s)
    found = []
    for start_s, stop_s in windows:
        for each in _stepped(name, recorded, replayed, start_s, stop_s):
            is_cut = each.start_s == start_s > 0 or each.end_s == stop_s
            is_shift = record.is_imported or is_cut or {each.start_s, each.end_s} <= moved
            if not (is_shift and each.end_s - each.start_s < tolerance_s):
                found.append(each)
    return found


def _only_moved(recorded: Steps, replayed: Steps, tolerance_s: float) -> set[float]:
    """The times of the transitions that both made, if not at quite the same moment."""
    moved: set[float] = set()
    for state in np.unique(recorded.values):
        own, other = (s.times_s[s.values == state].tolist() for s in (recorded, replayed))
        exact = set(own) & set(other)
        moved |= exact
        own, other = ([at_s for at_s in each if at_s not in exact] for each in (own, other))
        while own and other:
            if abs(own[-1] - other[-1]) < tolerance_s:
                moved |= {own.pop(), other.pop()}
            else:
                (own if own[-1] > other[-1] else other).pop()
    return moved


def _stepped(
    name: str, recorded: Steps, replayed: Steps, start_s: float, end_s: float
) -> Iterator[Difference]:
    times_s = np.union1d(recorded.times_s, replayed.times_s)
    times_s = np.concatenate([[start_s], times_s[(times_s > start_s) & (times_s < end_s)], [end_s]])
    states = zip(recorded.at(times_s).tolist(), replayed.at(times_s).tolist(), strict=True)
    for (since_s, until_s), (own, other) in zip(pairwise(times_s.tolist()), states, strict=False):
        if own != other:
            yield Difference(name, since_s, until_s, own, other)


def _analogue(
    record: Record, replay: Record, bench: Bench, name: str, start_s: float, end_s: float
) -> Iterator[Difference]:
    count = min(len(record.times_s), len(replay.times_s))
    times_s, recorded, replayed = (
        each[:count] for each in (record.times_s, record.values(name), replay.values(name))
    )
    known = recorded[~np.isnan(recorded)]
    actuator = bench.actuators.get(name)
    reach = np.ptp(actuator.limits) if actuator else np.abs(known).max(initial=0.0)
    outside = np.zeros(count, dtype=bool)
    for own, other in ((recorded, replayed), (replayed, recorded)):
        padded = np.pad(other, TOLERANCE_SCANS - 1, "edge")
        near = np.lib.stride_tricks.sliding_window_view(padded, 2 * TOLERANCE_SCANS - 1)
        beyond = np.maximum(np.fmin.reduce(near, axis=1) - own, own - np.fmax.reduce(near, axis=1))
        outside |= beyond > _ANALOGUE_TOLERANCE * reach
    gap = np.nan_to_num(np.abs(recorded - replayed))
    apart = (gap > _ANALOGUE_TOLERANCE * reach) & (times_s >= start_s) & (times_s <= end_s)
    for first, last in stretches(apart):
        if outside[first : last + 1].any():
            worst = first + int(gap[first : last + 1].argmax())
            until_s = min(float(times_s[last]) + record.period_s, end_s)
            values = float(recorded[worst]), float(replayed[worst])
            yield Difference(name, float(times_s[first]), until_s, *values)

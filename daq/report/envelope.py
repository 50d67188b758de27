"""Thins a channel to a bounded number of its own readings, keeping its spikes and its gaps."""

from typing import Any

import numpy as np

from thermorig.daq.sensors.converter import Floats


class Envelope:
    """Exact while it fits its allowance; then the lowest and highest reading of each interval."""

    def __init__(self, allowance: int, span_s: float) -> None:
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        """NaN where the line must break."""
        self.width_s = 0.0
        """Of the intervals, or 0 while it is exact."""
        self._allowance = max(allowance, 64)
        # Two readings an interval, and a tenth to spare for the edges of gaps.
        self._first_width_s = max(span_s, 1e-3) / (0.45 * self._allowance)

    def add(self, times_s: Floats, values: Floats) -> None:
        if self.width_s:
            times_s, values = _extremes(times_s, values, self.width_s)
        self.times_s, self.values = _without_repeats(
            np.concatenate([self.times_s, times_s]), np.concatenate([self.values, values])
        )
        while len(self.values) > self._allowance:
            self.width_s = 2 * self.width_s or self._first_width_s
            self.times_s, self.values = _without_repeats(
                *_extremes(self.times_s, self.values, self.width_s)
            )


def _without_repeats(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The two ends of a flat stretch, or of a gap, draw all of it."""
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    keep = np.ones(len(values), dtype=bool)
    keep[1:-1] = ~(same[1:] & same[:-1])
    return times_s[keep], values[keep]


def _extremes(times_s: Floats, values: Floats, width_s: float) -> tuple[Floats, Floats]:
    if not len(values):
        return times_s, values
    intervals = np.cumsum(np.diff(times_s // width_s, prepend=-np.inf) != 0) - 1
    starts = np.flatnonzero(np.diff(intervals, prepend=-1))
    missing = np.isnan(values)
    keep = np.zeros(len(values), dtype=bool)
    keep[[0, -1]] = True
    for extreme in (np.fmin, np.fmax):
        reached = np.flatnonzero(values == extreme.reduceat(values, starts)[intervals])
        keep[_firsts(reached, intervals)] = True
    # Without the ends of a long flat stretch, the line would slope across it.
    long = np.flatnonzero(np.diff(times_s) > width_s)
    # A gap keeps its true edges; several in one interval show as one.
    opening = _firsts(np.flatnonzero(~missing[:-1] & missing[1:]), intervals)
    closing = _firsts(np.flatnonzero(missing[:-1] & ~missing[1:])[::-1], intervals)
    for places in (long, opening, closing):
        keep[places] = keep[places + 1] = True
    # No line may join two readings that had a gap between them.
    kept, holes = np.flatnonzero(keep), np.append(np.flatnonzero(missing), len(values))
    next_hole = holes[np.searchsorted(holes, kept[:-1])]
    keep[next_hole[(next_hole < kept[1:]) & ~missing[kept[1:]]]] = True
    return times_s[keep], values[keep]


def _firsts(places: Any, intervals: Any) -> Any:
    """The first of these places in each interval."""
    return places[np.diff(intervals[places], prepend=-1) != 0]

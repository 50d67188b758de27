"""A channel over a period, as a bounded number of its own readings."""

from dataclasses import dataclass, field, replace

import numpy as np

from thermorig.daq.report.envelope import Envelope
from thermorig.daq.report.traces import with_transitions
from thermorig.daq.sensors.converter import Floats

KEPT_POINTS = 12_000
"""Of each trace in memory: sharp across three widths of a large screen."""
_SKETCH_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Trace:
    """Never changed in place, so the reading thread can hand it to the window."""

    times_s: Floats = field(default_factory=lambda: np.empty(0))
    """Since the run's start, like every time in this package."""
    values: Floats = field(default_factory=lambda: np.empty(0))
    """NaN where the line must break."""
    width_s: float = 0.0
    """It holds the extremes of intervals this long, or every reading if 0."""

    sketch: "Trace | None" = None
    """The same, coarser, so that a view of most of it has few points to thin."""

    def sketched(self) -> "Trace":
        if len(self.values) < 2 * _SKETCH_POINTS:
            return self
        return replace(self, sketch=self.thinned(_SKETCH_POINTS, np.ptp(self.times_s)))

    def between(self, start_s: float, end_s: float) -> "Trace":
        """With a point beyond each end, so that the line reaches the edges."""
        first = max(int(np.searchsorted(self.times_s, start_s, "right")) - 1, 0)
        last = int(np.searchsorted(self.times_s, end_s)) + 1
        return Trace(self.times_s[first:last], self.values[first:last], self.width_s)

    def thinned(self, points: int, span_s: float) -> "Trace":
        if len(self.values) <= points:
            return self
        envelope = Envelope(points, span_s)
        envelope.add(self.times_s, self.values)
        return Trace(envelope.times_s, envelope.values, max(envelope.width_s, self.width_s))

    def extended(self, times_s: Floats, values: Floats) -> "Trace":
        # One Envelope fed scan by scan would double its interval each time that it filled up.
        joined = Trace(
            np.append(self.times_s, times_s),
            np.append(self.values, values),
            self.width_s,
            self.sketch and self.sketch.extended(times_s, values),
        )
        if len(joined.values) <= 1.2 * KEPT_POINTS:
            return joined
        return joined.thinned(KEPT_POINTS, np.ptp(joined.times_s)).sketched()

    def timed_by(self, changes: "Trace") -> "Trace":
        """A state's scans, with each change at the moment that its event gives."""
        if not len(self.values):
            return self
        near = changes.between(self.times_s[0], self.times_s[-1])
        scan_before = (np.searchsorted(self.times_s, near.times_s, "right") - 1).clip(0)
        seen = ~np.isnan(self.values[scan_before])  # a change inside a gap must not fill it
        merged = with_transitions(
            self.times_s, self.values, near.times_s[seen], near.values[seen], -np.inf
        )
        return Trace(*merged, self.width_s)

"""What the reading thread hands to the window. None of it is changed in place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import pandas as pd

from thermorig.gui.trends.marks import Happenings
from thermorig.gui.trends.trace import Trace


@dataclass(frozen=True)
class Readout:
    at_s: float
    readings: Mapping[str, tuple[float, str]] | None
    """Value and quality, by channel. None where the run has no scan."""


@dataclass(frozen=True)
class Detail:
    start_s: float = inf
    end_s: float = -inf
    """Infinite if it reaches the newest scan, and grows with the run."""
    for_span_s: float = 0.0
    traces: Mapping[str, Trace] = field(default_factory=dict)

    def covers(self, start_s: float, end_s: float) -> bool:
        return self.start_s <= start_s and end_s <= self.end_s


@dataclass(frozen=True)
class Snapshot:
    info: Mapping[str, Any]
    origin: pd.Timestamp
    key_channels: Sequence[str]
    last_s: float = -inf
    overview: Mapping[str, Trace] = field(default_factory=dict)
    detail: Detail = field(default_factory=Detail)
    happenings: Happenings = field(default_factory=Happenings)
    readout: Readout | None = None
    damaged: tuple[str, ...] = ()

    def moment(self, at_s: float) -> pd.Timestamp:
        return self.origin + pd.Timedelta(round(at_s * 1e6), "us")

    def draws_like(self, other: "Snapshot") -> bool:
        pairs = ((self.overview, other.overview), (self.detail.traces, other.detail.traces))
        is_level = self.last_s == other.last_s and self.happenings is other.happenings
        return is_level and all(mine == theirs for mine, theirs in pairs)

    def trace(self, name: str, start_s: float, end_s: float, pixel_s: float = 0.0) -> Trace:
        """The finest that is at hand, or its sketch if that is as fine as a pixel."""
        is_detailed = name in self.detail.traces and self.detail.covers(start_s, end_s)
        trace = (self.detail.traces if is_detailed else self.overview).get(name, Trace())
        if trace.sketch and trace.sketch.width_s <= pixel_s:
            trace = trace.sketch
        return trace.between(start_s, end_s)

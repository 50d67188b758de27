"""Which readings are missing, why, and when."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from thermorig.daq.quality import LABELS
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.runs.reader import Run

STRIP_CELLS = 200
_LISTED = 6


@dataclass
class Outage:
    reason: str
    first: pd.Timestamp
    last: pd.Timestamp


@dataclass
class Loss:
    """Of one channel, or of several that lost the very same readings."""

    channels: list[str]
    reasons: Counter[str] = field(default_factory=Counter)
    outages: list[Outage] = field(default_factory=list)
    """The first few."""
    count: int = 0
    strip: set[int] = field(default_factory=set)
    """The cells of the time line that lack a reading."""
    last_code: int = 0

    def add(self, times: pd.DatetimeIndex, codes: np.ndarray, cells: np.ndarray) -> None:
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        ends = np.append(starts[1:], len(codes))
        bad = codes[starts] != 0
        starts, ends = starts[bad], ends[bad]
        if self.last_code and codes[0] == self.last_code:
            if self.count <= _LISTED:
                self.outages[-1].last = times[ends[0] - 1]
            starts, ends = starts[1:], ends[1:]
        for start, end in zip(starts[: _LISTED - len(self.outages)], ends, strict=False):
            self.outages.append(Outage(LABELS[codes[start]], times[start], times[end - 1]))
        self.count += len(starts)
        self.last_code = int(codes[-1])
        counts = enumerate(np.bincount(codes).tolist())
        self.reasons.update({LABELS[code]: count for code, count in counts if code and count})
        self.strip.update(np.unique(cells[codes != 0]).tolist())

    @property
    def bars(self) -> list[tuple[int, int]]:
        """The strip, as starts and widths."""
        starts = sorted(cell for cell in self.strip if cell - 1 not in self.strip)
        ends = sorted(cell for cell in self.strip if cell + 1 not in self.strip)
        return [(start, end - start + 1) for start, end in zip(starts, ends, strict=True)]


@dataclass
class Losses:
    scans: int = 0
    groups: list[Loss] = field(default_factory=list)
    holes: list[tuple[pd.Timestamp, pd.Timestamp]] = field(default_factory=list)
    """The first few stretches with no rows at all, by the scans on either side."""
    hole_count: int = 0
    sensors: int = 0
    """How many measured channels lack a reading. Logic is unknown at first on a sound rig too."""
    readings: int = 0
    """How many readings those sensors lack between them."""

    @property
    def channels(self) -> int:
        return sum(len(group.channels) for group in self.groups)


def read_losses(run: Run, rates: Collection[str]) -> Losses:
    """`rates` are the channels that can have no reading in the first scan."""
    losses = Losses()
    if run.span is None:
        return losses
    start, end = run.span
    span_s = (end - start).total_seconds() or 1.0
    by_channel = {name: Loss([name]) for name in run.info["channels"]}
    before = start
    for chunk in run.chunks(list(by_channel), part="quality"):
        times = pd.DatetimeIndex(chunk.index)
        previous = times.insert(0, before)[:-1]
        steps_s = (times - previous).total_seconds().to_numpy(float)
        holes = np.flatnonzero(steps_s > GAP_PERIODS * run.info["scan_period"])
        losses.holes += [(previous[at], times[at]) for at in holes[: _LISTED - len(losses.holes)]]
        losses.hole_count += len(holes)
        losses.scans += len(times)
        before = times[-1]
        shares = (times - start).total_seconds().to_numpy(float) / span_s
        cells = (shares * STRIP_CELLS).astype(int).clip(0, STRIP_CELLS - 1)
        for name, loss in by_channel.items():
            codes = chunk[name].cat.codes.to_numpy()
            loss.add(times, np.where(times == start, 0, codes) if name in rates else codes, cells)

    for name, loss in by_channel.items():
        if loss.count and run.info["channels"][name]["kind"] == "measured":
            losses.sensors += 1
            losses.readings += loss.reasons.total()
    alike: dict[str, Loss] = {}
    for loss in by_channel.values():
        pattern = repr((sorted(loss.reasons.items()), loss.outages, loss.count, loss.bars))
        if loss.count and alike.setdefault(pattern, loss) is not loss:
            alike[pattern].channels += loss.channels
    losses.groups = sorted(alike.values(), key=lambda loss: -loss.reasons.total())
    return losses

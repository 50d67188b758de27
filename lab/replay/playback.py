"""A model with no physics: its signals are what a run recorded, whatever it is commanded."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.replay.record import Record


class Track:
    """Signals that change together. Each row holds from its time until the next."""

    def __init__(self, names: Sequence[str], times_s: Floats, rows: Floats) -> None:
        self.names, self.times_s, self.rows = names, times_s, rows

    def show(self, at_s: float, signals: dict[str, float]) -> float:
        """Returns when it next changes."""
        passed = int(self.times_s.searchsorted(at_s + 1e-6))
        signals.update(zip(self.names, self.rows[max(passed - 1, 0)].tolist(), strict=True))
        return float(self.times_s[passed]) if passed < len(self.times_s) else math.inf


class Playback:
    """A `Model`. After the end of its tracks, their last rows hold."""

    actuators: tuple[str, ...] = ()

    def __init__(self, tracks: Iterable[Track]) -> None:
        self.commands: dict[str, float] = {}
        self.signals: dict[str, float] = {}
        self.jammed: set[str] = set()
        self.revision = 0
        self._tracks = list(tracks)
        self._now_s = 0
        self._show()

    def tick(self) -> None:
        self._now_s += 1
        if self._now_s >= self._due_s:
            self._show()

    def show(self, track: Track, at_s: float) -> None:
        """For a track of the caller's, who may need it more often than once a second."""
        track.show(at_s, self.signals)
        self.revision += 1

    def _show(self) -> None:
        changes_s = [track.show(self._now_s, self.signals) for track in self._tracks]
        self._due_s = min(changes_s, default=math.inf)
        self.revision += 1

    def save(self) -> dict[str, Any]:
        return {"now_s": self._now_s, "commands": dict(self.commands)}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._now_s = state["now_s"]
        self.commands.update(state["commands"])
        self._show()


def play_record(record: Record, bench: Bench) -> Playback:
    """Each channel's readings in its unit, by its name and its `sim_signal`; NaN where it was bad.

    Through a scan that an instrument did not answer, the reading before holds.
    """
    tracks = []
    for instrument in bench.instruments:
        own = {n: c for n, c in bench.channels.items() if c.wire.instrument == instrument}
        sources = {channel.sim_signal: name for name, channel in own.items()}
        sources |= {name: name for name in own}
        if sources:
            answered = record.silence(instrument) == 0
            answered[0] |= not answered.any()
            rows = np.column_stack([record.values(name) for name in sources.values()])
            tracks.append(Track(list(sources), record.times_s[answered], rows[answered]))
    return Playback(tracks)

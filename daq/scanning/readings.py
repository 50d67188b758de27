"""The present value and quality of every variable, and the rows made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.quality import Quality
from thermorig.daq.scanning.scanner import Sweep
from thermorig.daq.sensors.converter import Converter, Floats, Qualities


@dataclass(frozen=True)
class Scan:
    """One row: the logged variables in the bench's order, the measured channels first."""

    at_s: float
    values: Floats
    quality: Qualities
    raw: Floats
    """Of the measured channels."""
    step: str = ""

    @classmethod
    def missed(cls, at_s: float, logged: int, measured: int, step: str) -> "Scan":
        nothing = np.full(logged, np.nan)
        quality = np.full(logged, Quality.MISSED, dtype=np.uint8)
        return cls(at_s, nothing, quality, nothing[:measured], step)


class Readings:
    def __init__(self, bench: Bench, slots: Mapping[str, Sequence[int]]) -> None:
        self.values = bench.initial_values()
        """By slot. Programs work on this very list."""
        self._measured = len(bench.channels)
        self._slots = {name: np.array(own, dtype=int) for name, own in slots.items()}
        self._others = {
            name: [(place, slot) for place, slot in enumerate(own) if slot >= self._measured]
            for name, own in slots.items()
        }
        self._logged = np.array([variable.slot for variable in bench.logged])
        self._raw = np.full(len(self.values), np.nan)
        self._reasons = np.zeros(len(self.values), dtype=np.uint8)
        self._quality = np.zeros(len(self.values), dtype=np.uint8)
        conversions = {name: channel.conversion for name, channel in bench.channels.items()}
        # Sweeps between scans have their own, so that a logged pulse rate covers its whole scan.
        self.converter, self._between_scans = Converter(conversions), Converter(conversions)

    def take(self, sweep: Sweep) -> None:
        """Put its answers in `values`. An instrument that it did not ask keeps its own."""
        measured = self._measured
        for name, answer in sweep.answers.items():
            slots = self._slots[name]
            if isinstance(answer, Quality):
                self._reasons[slots], numbers = answer, [np.nan] * len(slots)
            else:
                self._reasons[slots], numbers = int(Quality.GOOD), answer
            self._raw[slots] = numbers
            for place, slot in self._others[name]:
                self.values[slot] = numbers[place]
        converter = self.converter if sweep.is_scan else self._between_scans
        values, quality = converter.convert(
            self._raw[:measured], self._reasons[:measured], sweep.at_s
        )
        for name in self._slots.keys() - sweep.answers.keys():
            kept = self._slots[name][self._slots[name] < measured]
            values[kept] = [self.values[slot] for slot in kept]
        self._quality[:] = self._reasons
        self._quality[:measured] = quality
        self.values[:measured] = values.tolist()

    def blank(self) -> None:
        """Nothing is known of the rig, as during a gap."""
        self.values[: self._measured] = [np.nan] * self._measured
        self.converter.forget_counts()
        self._between_scans.forget_counts()

    def scan(self, at_s: float, step: str, undelivered: Sequence[int] = ()) -> Scan:
        """`undelivered` are the slots of outputs whose instrument is lost."""
        values, quality = np.array(self.values), self._quality.copy()
        if undelivered:
            values[list(undelivered)], quality[list(undelivered)] = np.nan, Quality.OFFLINE
        values, quality = values[self._logged], quality[self._logged]
        quality[np.isnan(values) & (quality == 0)] = Quality.UNKNOWN
        return Scan(at_s, values, quality, self._raw[: self._measured].copy(), step)

    def missed_scan(self, at_s: float, step: str) -> Scan:
        return Scan.missed(at_s, len(self._logged), self._measured, step)

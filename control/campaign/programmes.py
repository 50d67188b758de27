"""Settings that change during a step: ramps, sines, schedules and profiles."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Moment:
    elapsed_s: float
    """In the step."""
    time_of_day_s: float
    scan_period_s: float


class Programme(Protocol):
    @property
    def glides(self) -> bool:
        """It changes at every scan, so the data is its record, and not the event log."""

    @property
    def every_s(self) -> float | None:
        """How often it starts again, if it does."""

    def length_s(self, before: Mapping[str, float]) -> float:
        """`before` are the settings as the step began."""

    def settings_at(self, moment: Moment, before: Mapping[str, float]) -> Mapping[str, float]: ...

    def waypoints(self) -> Iterator[Mapping[str, float]]:
        """In order, so that ranges can be checked beforehand."""


@dataclass(frozen=True)
class Ramp:
    name: str
    target: float
    start: float | None
    over_s: float | None
    rate_per_s: float | None
    glides = True
    every_s = None

    def length_s(self, before: Mapping[str, float]) -> float:
        if self.rate_per_s:
            return abs(self.target - self._start(before)) / self.rate_per_s
        return self.over_s or 0.0

    def settings_at(self, moment: Moment, before: Mapping[str, float]) -> Mapping[str, float]:
        # The value for the next scan, so that each row shows the ramp at its own time.
        elapsed_s, length_s = moment.elapsed_s + moment.scan_period_s, self.length_s(before)
        left = 1.0 - elapsed_s / length_s if elapsed_s < length_s else 0.0
        return {self.name: round(self.target - left * (self.target - self._start(before)), 9)}

    def waypoints(self) -> Iterator[Mapping[str, float]]:
        yield from ({self.name: value} for value in (self.start, self.target) if value is not None)

    def _start(self, before: Mapping[str, float]) -> float:
        return before[self.name] if self.start is None else self.start


@dataclass(frozen=True)
class Sine:
    name: str
    low: float
    high: float
    every_s: float
    peak_s: float
    glides = True

    def length_s(self, before: Mapping[str, float]) -> float:
        return self.every_s

    def settings_at(self, moment: Moment, before: Mapping[str, float]) -> Mapping[str, float]:
        turns = (moment.elapsed_s + moment.scan_period_s - self.peak_s) / self.every_s
        value = self.low + (self.high - self.low) * (1 + math.cos(2 * math.pi * turns)) / 2
        return {self.name: min(max(round(value, 9), self.low), self.high)}

    def waypoints(self) -> Iterator[Mapping[str, float]]:
        yield from ({self.name: value} for value in (self.low, self.high))


@dataclass(frozen=True)
class Schedule:
    times_s: tuple[float, ...]
    entries: tuple[Mapping[str, float], ...]
    every_s: float | None
    is_daily: bool
    """Its times are times of day, and the entry in force as the step begins applies at once."""
    glides = False

    def length_s(self, before: Mapping[str, float]) -> float:
        return self.every_s or self.times_s[-1]

    def settings_at(self, moment: Moment, before: Mapping[str, float]) -> Mapping[str, float]:
        turns, phase_s = 0.0, moment.elapsed_s + 1e-6
        if self.is_daily:
            turns, phase_s = 1.0, moment.time_of_day_s
        elif self.every_s:
            turns, phase_s = divmod(phase_s, self.every_s)
        passed = self.entries * bool(turns) + self.entries[: bisect_right(self.times_s, phase_s)]
        return {name: value for entry in passed for name, value in entry.items()}

    def waypoints(self) -> Iterator[Mapping[str, float]]:
        yield from self.entries


@dataclass(frozen=True)
class Profile:
    """One column of a profile file."""

    name: str
    times_s: tuple[float, ...]
    values: tuple[float, ...]
    glides: bool
    every_s: float | None

    def length_s(self, before: Mapping[str, float]) -> float:
        return self.every_s or self.times_s[-1]

    def settings_at(self, moment: Moment, before: Mapping[str, float]) -> Mapping[str, float]:
        at_s = moment.elapsed_s + (moment.scan_period_s if self.glides else 1e-6)
        at_s = at_s % self.every_s if self.every_s else at_s
        if not (passed := bisect_right(self.times_s, at_s)):
            return {}
        value = self.values[passed - 1]
        if self.glides and passed < len(self.values):
            start_s, end_s = self.times_s[passed - 1 : passed + 1]
            value += (self.values[passed] - value) * (at_s - start_s) / (end_s - start_s)
        return {self.name: round(value, 9)}

    def waypoints(self) -> Iterator[Mapping[str, float]]:
        yield from ({self.name: v} for v in (min(self.values), max(self.values), self.values[-1]))

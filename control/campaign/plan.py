"""A checked campaign, with its repeats and matrices written out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thermorig.control.campaign.programmes import Programme
from thermorig.control.campaign.schema import StepTable
from thermorig.daq.expressions.compiler import Code, Symbol
from thermorig.daq.results.declarations import Result

FINALLY = "finally"


@dataclass(frozen=True)
class Condition:
    text: str
    code: Code
    name: str = ""


@dataclass(frozen=True)
class Step:
    name: str
    """Unique in its campaign: `cycle 2/heat`."""
    table: StepTable
    changes: Mapping[str, float]
    programmes: tuple[Programme, ...]
    conditions: tuple[Condition, ...]
    """It ends once all of these hold, and its other waits are over."""
    checks: tuple[Condition, ...]
    children: tuple["Step", ...]
    shortest_s: float
    """Of this step alone, if it has no children."""

    @property
    def has_own_wait(self) -> bool:
        """Without one, it lasts as long as its ramps, schedule and profile."""
        table = self.table
        return bool(self.conditions or table.ask or table.until_time or table.for_ is not None)

    @property
    def duration_s(self) -> tuple[float, float]:
        """At least, and at most."""
        if self.children:
            return total_duration_s(self.children)
        longest_s = max(self.shortest_s, 86400.0 if self.table.until_time else 0.0)
        if self.conditions or self.table.ask:
            longest_s = math.inf
        limit_s = math.inf if self.table.timeout is None else self.table.timeout
        return min(self.shortest_s, limit_s), min(longest_s, limit_s)


def total_duration_s(steps: tuple[Step, ...]) -> tuple[float, float]:
    durations = [step.duration_s for step in steps]
    return sum(least for least, _ in durations), sum(most for _, most in durations)


def walk(steps: tuple[Step, ...], depth: int = 0) -> Iterator[tuple[Step, int, bool]]:
    """Each step and its depth, twice: as it begins (True), and after its children as it ends."""
    for step in steps:
        yield step, depth, True
        yield from walk(step.children, depth + 1)
        yield step, depth, False


@dataclass(frozen=True)
class Campaign:
    path: Path
    title: str
    description: str
    sim: Mapping[str, Any]
    steps: tuple[Step, ...]
    final_steps: tuple[Step, ...]
    aborts: tuple[Condition, ...]
    min_coverage: float
    results: Mapping[str, Result]
    """The bench's, then its own."""
    symbols: Mapping[str, Symbol]
    """The bench's variables, then those results."""
    files: Mapping[str, bytes]
    """What a run keeps of it, by their path in the run folder."""
    scan_period_s: float | None = None
    """For a run that begins with it, instead of the bench's."""

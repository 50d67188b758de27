"""Finds where the PLC and our logic differ by more than a shift in time."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from thermorig.control.links.modbus import point_of
from thermorig.daq.bench.model import Bench, Variable
from thermorig.lab.hil.forced_plc import terminal_name

_ROUNDING = 1e-4
"""Of a value, or of 1 if that is more: the PLC works in 32 bits."""


@dataclass
class Disagreement:
    name: str
    at_s: int
    for_s: int
    step: str
    plc: str
    expected: str
    """Like `plc`: at its start, in words."""


@dataclass(frozen=True)
class Sample:
    at_s: int
    step: str
    plc: Mapping[str, float]
    ours: Mapping[str, float]


class _Signal:
    def __init__(self, bench: Bench, name: str, variable: Variable, count: float = 0.0) -> None:
        self.name, self._variable, self._count = name, variable, count
        self._is_stepped = bool(
            variable.is_condition or variable.choices or variable.kind == "reason"
        )
        self.moves = variable.kind in ("actuator", "output")
        actuator = bench.actuators.get(name.removesuffix(".reason"))
        self._reasons = actuator.reasons if actuator and variable.kind == "reason" else ()
        self.open: Disagreement | None = None
        self.is_unmatched = False

    def matches(self, value: float, others: list[float]) -> bool:
        if math.isnan(value):
            return any(map(math.isnan, others))
        if not (known := [other for other in others if other == other]):
            return False
        if self._is_stepped:
            return any(abs(value - other) < 0.5 for other in known)
        margin = self._count + _ROUNDING * max(abs(value), 1.0)
        return min(known) - margin <= value <= max(known) + margin

    def words(self, value: float) -> str:
        if 0 <= value < len(self._reasons):
            return self._reasons[int(value)].text
        return self._variable.format(value)


class Comparison:
    """A value is matched if the other side has it within `tolerance_s`, before or after.

    One that is not makes a disagreement, however brief on an actuator or an output. Conditions and
    reasons pass through other values when two timers end a cycle apart, so there it must last.
    """

    def __init__(self, bench: Bench, tolerance_s: int) -> None:
        self._tolerance_s = tolerance_s
        variables = [bench.variables[statement.name] for statement in bench.logic]
        shown = [v for v in variables if v.kind in ("logic", "actuator", "reason")]
        self._signals = [_Signal(bench, variable.name, variable) for variable in shown]
        for name, output in bench.outputs.items():
            count = 0.0 if point_of(output.wire).format == "float32" else abs(output.wire.scale)
            self._signals.append(
                _Signal(bench, terminal_name(bench, name), bench.variables[name], count)
            )
        self._timers = [timer for statement in bench.logic for timer in statement.timers]
        self._samples: deque[Sample] = deque()
        self._waiting: deque[Sample] = deque()
        self.disagreements: list[Disagreement] = []
        self.longest_shift_s = 0
        """Of the differences that were let pass."""

    def differing(self, plc: Mapping[str, float], ours: Mapping[str, float]) -> list[str]:
        """Right now, with the timers."""
        names = [s.name for s in self._signals if not s.matches(plc[s.name], [ours[s.name]])]
        return names + [name for name in self._timers if not abs(plc[name] - ours[name]) < 1.5]

    def add(self, sample: Sample, *, is_judged: bool = True) -> None:
        """A sample is judged once the tolerance after it has passed."""
        self._samples.append(sample)
        if is_judged:
            self._waiting.append(sample)
        while self._waiting and self._waiting[0].at_s + self._tolerance_s <= sample.at_s:
            self._judge(self._waiting.popleft())

    def _judge(self, sample: Sample) -> None:
        while self._samples[0].at_s < sample.at_s - self._tolerance_s:
            self._samples.popleft()
        near = [each for each in self._samples if each.at_s <= sample.at_s + self._tolerance_s]
        for signal in self._signals:
            name = signal.name
            plc, ours = sample.plc[name], sample.ours[name]
            if signal.matches(plc, [ours]):
                if signal.open and not signal.is_unmatched:
                    self.longest_shift_s = max(self.longest_shift_s, signal.open.for_s)
                signal.open, signal.is_unmatched = None, False
                continue
            found = signal.open = signal.open or Disagreement(
                name, sample.at_s, 0, sample.step, signal.words(plc), signal.words(ours)
            )
            found.for_s = sample.at_s - found.at_s + 1
            signal.is_unmatched |= not (
                signal.matches(plc, [each.ours[name] for each in near])
                and signal.matches(ours, [each.plc[name] for each in near])
            )
            counts = signal.is_unmatched and (signal.moves or found.for_s > self._tolerance_s)
            if counts and not any(found is each for each in reversed(self.disagreements)):
                self.disagreements.append(found)

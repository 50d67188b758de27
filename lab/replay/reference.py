"""The record's own logic, run without instruments, on inputs that are only known now and then.

It serves to date the crossings between scans. The logic under test never sees it, nor its states.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from thermorig.control.links.plc import HEARTBEAT_SCANS
from thermorig.daq.bench.clock_names import set_clock
from thermorig.daq.bench.dependence import behind
from thermorig.daq.bench.model import SAFE_MODE
from thermorig.daq.expressions.program import Program
from thermorig.lab.replay.changes import Change
from thermorig.lab.replay.dependence import decisions, statements_behind
from thermorig.lab.replay.inputs import LogicInputs
from thermorig.lab.replay.record import Record, stretches

State = tuple[dict[str, Any], list[float]]
_LONGEST_WAIT_CYCLES = 700


@dataclass
class Fix:
    """A cycle at which the inputs are known: a scan, a transition, or a PLC's power-up."""

    cycle: int
    inputs: list[float]
    expected: dict[int, float] = field(default_factory=dict)
    """By slot: the states that the record has then."""
    before: Mapping[int, float] = field(default_factory=dict)
    """Those that it has had ever since the fix before, as no transition came between."""
    is_transition: bool = False
    is_power_up: bool = False


@dataclass(frozen=True)
class Bridge:
    """From one fix to the next. Each input has its early value, then from its switch the fix's."""

    early: tuple[float, ...]
    switches: tuple[int, ...]


@dataclass(frozen=True)
class Miss:
    """How the logic departed from the record on the way to a fix."""

    cost: int
    slots: frozenset[int]
    early_by: int
    """Cycles between its first departure and the fix."""


class Reference:
    def __init__(self, record: Record, inputs: LogicInputs, changes: Sequence[Change]) -> None:
        self._record, self._inputs = record, inputs
        bench = self._bench = record.bench
        self.cycle_s = inputs.cycle_s
        statements = statements_behind(bench, decisions(bench))
        self._values = bench.initial_values()
        self._program = Program(statements, bench.symbols, self._values)
        self._blank = self.save()
        self._slots = {name: variable.slot for name, variable in bench.variables.items()}
        self._input_slots = [self._slots[name] for name in inputs.names]
        self._tells_time = any(
            bench.variables[name].kind == "clock" for name in behind(bench, decisions(bench))
        )
        self._stepped = [
            s.name
            for s in statements
            if (bench.variables[s.name].is_condition or bench.variables[s.name].choices)
            and record.has(s.name)
        ]
        self._silent = record.silence(bench.plc) != 0 if bench.plc else record.is_missed
        self._settings: dict[int, dict[int, float]] = {}
        self._setting_cycles: list[int] = []
        self.fixes = self._find_fixes(changes)
        self._add_power_ups()
        self._deliver(changes)

    def save(self) -> State:
        return self._program.save(), list(self._values)

    def restore(self, state: State) -> None:
        self._program.restore(state[0])
        self._values[:] = state[1]

    def cross(self, place: int, bridge: Bridge) -> Miss:
        """Run from the fix before up to and including this one."""
        fix, values = self.fixes[place], self._values
        first = self.fixes[place - 1].cycle + 1 if place else fix.cycle
        low, high = (bisect_left(self._setting_cycles, c) for c in (first, fix.cycle))
        cuts = sorted({first, fix.cycle, *bridge.switches, *self._setting_cycles[low:high]})
        watch = itemgetter(*fix.before) if fix.before else None
        wanted = watch(fix.before) if watch else None
        wrong: set[int] = set()
        cost, departure, step = 0, fix.cycle, self._step
        for start, end in pairwise(cuts):
            pieces = zip(bridge.early, fix.inputs, bridge.switches, strict=True)
            self._take(start, [late if start >= at else early for early, late, at in pieces])
            for cycle in range(start, end):
                step(cycle)
                if watch and watch(values) != wanted:
                    if not cost:
                        departure = cycle
                        wrong.update(self._unlike(fix.before))
                    cost += 1
        if fix.is_power_up or not place:
            self._power_up()
        self._take(fix.cycle, fix.inputs)
        step(fix.cycle, is_first=fix.is_power_up or not place)
        unlike = list(self._unlike(fix.expected))
        return Miss(cost + len(unlike), frozenset({*wrong, *unlike}), fix.cycle - departure)

    def lateness(self, place: int) -> int:
        """Just after `cross`: in how many more cycles it would catch up with the fix, or 0."""
        fix = self.fixes[place]
        lagging = {slot: fix.expected[slot] for slot in self._unlike(fix.expected)}
        watch = itemgetter(*lagging) if lagging else None
        for count in range(1, _LONGEST_WAIT_CYCLES) if watch else ():
            assert watch is not None
            self._step(fix.cycle + count)
            if watch(self._values) == watch(lagging):
                return count
        return 0

    def _unlike(self, states: Mapping[int, float]) -> Iterator[int]:
        for slot, state in states.items():
            if (own := self._values[slot]) != state and (own == own or state == state):
                yield slot

    def _take(self, cycle: int, inputs: Sequence[float]) -> None:
        for slot, value in zip(self._input_slots, self._inputs.seen(inputs), strict=True):
            self._values[slot] = value
        for slot, value in self._settings.get(cycle, {}).items():
            self._values[slot] = value

    def _step(self, cycle: int, *, is_first: bool = False) -> None:
        if self._tells_time:
            set_clock(self._values, self._bench, self._record.start, cycle * self.cycle_s)
        self._program.cycle(0.0 if is_first else self.cycle_s)

    def _power_up(self) -> None:
        slot = self._slots[SAFE_MODE]
        latch = self._values[slot]
        self.restore(self._blank)
        self._values[slot] = latch

    def _cycle_at(self, at_s: float) -> int:
        """The last one that has run by then."""
        return math.floor(at_s / self.cycle_s + 1e-6)

    def _find_fixes(self, changes: Sequence[Change]) -> list[Fix]:
        record, bench, fixes = self._record, self._bench, {}
        slots = [self._slots[name] for name in self._stepped]
        columns = np.array([record.values(n) for n in self._stepped]).reshape(-1, len(self._silent))
        # Where another logger has no value, the logic's may still have been known.
        has_unknowns = bool(bench.plc) and not record.is_imported
        for row in np.flatnonzero(~self._silent).tolist():
            states = zip(slots, columns[:, row].tolist(), strict=True)
            cycle = self._cycle_at(record.times_s[row])
            expected = {slot: state for slot, state in states if has_unknowns or state == state}
            fixes[cycle] = Fix(cycle, self._inputs.scanned[row].tolist(), expected)
        # The host decides again at once when a setting changes, on the readings that it has.
        between_cycles = set() if bench.plc else {change.at_s for change in changes}
        for event in record.transitions:
            cycle = round(event.at_s / self.cycle_s)
            told = event.details.get("inputs", {})
            is_whole = event.source in bench.tracked and told.keys() >= set(self._inputs.names)
            if is_whole and cycle > 0 and event.at_s not in between_cycles:
                fix = fixes.setdefault(cycle, Fix(cycle, self._inputs.of_transition(told)))
                fix.expected[self._slots[event.source]], fix.is_transition = event.new, True
        ordered = [fixes[cycle] for cycle in sorted(fixes)]
        if has_unknowns:
            tracked = {self._slots[name] for name in bench.tracked}
            states_now: dict[int, float] = {}
            for fix in ordered:
                fix.before, fix.expected = states_now, {**states_now, **fix.expected}
                shown = {s: v for s, v in fix.expected.items() if s in tracked and v == v}
                states_now = states_now if shown == states_now else shown
        return ordered

    def _add_power_ups(self) -> None:
        """The host only learns that the PLC has restarted. Its first transition says when."""
        record, fixes = self._record, self.fixes
        heard = [self._cycle_at(at_s) for at_s in record.times_s[~self._silent]]
        for event in record.events:
            noticed = self._cycle_at(event.at_s)
            if event.kind != "restart" or not (earlier := bisect_left(heard, noticed)):
                continue
            last = heard[earlier - 1]
            place = bisect_left(fixes, last + 1, key=lambda fix: fix.cycle)
            if place == len(fixes):
                continue
            first = next((fix for fix in fixes[place:] if fix.is_transition), fixes[place])
            cycle = first.cycle - self._first_transition_after_power_up(first.inputs)
            if not last < cycle <= noticed:
                cycle = min(noticed, fixes[place].cycle)
            if cycle < fixes[place].cycle:
                fixes.insert(place, Fix(cycle, fixes[place].inputs))
            fixes[place].is_power_up = True
            for fix in fixes[place:]:  # what held before the restart says nothing of these
                fix.before = {}
                if fix.cycle >= noticed:
                    break
                fix.expected = {s: v for s, v in fix.expected.items() if self._is_told(fix, s)}

    def _is_told(self, fix: Fix, slot: int) -> bool:
        return any(
            self._slots.get(event.source) == slot and round(event.at_s) == fix.cycle
            for event in self._record.transitions
        )

    def _first_transition_after_power_up(self, inputs: Sequence[float]) -> int:
        self.restore(self._blank)
        self._take(-1, inputs)
        self._step(0, is_first=True)
        watch = itemgetter(*(self._slots[name] for name in (SAFE_MODE, *self._bench.tracked)))
        start, count = watch(self._values), 0
        while watch(self._values) == start and count < _LONGEST_WAIT_CYCLES:
            self._step(count := count + 1)
        self.restore(self._blank)
        return count

    def _deliver(self, changes: Sequence[Change]) -> None:
        """When each setting reached the logic. A PLC gets none while it can't be reached."""
        record, bench = self._record, self._bench
        timed = [(change.at_s, change.values) for change in changes]
        if bench.plc:
            heard_s = np.append(record.times_s[~self._silent], np.inf)
            for place, (at_s, values) in enumerate(timed):
                row = min(math.floor(max(at_s, 0) / record.period_s), len(self._silent) - 1)
                if self._silent[row]:
                    at_s = float(heard_s[heard_s.searchsorted(at_s)])
                timed[place] = (max(at_s, 0.0), values)
            lapsed = {actuator.manual: 0.0 for actuator in bench.actuators.values()}
            patience_s = max(math.ceil(HEARTBEAT_SCANS * record.period_s), 3)
            for first, last in stretches(self._silent):
                if (last - first + 2) * record.period_s >= patience_s:
                    timed.append(((first - 1) * record.period_s + patience_s - 1, lapsed))
            for event in record.events:
                if event.kind == "restart":
                    earlier = (c.values.items() for c in changes if c.at_s <= event.at_s)
                    own = {name: value for items in earlier for name, value in items}
                    timed.append((event.at_s, own | lapsed))
        for at_s, values in sorted(timed, key=itemgetter(0)):
            if at_s < math.inf:
                cycle = self._cycle_at(at_s) + 1 if at_s >= 0 else 0
                slots = {self._slots[name]: value for name, value in values.items()}
                self._settings.setdefault(cycle, {}).update(slots)
        self._setting_cycles = sorted(self._settings)

"""Fills in what the logic's sensors read between two scans.

A scan shows a reading for an instant. Whether it lasted out a debounce, and since when, only shows
in what the rig then did. So each input steps from one recorded value to the next, halfway at first.
Where the record's own logic would then depart from the record, the step is moved, or the input is
let waver within its own scatter. Recorded values never change, and the logic under test has no say.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from thermorig.daq.bench.dependence import behind
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.replay.changes import Change
from thermorig.lab.replay.inputs import LogicInputs
from thermorig.lab.replay.playback import Track
from thermorig.lab.replay.record import Record
from thermorig.lab.replay.reference import Bridge, Miss, Reference, State

_MOST_FIXES_BACK, _NEAR_FIXES = 24, 4
_MOST_ROUNDS = 4
_MOST_FAILURES = 2
"""In a row, on the same states. After that the record plainly disagrees."""
_MOST_INPUTS_TRIED_ALONE = 8
_JUMP = 100
"""In counts. A sensor that jumps so far is faulty, and may have read any value seen nearby."""


@dataclass(frozen=True)
class Crossings:
    track: Track
    power_ups_s: list[float]
    unexplained: list[tuple[float, set[str]]]
    """When the record's own logic still departs from the record, and in what."""


@dataclass(frozen=True)
class _Edit:
    place: int
    inputs: tuple[int, ...]
    bridge: Bridge


@dataclass(frozen=True)
class _Trial:
    edit: _Edit
    misses: list[Miss]
    states: list[State]
    shift: int
    """By how many cycles the last fix asks its cause to move."""


def find_crossings(record: Record, inputs: LogicInputs, changes: Sequence[Change]) -> Crossings:
    return _Search(record, inputs, Reference(record, inputs, changes)).run()


def _bends(cycles: Floats, values: Floats) -> Floats:
    """How far each reading lies from the line through its two neighbours."""
    share = (cycles[1:-1] - cycles[:-2]) / (cycles[2:] - cycles[:-2])
    return np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]))


class _Search:
    def __init__(self, record: Record, inputs: LogicInputs, reference: Reference) -> None:
        self._inputs, self._reference, self._fixes = inputs, reference, reference.fixes
        self._bench = record.bench
        self._has_ring = bool(record.bench.plc) and not record.is_imported
        self._names = list(record.bench.variables)
        self._bridges: list[Bridge] = []
        self._misses: list[Miss] = []
        self._states: dict[int, State] = {}

    def run(self) -> Crossings:
        reference, fixes, failures = self._reference, self._fixes, 0
        for place, fix in enumerate(fixes):
            before = fixes[max(place - 1, 0)]
            halfway = (before.cycle + fix.cycle) // 2 + 1 if place else fix.cycle
            self._bridges.append(Bridge(tuple(before.inputs), (halfway,) * len(fix.inputs)))
            self._misses.append(miss := reference.cross(place, self._bridges[place]))
            self._states[place] = reference.save()
            self._states.pop(place - _MOST_FIXES_BACK - 1, None)
            is_new = bool(place and miss.slots - self._misses[place - 1].slots)
            if miss.cost and place and (is_new or failures < _MOST_FAILURES):
                for _ in range(_MOST_ROUNDS):
                    if not self._improve(place) or not self._misses[place].cost:
                        break
                reference.restore(self._states[place])
            failures = failures + 1 if self._misses[place].cost else 0
        cycle_s = reference.cycle_s
        return Crossings(
            self._track(),
            [fix.cycle * cycle_s for fix in fixes if fix.is_power_up],
            [
                (fix.cycle * cycle_s, {self._names[slot] for slot in miss.slots})
                for fix, miss in zip(fixes, self._misses, strict=True)
                if miss.cost
            ],
        )

    def _improve(self, last: int) -> bool:
        best, best_gain = None, 0
        for trial in self._trials(last):
            cost = sum(miss.cost for miss in trial.misses)
            gain = sum(miss.cost for miss in self._misses[trial.edit.place :]) - cost
            if gain > best_gain:
                best, best_gain = trial, gain
                if not trial.misses[-1].cost:
                    break
        if best:
            first = best.edit.place
            self._bridges[first], self._misses[first:] = best.edit.bridge, best.misses
            self._states.update(enumerate(best.states, first))
        return best is not None

    def _trials(self, last: int) -> Iterator[_Trial]:
        shift = self._try(_Edit(last, (), self._bridges[last]), last).shift
        tried = set()
        for edit in self._edits(last, shift):
            if edit.bridge == self._bridges[edit.place] or (edit.place, edit.bridge) in tried:
                continue
            tried.add((edit.place, edit.bridge))
            yield (trial := self._try(edit, last))
            if trial.shift not in (0, shift) or (trial.shift and self._wavers(edit)):
                yield self._try(self._shifted(edit, trial.shift), last)

    def _wavers(self, edit: _Edit) -> bool:
        return edit.bridge.early != self._bridges[edit.place].early

    def _try(self, edit: _Edit, last: int) -> _Trial:
        reference, misses, states = self._reference, [], []
        reference.restore(self._states[edit.place - 1])
        for place in range(edit.place, last + 1):
            bridge = edit.bridge if place == edit.place else self._bridges[place]
            misses.append(reference.cross(place, bridge))
            states.append(reference.save())
        if early_by := misses[-1].early_by:
            return _Trial(edit, misses, states, early_by + (not self._fixes[last].is_transition))
        return _Trial(edit, misses, states, -reference.lateness(last))

    def _edits(self, last: int, shift: int) -> Iterator[_Edit]:
        """The least invention first."""
        groups = self._suspects(self._misses[last].slots)
        places = range(last, max(last - _MOST_FIXES_BACK, 0), -1)
        timed = [place for place in self._timer_starts(last) if place in places]
        near = list(dict.fromkeys([*timed, *places[:2]]))
        for place in dict.fromkeys([*places[:_NEAR_FIXES], *timed]) if shift else ():
            yield from (self._shifted(edit, shift) for edit in self._steps(place, groups))
        for place in near:
            for edit in self._steps(place, groups):
                yield from (self._shifted(edit, far) for far in (-(10**9), 10**9))
        for place in near:
            for group in groups:
                yield from self._wavering(place, group)
        for place in places[_NEAR_FIXES:] if shift else ():
            yield from (self._shifted(edit, shift) for edit in self._steps(place, groups))

    def _suspects(self, slots: frozenset[int]) -> list[tuple[int, ...]]:
        """The inputs of each state that is wrong, the state with the fewest first; each alone."""
        sources = (behind(self._bench, [self._names[slot]]) for slot in slots)
        names = self._inputs.names
        groups = {tuple(i for i, name in enumerate(names) if name in used) for used in sources}
        ordered = sorted(groups - {()}, key=lambda group: (len(group), group))
        alone = list(dict.fromkeys((each,) for group in ordered for each in group))
        return list(dict.fromkeys([*alone[:_MOST_INPUTS_TRIED_ALONE], *ordered]))

    def _timer_starts(self, last: int) -> list[int]:
        """Where the timers now running would have to start, to run out at this fix."""
        blocks = self._states[last - 1][0].values()
        presets = {each["left"] + each["elapsed"] for each in blocks if each.get("left")}
        # One that must not have run out by then starts just after.
        end = self._fixes[last].cycle + (not self._fixes[last].is_transition)
        cycles = (end - time / self._reference.cycle_s for time in presets)
        return sorted(bisect_left(self._fixes, c, key=lambda fix: fix.cycle) for c in cycles)

    def _steps(self, place: int, groups: Sequence[tuple[int, ...]]) -> Iterator[_Edit]:
        bridge, late = self._bridges[place], self._fixes[place].inputs
        for group in groups:
            if stepping := tuple(i for i in group if bridge.early[i] != late[i]):
                yield _Edit(place, stepping, bridge)

    def _shifted(self, edit: _Edit, cycles: int) -> _Edit:
        first, last = self._fixes[edit.place - 1].cycle + 1, self._fixes[edit.place].cycle
        switches = tuple(
            min(max(at + cycles, first), last) if i in edit.inputs else at
            for i, at in enumerate(edit.bridge.switches)
        )
        return _Edit(edit.place, edit.inputs, Bridge(edit.bridge.early, switches))

    def _wavering(self, place: int, group: tuple[int, ...]) -> Iterator[_Edit]:
        bridge = self._bridges[place]
        options = {i: values for i in group if (values := self._plausible(place, i))}
        for choice in zip(*options.values(), strict=False):
            early, switches = list(bridge.early), list(bridge.switches)
            for i, value in zip(options, choice, strict=True):
                early[i], switches[i] = value, self._fixes[place].cycle
            yield _Edit(place, tuple(options), Bridge(tuple(early), tuple(switches)))

    def _plausible(self, place: int, index: int) -> list[float]:
        """What it may have read on the way to this fix, judging by the readings around it."""
        inputs = self._inputs
        around = {f.cycle: f.inputs[index] for f in self._fixes[max(place - 4, 0) : place + 4]}
        good = {cycle: value for cycle, value in around.items() if not inputs.is_bad(index, value)}
        bad = [value for cycle, value in around.items() if cycle not in good][:1]
        ends = [fix.inputs[index] for fix in self._fixes[place - 1 : place + 1]]
        ends = [value for value in ends if value in good.values()] or list(good.values())
        if inputs.is_digital[index] or not ends:
            return []
        step = inputs.resolutions[index]
        bends = _bends(np.array(list(good)), np.array(list(good.values())))
        # Where no transition gives the reading, a turn between two scans may hide a peak.
        scatter = 0.0
        if len(bends):
            scatter = 2 * float(np.median(bends) if self._has_ring else bends.max())
        reaches = [step, max(scatter, step)] if step else [scatter / 4, scatter]
        sides = [(min(ends) - reach, max(ends) + reach) for reach in reaches]
        if len(bends) and bends.max() > _JUMP * (step or scatter):
            sides.append((min(good.values()), max(good.values())))
        return [*(round(value, 6) for pair in sides for value in pair), *bad]

    def _track(self) -> Track:
        cycles: list[int] = []
        rows: list[list[float]] = []
        steps = zip(pairwise([*self._fixes[:1], *self._fixes]), self._bridges, strict=True)
        for (before, fix), bridge in steps:
            pieces = list(zip(bridge.early, fix.inputs, bridge.switches, strict=True))
            for cycle in sorted({min(before.cycle + 1, fix.cycle), *bridge.switches}):
                row = [late if cycle >= at else early for early, late, at in pieces]
                if not rows or row != rows[-1]:
                    cycles.append(cycle)
                    rows.append(row)
        if not rows:  # its PLC never answered
            cycles, rows = [0], [self._inputs.scanned[0].tolist()]
        return Track(self._inputs.names, np.array(cycles) * self._reference.cycle_s, np.array(rows))

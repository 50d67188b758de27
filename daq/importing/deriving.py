"""Fills in the rest of a bench's row from the channels that a file has."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from thermorig.daq.bench.clock_names import clock_columns
from thermorig.daq.bench.model import Bench, counter_names
from thermorig.daq.expressions.program import Program, Statement, evaluate_columns
from thermorig.daq.importing.stamps import SECOND_US, Micros
from thermorig.daq.quality import Quality
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.sensors.converter import Floats, Qualities


class Deriver:
    """Takes the rows in order. Logic is not run: only the file can say what the rig did."""

    def __init__(
        self, bench: Bench, given: Collection[str], settings: Mapping[str, float], period_s: float
    ) -> None:
        self._bench, self._settings, self._period_s = bench, settings, period_s
        self._places = {variable.name: place for place, variable in enumerate(bench.logged)}
        self._plain: list[Statement] = []
        self._stateful: list[Statement] = []
        """Those that need the rows one at a time, and those that use them."""
        self._inputs: set[str] = set()
        for statement in bench.statements:
            if bench.variables[statement.name].kind != "derived" or statement.name in given:
                continue
            used = {*statement.code.names, *statement.code.recalled.values()}
            if statement.code.blocks or any(other.name in used for other in self._stateful):
                self._stateful.append(statement)
                self._inputs |= used
            else:
                self._plain.append(statement)
        self._inputs -= {statement.name for statement in self._stateful}
        self._program = Program(self._stateful, bench.symbols, bench.initial_values())
        self.counters = {
            counter: (name, counts_starts)
            for name in bench.actuators
            for counts_starts, counter in enumerate(counter_names(name))
            if name in given and counter in self._places and counter not in given
        }
        self._totals = dict.fromkeys(self.counters, 0.0)
        self._last_states = dict.fromkeys(self.counters, np.nan)
        self._start_us: int | None = None
        self._last_s = 0.0

    def fill(self, times_us: Micros, values: Floats, quality: Qualities) -> None:
        """`values` and `quality` have a column for each logged variable."""
        bench, places = self._bench, self._places
        self._start_us = int(times_us[0]) if self._start_us is None else self._start_us
        times_s = (times_us - self._start_us) / SECOND_US
        steps_s, self._last_s = np.diff(times_s, prepend=self._last_s), times_s[-1]
        made: dict[str, Floats] = {n: np.full(len(times_s), v) for n, v in self._settings.items()}
        made |= {name: self._count(name, values, steps_s) for name in self.counters}
        known = {name: values[:, place] for name, place in places.items()} | made
        known |= clock_columns(bench, pd.to_datetime(times_us, unit="us", utc=True), times_s)
        constants = {v.name: v.initial for v in bench.variables.values() if v.kind == "constant"}
        columns = {
            v.slot: np.broadcast_to(known.get(v.name, constants.get(v.name, np.nan)), len(times_s))
            for v in bench.variables.values()
        }
        for statement in self._plain:
            column = evaluate_columns(statement, bench.symbols, columns, times_s)
            made[statement.name] = columns[statement.slot] = column
        made |= self._row_by_row(columns, steps_s)
        for name, column in made.items():
            if name in places:
                is_known = np.isfinite(column)
                values[:, places[name]] = np.where(is_known, column, np.nan)
                quality[:, places[name]] = np.where(is_known, Quality.GOOD, Quality.UNKNOWN)

    def _count(self, counter: str, values: Floats, steps_s: Floats) -> Floats:
        actuator, counts_starts = self.counters[counter]
        states = values[:, self._places[actuator]]
        before = np.append(self._last_states[counter], states[:-1])
        if counts_starts:
            gains = 1.0 * ((states > 0) & (pd.Series(before).ffill().to_numpy() == 0))
        else:
            gains = steps_s * ((before > 0) & (steps_s <= GAP_PERIODS * self._period_s))
        totals = self._totals[counter] + np.cumsum(gains)
        self._totals[counter], self._last_states[counter] = totals[-1], states[-1]
        return np.where(np.isnan(states), np.nan, totals)

    def _row_by_row(self, columns: Mapping[int, Floats], steps_s: Floats) -> dict[str, Floats]:
        if not self._stateful:
            return {}
        program, slots = self._program, self._program.values
        used = [self._bench.symbols[name].slot for name in self._inputs]
        inputs = [(slot, columns[slot].tolist()) for slot in used]
        outputs = np.empty((len(steps_s), len(self._stateful)))
        for row, step_s in enumerate(steps_s.tolist()):
            if step_s > GAP_PERIODS * self._period_s:  # nothing is known of a gap
                for slot in used:
                    slots[slot] = np.nan
                program.cycle(step_s - self._period_s)
                step_s = self._period_s
            for slot, column in inputs:
                slots[slot] = column[row]
            program.cycle(step_s)
            outputs[row] = [slots[statement.slot] for statement in self._stateful]
        return {statement.name: outputs[:, n] for n, statement in enumerate(self._stateful)}

"""Works logged rows out again, for a bench with another calibration."""

from collections.abc import Collection
from datetime import datetime

import numpy as np

from thermorig.daq.bench.clock_names import set_clock
from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.program import Program
from thermorig.daq.quality import Quality
from thermorig.daq.scanning.readings import Scan
from thermorig.daq.sensors.converter import Converter, Floats

_KEPT = np.zeros(256, dtype=bool)
_KEPT[[Quality.STUCK, Quality.OFFLINE, Quality.GARBLED, Quality.MISSED]] = True
_LONG_GAP_SCANS = 3.5
"""After missing this many, the host counts its readings as lost."""


class Rederiver:
    """Takes every row of a run, in order. Logic is not run again: what the rig did is a fact."""

    def __init__(
        self, bench: Bench, sensors: Collection[str], start: datetime, period_s: float
    ) -> None:
        self._bench, self._start, self._period_s = bench, start, period_s
        self._converter = Converter({name: c.conversion for name, c in bench.channels.items()})
        moved = {
            name
            for name, channel in bench.channels.items()
            if name in sensors or channel.conversion.junction in sensors
        }
        self._sensors = np.array([bench.variables[name].slot for name in moved], dtype=int)
        self._statements = []
        for statement in bench.statements:
            used = (*statement.code.names, *statement.code.recalled.values())
            if bench.variables[statement.name].kind == "derived" and not moved.isdisjoint(used):
                moved.add(statement.name)
                self._statements.append(statement)
        self._slots = np.array([variable.slot for variable in bench.logged])
        self._places = {variable.name: place for place, variable in enumerate(bench.logged)}
        self._initial = np.array(bench.initial_values())
        self._before, self._after = (Program(self._statements, bench.symbols, []) for _ in "12")
        self._last_s: float | None = None

    def redo(self, scan: Scan) -> Scan:
        if (scan.quality == Quality.MISSED).all():
            return scan
        if self._last_s is not None and scan.at_s - self._last_s > _LONG_GAP_SCANS * self._period_s:
            self._converter.forget_counts()
            nothing = np.full(len(scan.values), np.nan)
            self._cycle(scan.at_s - self._period_s, nothing, nothing)
        values, quality, sensors = scan.values.copy(), scan.quality.copy(), self._sensors
        given = quality[: len(scan.raw)]
        readings, judged = self._converter.convert(scan.raw, given * _KEPT[given], scan.at_s)
        values[sensors], quality[sensors] = readings[sensors], judged[sensors]

        self._cycle(scan.at_s, scan.values, values)
        is_same = np.array_equal(values, scan.values, equal_nan=True)
        for statement in self._statements:
            place = self._places[statement.name]
            logged = scan.values[place]
            before, after = self._before.values[statement.slot], self._after.values[statement.slot]
            if _equal(before, after) and (is_same or before == before):
                continue
            is_condition = self._bench.variables[statement.name].is_condition
            is_shifted = not (is_condition or _equal(before, logged))
            # As a shift of the logged value, whose windows also saw the cycles between scans.
            values[place] = value = logged + (after - before) if is_shifted else after
            quality[place] = Quality.GOOD if value == value else Quality.UNKNOWN
        return Scan(scan.at_s, values, quality, scan.raw, scan.step)

    def _cycle(self, at_s: float, logged: Floats, corrected: Floats) -> None:
        dt_s = 0.0 if self._last_s is None else at_s - self._last_s
        self._last_s = at_s
        slots = self._initial.copy()
        set_clock(slots, self._bench, self._start, at_s)
        for program, row in ((self._before, logged), (self._after, corrected)):
            slots[self._slots] = row
            program.values = slots.tolist()
            program.cycle(dt_s)


def _equal(one: float, other: float) -> bool:
    return one == other or (one != one and other != other)

"""Expressions that look at scans from outside the logic: conditions, checks, alarms."""

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np

from thermorig.daq.bench.clock_names import set_clock, uses_clock
from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.compiler import Code, Symbol
from thermorig.daq.expressions.program import Formula
from thermorig.daq.scanning.readings import Scan


class Watch:
    """Its formulas see what was logged and no more, so a missed scan is unknown to them."""

    def __init__(self, bench: Bench, symbols: Mapping[str, Symbol], start: datetime) -> None:
        self._symbols, self._start, self._bench = symbols, start, bench
        self._row = np.array(
            bench.initial_values() + [math.nan] * (len(symbols) - len(bench.symbols))
        )
        self._logged = np.array([variable.slot for variable in bench.logged])
        self.values: list[float] = self._row.tolist()
        self.last_s: float | None = None
        self._needs_clock = False
        self._seen_s: float | None = None

    def formula(self, code: Code) -> Formula:
        if not self._needs_clock and uses_clock(self._bench, code):
            self._needs_clock = True
            self._set_clock()
        return Formula(code, self._symbols, self.values)

    def see(self, scan: Scan) -> float:
        """Returns the seconds since the scan before."""
        self._row[self._logged] = scan.values
        self.values[:] = self._row.tolist()
        self._seen_s = scan.at_s
        self._set_clock()
        before_s = scan.at_s if self.last_s is None else self.last_s
        self.last_s = max(scan.at_s, before_s)
        return self.last_s - before_s

    def _set_clock(self) -> None:
        if self._needs_clock and self._seen_s is not None:
            set_clock(self.values, self._bench, self._start, self._seen_s)

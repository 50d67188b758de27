"""The sensors that a record's logic read: what to play, and what the logic makes of it."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from thermorig.daq.bench.dependence import behind
from thermorig.daq.scanning.schedule import Schedule
from thermorig.lab.model_check import as_input_error
from thermorig.lab.replay.dependence import decisions
from thermorig.lab.replay.record import Record
from thermorig.lab.sim_wiring import wire_instrument
from thermorig.sim_hardware.curve import Curve
from thermorig.sim_hardware.instruments.modbus.tables import Point
from thermorig.sim_hardware.wiring import PlcInput, PlcWiring

OVERLOAD = 1e9
"""Played for a bad reading. An open circuit would pass for 0 V on many inputs."""


class _Register:
    """An input of the PLC, whose logic sees it uncalibrated, and only as finely as it is held."""

    def __init__(self, wiring: PlcInput) -> None:
        self._curve, self._point = Curve(wiring.input.sensor), Point(wiring.input.register)
        code = wiring.input.open_code
        self._open_code = None if code is None else self._point.wrapped(code)
        self._valid = wiring.valid
        self.bad = OVERLOAD if self._open_code is None else self.of_raw(self._open_code)
        is_counted = self._curve.linear and not self._point.is_float
        self.resolution = abs(self._curve.slope) if is_counted else 0.0
        self.seen = lru_cache(4096)(self._seen)

    def of_raw(self, number: float) -> float:
        return round(self._curve.value(number), 6)

    def _seen(self, value: float) -> float:
        number = self._point.nearest(self._curve.quantity(value))
        value = math.nan if number == self._open_code else self.of_raw(number)
        return value if self._valid[0] <= value <= self._valid[1] else math.nan


class LogicInputs:
    def __init__(self, record: Record, assumed: Mapping[str, float]) -> None:
        """`assumed` are values for channels that the record lacks."""
        bench = record.bench
        self._registers: list[_Register] = []
        if bench.plc:
            with as_input_error(bench.path):
                wiring = wire_instrument(bench, bench.plc, {})
            assert isinstance(wiring, PlcWiring)
            self.names = [each.input.sensor.channel for each in wiring.inputs]
            self._registers = [_Register(each) for each in wiring.inputs]
        else:
            used = behind(bench, decisions(bench))
            self.names = [name for name in bench.channels if name in used]
        self.cycle_s = 1.0 if bench.plc else Schedule(record.period_s, bench.logic_cycle_s).cycle_s
        self.is_digital = [bool(bench.variables[name].is_condition) for name in self.names]
        self.resolutions = [r.resolution for r in self._registers] or [0.0] * len(self.names)
        self._bad = [r.bad for r in self._registers] or [OVERLOAD] * len(self.names)
        self.scanned = np.empty((len(record.times_s), len(self.names)))
        """A row for each scan."""
        for place, name in enumerate(self.names):
            values = record.values(name)
            if name in assumed:
                values = np.full_like(values, assumed[name])
            elif self._registers and not record.is_imported:
                numbers, rows = np.unique(record.raw(name), return_inverse=True)
                values = np.array([self._registers[place].of_raw(n) for n in numbers.tolist()])[
                    rows
                ]
            bad = 0.0 if self.is_digital[place] else self._bad[place]
            self.scanned[:, place] = np.where(np.isfinite(values), values, bad)

    def of_transition(self, told: Mapping[str, float | None]) -> list[float]:
        values = (told[name] for name in self.names)
        return [bad if v is None else v for v, bad in zip(values, self._bad, strict=True)]

    def seen(self, values: Sequence[float]) -> list[float]:
        """By the logic: NaN for a bad reading."""
        if self._registers:
            return [each.seen(value) for each, value in zip(self._registers, values, strict=True)]
        return [math.nan if value == OVERLOAD else value for value in values]

    def is_bad(self, place: int, value: float) -> bool:
        return (
            math.isnan(self._registers[place].seen(value)) if self._registers else value == OVERLOAD
        )

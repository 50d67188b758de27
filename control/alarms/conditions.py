"""What is wrong at each scan."""

import math
import shutil
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from thermorig.control.experiment import Experiment
from thermorig.daq.events import Event
from thermorig.daq.quality import Quality
from thermorig.daq.scanning.readings import Scan
from thermorig.daq.scanning.watch import Watch

LOW_DISK_BYTES = 500_000_000
_DISK_EVERY_S = 10.0
_HOUR_S = 3600.0
_SENSOR_FAULTS = {Quality.OPEN: "open", Quality.RANGE: "out of range", Quality.STUCK: "stuck"}

Findings = dict[str, str | None]
"""By alarm: a detail for its message, or None where it can't be told. The rest are well."""


class Conditions:
    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._folder = experiment, folder
        self._bench = bench = experiment.bench
        self._watch = Watch(bench, bench.symbols, experiment.clock.start)
        self._formulas = {
            f"{name} {part}": self._watch.formula(code)
            for name, alarm in bench.alarms.items()
            for part, code in (("when", alarm.when), ("holds", alarm.holds))
            if code
        }
        self._declared = [name for name, alarm in bench.alarms.items() if alarm.when]
        self._sensors = [f"{name}.sensor" for name in bench.channels]
        self._switches: dict[str, deque[float]] = {
            name: deque(maxlen=actuator.most_switches_per_hour + 1)
            for name, actuator in bench.actuators.items()
            if f"{name}.chatter" in bench.alarms
        }
        self._disk_due, self._free_bytes = 0.0, LOW_DISK_BYTES
        experiment.listeners.append(self._hear)

    def find(self, scan: Scan, active: Mapping[str, object]) -> Findings:
        """The alarms that are `active` get their deadband."""
        found: Findings = {}
        dt_s = self._watch.see(scan)
        for name in self._declared:
            verdict = self._formulas[f"{name} when"].evaluate(dt_s)
            if holds := self._formulas.get(f"{name} holds"):
                relaxed = holds.evaluate(dt_s)
                verdict = relaxed if name in active else verdict
            if verdict != 0:
                found[name] = "" if verdict == 1 else None
        self._find_in_readings(scan, found)
        self._find_in_actuators(scan, active, found)
        self._find_in_host(active, found)
        return found

    def _find_in_readings(self, scan: Scan, found: Findings) -> None:
        scanner = self._experiment.scanner
        found.update((f"{name}.silent", "") for name in scanner.stations if scanner.is_lost(name))
        for place in np.flatnonzero(scan.quality[: len(self._sensors)]).tolist():
            quality = Quality(scan.quality[place])
            found[self._sensors[place]] = _SENSOR_FAULTS.get(quality)
            if quality is Quality.MISSED:
                found["host.overrun"] = ""

    def _find_in_actuators(self, scan: Scan, active: Mapping[str, object], found: Findings) -> None:
        values, variables = self._watch.values, self._bench.variables
        for name, actuator in self._bench.actuators.items():
            switches = self._switches.get(name, ())
            if len(switches) > actuator.most_switches_per_hour:
                # It clears at half the rate that raises it.
                oldest_s = switches[len(switches) // 2 if f"{name}.chatter" in active else 0]
                if scan.at_s - oldest_s < _HOUR_S:
                    found[f"{name}.chatter"] = ""
            if actuator.limit_switches:
                state = values[variables[name].slot]
                seen = {at: values[variables[s].slot] for at, s in actuator.limit_switches.items()}
                if any(map(math.isnan, (state, *seen.values()))):
                    found[f"{name}.position"] = None
                elif any(is_made != (at == state) for at, is_made in seen.items()):
                    found[f"{name}.position"] = f"it should be {variables[name].format(state)}"

    def _find_in_host(self, active: Mapping[str, object], found: Findings) -> None:
        found.update((name, told) for name, told in self._experiment.troubles.items() if told)
        if time.monotonic() >= self._disk_due:
            self._disk_due = time.monotonic() + _DISK_EVERY_S
            with suppress(OSError):  # writing will tell of a disk that has gone
                self._free_bytes = shutil.disk_usage(self._folder).free
        if self._free_bytes < LOW_DISK_BYTES * (1.2 if "host.disk_low" in active else 1):
            found["host.disk_low"] = f"{self._free_bytes // 10**6} MB left"

    def _hear(self, event: Event) -> None:
        if event.kind == "actuator" and event.source in self._switches:
            self._switches[event.source].append(event.at_s)

    def save(self) -> dict[str, Any]:
        return {
            "last_s": self._watch.last_s,
            "formulas": {key: formula.save() for key, formula in self._formulas.items()},
            "switches": {name: list(times) for name, times in self._switches.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._watch.last_s = state["last_s"]
        for key, formula in self._formulas.items():
            formula.restore(state["formulas"].get(key, {}))
        for name, times in self._switches.items():
            times.extend(state["switches"].get(name, ()))

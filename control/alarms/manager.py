"""The life of each alarm, after ISA-18.2. Every step of it is an event."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from thermorig.control.alarms.conditions import Conditions
from thermorig.control.desk.status import StateName
from thermorig.control.experiment import Experiment
from thermorig.daq.bench.model import Alarm
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.events import Event
from thermorig.daq.scanning.readings import Scan

LONGEST_SHELVING_S = 7 * 86400
_HAIR_S = 1e-6


@dataclass
class AlarmState:
    is_active: bool = False
    is_acknowledged: bool = True
    message: str = ""
    raised_s: float = 0.0
    shelved_until_s: float | None = None
    pending_since_s: float | None = None
    """Since when its condition has said otherwise than `is_active`."""
    pending_detail: str = ""

    @property
    def name(self) -> StateName:
        if self.shelved_until_s is not None:
            return "shelved"
        if self.is_active:
            return "acknowledged" if self.is_acknowledged else "unacknowledged"
        return "normal" if self.is_acknowledged else "returned"


class AlarmManager:
    def __init__(self, experiment: Experiment, folder: Path) -> None:
        self._experiment, self._alarms = experiment, experiment.bench.alarms
        self._conditions = Conditions(experiment, folder)
        self.states: dict[str, AlarmState] = {}
        """Of the alarms that are not simply normal."""

    def follow(self, scan: Scan) -> None:
        active = {name: state for name, state in self.states.items() if state.is_active}
        found = self._conditions.find(scan, active)
        for name in {**self.states, **found}:
            if name in self._alarms:
                state = self.states.setdefault(name, AlarmState())
                # A condition that can't be told neither raises an alarm nor clears it.
                if (detail := found.get(name, "")) is not None:
                    self._step(self._alarms[name], state, name in found, detail, scan.at_s)
                if state.shelved_until_s is not None and scan.at_s >= state.shelved_until_s:
                    self._unshelve(name, "")
                if state.name == "normal" and state.pending_since_s is None:
                    del self.states[name]

    def acknowledge(self, name: str, who: str) -> None:
        """All of them, if no name is given."""
        for each in [self._known(name)] if name else list(self.states):
            if (state := self.states.get(each)) and not state.is_acknowledged:
                state.is_acknowledged = True
                self._log(each, "acknowledged", "Alarm acknowledged", who)

    def shelve(self, name: str, duration_s: float, who: str) -> None:
        """For 0 s, it is taken off the shelf."""
        if not 0 <= duration_s <= LONGEST_SHELVING_S:
            longest = format_duration(LONGEST_SHELVING_S)
            raise InputError(f"An alarm can be shelved for {longest} at most.")
        state = self.states.setdefault(self._known(name), AlarmState())
        if duration_s:
            state.shelved_until_s, state.is_acknowledged = self._experiment.now_s + duration_s, True
            self._log(name, "shelved", f"Alarm shelved for {format_duration(duration_s)}", who)
        elif state.shelved_until_s is not None:
            self._unshelve(name, who)

    def _step(self, alarm: Alarm, state: AlarmState, holds: bool, detail: str, at_s: float) -> None:
        if holds == state.is_active:
            state.pending_since_s = None
            return
        is_resent = alarm.delay_restarts and detail != state.pending_detail
        if state.pending_since_s is None or is_resent:
            state.pending_since_s, state.pending_detail = at_s, detail
        scans = alarm.delay_scans if holds else alarm.settling_scans
        wait_s = scans * self._experiment.schedule.scan_period_s + (alarm.delay_s if holds else 0)
        if at_s - state.pending_since_s + _HAIR_S < wait_s:
            return
        state.is_active, state.pending_since_s = holds, None
        if holds:
            state.message = f"{alarm.message}: {detail}" if detail else alarm.message
            state.raised_s, state.is_acknowledged = at_s, state.shelved_until_s is not None
            self._log(alarm.name, "raised", f"Alarm ({alarm.priority})")
        else:
            self._log(alarm.name, "cleared", "Alarm cleared")

    def _unshelve(self, name: str, who: str) -> None:
        state = self.states[name]
        state.shelved_until_s, state.is_acknowledged = None, not state.is_active
        still = ", and still active" if state.is_active else ""
        self._log(name, "unshelved", f"Alarm off the shelf{still}", who)

    def _known(self, name: str) -> str:
        if name not in self._alarms:
            raise InputError(f"No alarm is called '{name}'.{likely_fix(name, self._alarms)}")
        return name

    def _log(self, name: str, change: str, told: str, who: str = "") -> None:
        state, alarm = self.states[name], self._alarms[name]
        details = {"change": change, "state": state.name, "priority": alarm.priority}
        message = f"{told}: {state.message or alarm.message}"
        self._experiment.log(
            Event("alarm", name, message, who, new=float(state.is_active), details=details)
        )

    def save(self) -> dict[str, Any]:
        states = {name: asdict(state) for name, state in self.states.items()}
        return {"states": states, "conditions": self._conditions.save()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.states = {n: AlarmState(**s) for n, s in state["states"].items() if n in self._alarms}
        self._conditions.restore(state["conditions"])

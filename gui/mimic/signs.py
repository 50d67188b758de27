"""What a diagram or a tile says of each channel."""

import html
import math
from dataclasses import dataclass

from thermorig.control.desk.status import AlarmStatus, Reading, Status
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.schema import PRIORITIES, Priority
from thermorig.gui.formats import format_reading, format_time

STALE = "Not live: these are the last values received."


@dataclass(frozen=True)
class Sign:
    words: str
    why: str = ""
    is_bad: bool = False
    is_manual: bool = False
    priority: Priority | None = None
    """Of its most pressing alarm."""


class Signs:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.status: Status | None = None
        self.is_stale = False
        self._subjects = _subjects(bench)
        self._alarms: dict[str, list[AlarmStatus]] = {}

    @property
    def is_cut_off(self) -> bool:
        """The rig has moved on since. A finished run's last values are only old."""
        return self.is_stale and self.status is not None and self.status.state == "running"

    def see(self, status: Status, *, is_stale: bool) -> None:
        self.status, self.is_stale, self._alarms = status, is_stale, {}
        for alarm in status.alarms:
            if alarm.is_pressing:
                for name in self._subjects.get(alarm.name, ()):
                    self._alarms.setdefault(name, []).append(alarm)

    def value(self, name: str) -> float:
        reading = self._reading(name)
        return reading.value if reading else math.nan

    def sign(self, name: str) -> Sign:
        reading = self._reading(name)
        actuator = self.status.actuators.get(name) if self.status else None
        priorities = (alarm.priority for alarm in self._alarms.get(name, ()))
        return Sign(
            words=format_reading(self.bench.variables[name], reading),
            why=actuator.why if actuator else "",
            is_bad=bool(reading and reading.quality != "good"),
            is_manual=bool(actuator and actuator.is_manual),
            priority=max(priorities, key=PRIORITIES.index, default=None),
        )

    def tooltip(self, names: tuple[str, ...]) -> str:
        paragraphs = ["<br>".join(map(html.escape, self._told(name))) for name in names]
        return "".join(f"<p>{each}</p>" for each in [*paragraphs, *[STALE] * self.is_stale])

    def _told(self, name: str) -> list[str]:
        sign, reading = self.sign(name), self._reading(name)
        lines = [f"{name}: {sign.words}", self.bench.variables[name].description]
        if sign.why:
            lines.append(f"{'In manual' if sign.is_manual else 'In auto'}. Why: {sign.why}")
        if reading and sign.is_bad and math.isfinite(reading.good_at):
            lines.append(f"Last good at {format_time(reading.good_at, self.bench.zone)}")
        lines += [f"Alarm, {a.priority}: {a.message}" for a in self._alarms.get(name, ())]
        return [line for line in lines if line]

    def _reading(self, name: str) -> Reading | None:
        variable = self.bench.variables[name]
        if variable.kind == "constant":
            return Reading(variable.initial, "good", math.nan, math.nan)
        return self.status.newest(name) if self.status else None


def _subjects(bench: Bench) -> dict[str, set[str]]:
    """By alarm: the channels that it is about. A named condition stands for what it compares."""
    uses = {s.name: s.code.names for s in bench.statements}
    subjects: dict[str, set[str]] = {}
    for name, alarm in bench.alarms.items():
        owner, _, kind = name.partition(".")
        is_of_a_channel = kind in ("sensor", "position", "chatter")
        waiting = list(alarm.when.names) if alarm.when else [owner] * is_of_a_channel
        found = subjects[name] = set()
        while waiting:
            variable = bench.variables[waiting.pop()]
            if variable.name not in found and variable.kind not in ("parameter", "constant"):
                found.add(variable.name)
                if variable.is_condition and variable.kind in ("logic", "derived"):
                    waiting += uses.get(variable.name, ())
    return subjects

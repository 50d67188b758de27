"""The commands that an operator may give, and the status that viewers get."""

import math
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Protocol

import numpy as np

from thermorig.control.alarms.manager import AlarmManager
from thermorig.control.campaign.runner import CampaignRunner
from thermorig.control.desk.reasons import explain
from thermorig.control.desk.status import AlarmStatus, CampaignStatus, Reading, Status
from thermorig.control.experiment import Experiment
from thermorig.daq.bench.schema import PRIORITIES
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.quality import LABELS
from thermorig.daq.scanning.readings import Scan

LONGEST_NOTE = 10_000
_BY_URGENCY = ("unacknowledged", "acknowledged", "returned", "shelved")


class Rehearsal(Protocol):
    """The controls of simulated hardware."""

    @property
    def speed(self) -> float: ...

    @property
    def fault_kinds(self) -> Mapping[str, Collection[str]]:
        """By target."""

    def set_speed(self, speed: float) -> None: ...

    def inject(self, target: str, kind: str, value: float | None, for_s: float | None) -> None: ...

    def clear_faults(self) -> None: ...

    def active_faults(self) -> list[str]: ...


class Desk:
    """For any thread. A future ends with InputError, or once its effect is in the journal."""

    def __init__(
        self,
        experiment: Experiment,
        alarms: AlarmManager,
        folder: Path,
        rehearsal: Rehearsal | None,
    ) -> None:
        self.bench, self.folder, self.rehearsal = experiment.bench, folder, rehearsal
        self.start = experiment.clock.start
        self.runner: CampaignRunner | None = None
        self._experiment, self._alarms = experiment, alarms
        self._names = [variable.name for variable in self.bench.logged]
        self._good_s = np.full(len(self._names), np.nan)
        self._events = 0
        experiment.listeners.append(self._count)
        experiment.viewers.append(self._see)

    def status(self) -> "Future[Status]":
        return self._experiment.ask(self.status_now)

    def on_scan(self, viewer: Callable[[Scan], None]) -> None:
        """It is called on the experiment's thread with each journalled scan, so must be quick."""
        self._experiment.viewers.append(viewer)

    def set_watched(self, is_watched: bool) -> None:
        """While someone watches, the PLC is polled between scans."""
        self._experiment.display.is_wanted = is_watched

    def set(self, written: Mapping[str, object], who: str) -> "Future[None]":
        """Parameters, actuators (a state or a number, or "auto") and `safe_mode`."""
        return self._experiment.call(lambda: self._experiment.set(written, who))

    def acknowledge(self, alarm: str, who: str) -> "Future[None]":
        """All of them, if `alarm` is empty."""
        return self._experiment.call(lambda: self._alarms.acknowledge(alarm, who))

    def shelve(self, alarm: str, duration_s: float, who: str) -> "Future[None]":
        """For 0 s, it is taken off the shelf."""
        return self._experiment.call(lambda: self._alarms.shelve(alarm, duration_s, who))

    def note(self, text: str, who: str) -> "Future[None]":
        def write() -> None:
            if not text.strip() or len(text) > LONGEST_NOTE:
                raise InputError(f"A note takes from 1 to {LONGEST_NOTE} characters.")
            self._experiment.log(Event("note", who, text, who))

        return self._experiment.call(write)

    def pause(self, paused: bool, who: str) -> "Future[None]":
        return self._experiment.call(lambda: self._running().pause(who, paused=paused))

    def skip(self, who: str) -> "Future[None]":
        return self._experiment.call(lambda: self._running().skip(who))

    def answer(self, go_on: bool, who: str) -> "Future[None]":
        return self._experiment.call(lambda: self._running().answer(who, go_on=go_on))

    def stop(self, who: str) -> "Future[None]":
        """End the run, as Ctrl-C does."""
        return self._experiment.call(lambda: self._experiment.interrupt(f"stopped by {who}"))

    def set_speed(self, speed: float, who: str) -> "Future[None]":
        told = "Simulating at " + (f"{speed:g} × real time" if speed < math.inf else "full speed")
        return self._rehearse(lambda rehearsal: rehearsal.set_speed(speed), told, who)

    def inject_fault(
        self, target: str, kind: str, value: float | None, for_s: float | None, who: str
    ) -> "Future[None]":
        told = f"Simulated fault: {target} {kind}"
        return self._rehearse(lambda rig: rig.inject(target, kind, value, for_s), told, who)

    def clear_faults(self, who: str) -> "Future[None]":
        return self._rehearse(lambda rig: rig.clear_faults(), "Simulated faults cleared", who)

    def status_now(self, state: str = "running") -> Status:
        """Only for the experiment's own thread."""
        experiment, zero = self._experiment, self.start.timestamp()
        scan, display = experiment.last_scan, experiment.display
        settings = dict(experiment.controller.settings)
        polled = self._readings(display.scan, display.names) if display.scan else {}
        return Status(
            state=state,
            now=zero + experiment.now_s,
            scan_time=zero + scan.at_s if scan else None,
            readings=self._readings(scan, self._names) if scan else {},
            polled=polled,
            settings=settings,
            actuators={
                name: explain(self.bench, name, experiment.newest_values, settings)
                for name in (self.bench.actuators if scan else ())
            },
            alarms=self._alarm_list(),
            campaign=_campaign(self.runner) if self.runner else None,
            events=self._events,
            speed=self.rehearsal.speed if self.rehearsal else None,
            faults=self.rehearsal.active_faults() if self.rehearsal else [],
        )

    def _readings(self, scan: Scan, wanted: Collection[str]) -> dict[str, Reading]:
        raw = scan.raw.tolist() + [math.nan] * (len(self._names) - len(scan.raw))
        good_at = np.where(scan.quality, self._good_s, scan.at_s) + self.start.timestamp()
        columns = (scan.values.tolist(), scan.quality.tolist(), raw, good_at.tolist())
        names = set(wanted)
        return {
            name: Reading(value, LABELS[quality], *rest)
            for name, value, quality, *rest in zip(self._names, *columns, strict=True)
            if name in names
        }

    def _alarm_list(self) -> list[AlarmStatus]:
        zero, alarms = self.start.timestamp(), self.bench.alarms
        listed = [
            AlarmStatus(
                name,
                state.name,
                state.is_active,
                alarms[name].priority,
                state.message or alarms[name].message,
                zero + state.raised_s,
                None if state.shelved_until_s is None else zero + state.shelved_until_s,
            )
            for name, state in self._alarms.states.items()
            if state.name != "normal"
        ]
        return sorted(
            listed,
            key=lambda a: (_BY_URGENCY.index(a.state), -PRIORITIES.index(a.priority), -a.raised_at),
        )

    def _running(self) -> CampaignRunner:
        if self.runner is None or self.runner.is_done:
            raise InputError("No campaign is running.")
        return self.runner

    def _rehearse(self, act: Callable[[Rehearsal], None], told: str, who: str) -> "Future[None]":
        def work() -> None:
            if self.rehearsal is None:
                raise InputError("This run is on real hardware.")
            act(self.rehearsal)
            self._experiment.log(Event("simulation", "simulator", told, who))

        return self._experiment.call(work)

    def _see(self, scan: Scan) -> None:
        self._good_s[scan.quality == 0] = scan.at_s

    def _count(self, _: Event) -> None:
        self._events += 1


def _campaign(runner: CampaignRunner) -> CampaignStatus:
    states = {
        "done": runner.is_done,
        "paused": runner.is_paused,
        "asking": bool(runner.prompt),
        "finishing": runner.is_finishing,
        "running": True,
    }
    step = runner.current[0] if runner.current else None
    return CampaignStatus(
        runner.campaign.title,
        next(state for state, holds in states.items() if holds),
        step.name if step else "",
        " and ".join(condition.text for condition in step.conditions) if step else "",
        runner.prompt,
        runner.failures,
        *runner.time_left_s(),
    )

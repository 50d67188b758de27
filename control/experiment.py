"""The running experiment: one thread that scans, controls, records, and takes commands."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from thermorig.control.controller import Controller
from thermorig.control.desk.reasons import check_interlocks
from thermorig.control.display import DisplayPoll
from thermorig.control.links.coupler import WATCHDOG_CYCLES
from thermorig.control.links.factory import make_links
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.clock import Clock
from thermorig.daq.durations import format_duration
from thermorig.daq.events import Event
from thermorig.daq.runs.writer import RunWriter
from thermorig.daq.scanning.readings import Readings, Scan
from thermorig.daq.scanning.scanner import Scanner, Sweep
from thermorig.daq.scanning.schedule import Schedule
from thermorig.daq.scanning.station import Inbox

T = TypeVar("T")
_CHECKPOINT_EVERY_S = 1.0
_LONGEST_WAIT_S = 0.5
"""So that Ctrl-C on Windows, and the end of a suspend, are noticed."""


class Stateful(Protocol):
    def save(self) -> dict[str, Any]: ...

    def restore(self, state: Mapping[str, Any]) -> None: ...


class Experiment:
    """Only `call`, `ask` and `interrupt` are for other threads, and for signal handlers."""

    def __init__(
        self, bench: Bench, clock: Clock, addresses: Mapping[str, str], scan_period_s: float
    ) -> None:
        self.bench, self.clock = bench, clock
        self.schedule = Schedule(scan_period_s, bench.logic_cycle_s)
        links = make_links(bench, addresses, clock, scan_period_s, self.schedule.cycle_s)
        self._inbox: Inbox = SimpleQueue()
        self.scanner = Scanner(links, clock, self._inbox, self._take_news)
        self.readings = Readings(bench, {name: link.slots for name, link in links.items()})
        self.controller = Controller(bench, self.readings.values, clock, self.scanner, self._record)
        self.display = DisplayPoll(bench, clock, self.scanner)
        self.followers: list[Callable[[Scan], None]] = []
        """Each is given every scan once it is in the journal, and may act on it."""
        self.viewers: list[Callable[[Scan], None]] = []
        """Given it last, when what the followers did is in the journal too. They must be quick."""
        self.listeners: list[Callable[[Event], None]] = []
        self.parts: dict[str, Stateful] = {
            "controller": self.controller,
            "converter": self.readings.converter,
            "scanner": self.scanner,
        }
        """All that the checkpoint holds."""
        self.troubles: dict[str, str] = {}
        """By built-in alarm of the host: what is wrong, or nothing."""
        self.step = ""
        self.last_scan: Scan | None = None
        self.interruption = ""
        """Why `advance` should return early. Whoever acts on it clears it."""

        wires = [bench.channels[name].wire for name in self.controller.inputs]
        wires += [output.wire for output in bench.outputs.values()]
        self._read_each_cycle = {wire.instrument for wire in wires}
        self._sweeps: deque[Sweep] = deque()
        self._events: list[Event] = []
        self._writer: RunWriter | None = None
        self._concluding_s: float | None = None
        self._checkpoint_due = 0.0

    @property
    def now_s(self) -> float:
        """While a scan is being followed up, its own time."""
        if self._concluding_s is not None:
            return self._concluding_s
        return max(self.clock.elapsed_s(), 0.0)

    @property
    def newest_values(self) -> list[float]:
        """By slot, for the logic's own variables."""
        return (self.display.readings if self.display.scan else self.readings).values

    def record_to(self, writer: RunWriter) -> None:
        self._writer, writer.is_patient = writer, True

    def set(self, written: Mapping[str, object], who: str) -> None:
        """Change parameters and modes: all of them, or none and raise InputError."""
        changes = parse_settings(self.bench, written, self.controller.settings)
        check_interlocks(self.bench, changes, self.newest_values, self.controller.settings)
        self.controller.apply(changes, who, self.now_s)
        self.display.hurry()

    def log(self, event: Event) -> None:
        self._record(replace(event, at_s=self.now_s))

    def call(self, work: Callable[[], T]) -> "Future[T]":
        """Have the experiment's thread do it. The future is done once it is in the journal."""

        def work_and_commit() -> T:
            result = work()
            self.commit(checkpoint=True)
            return result

        return self.ask(work_and_commit)

    def ask(self, question: Callable[[], T]) -> "Future[T]":
        """`call`, for what changes nothing. Once the run has ended, no answer comes."""
        future: Future[T] = Future()

        def attempt() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(question())
                except Exception as error:
                    future.set_exception(error)

        self._inbox.put(attempt)
        return future

    def interrupt(self, reason: str) -> None:
        self.interruption = reason
        self._inbox.put(lambda: None)

    def advance(
        self, until_s: float = math.inf, is_done: Callable[[], bool] = lambda: False
    ) -> None:
        """Make the scans that are due up to `until_s`, unless done or interrupted first."""
        clock, schedule = self.clock, self.schedule
        while True:
            wait_s = self._conclude_ready()
            is_held = clock.is_virtual and self.scanner.is_busy
            if self.interruption or is_done() or schedule.due_s > until_s + 1e-6:
                if not self._sweeps and not is_held:
                    return
            elif not is_held:
                if not (remaining_s := clock.approach(schedule.due_s)):
                    self._start_sweep(until_s)
                    continue
                next_scan_in_s = (schedule.due_s - clock.elapsed_s()) / clock.speed
                wait_s = min(wait_s, remaining_s, self.display.poll_if_due(next_scan_in_s))
            with suppress(Empty):
                self._inbox.get(timeout=wait_s)()
            if self._events and not self._sweeps and self.display.scan:
                self.commit(checkpoint=True)  # what a poll has found need not wait for a scan

    def idle(self) -> None:
        """Take commands for a moment, without letting a virtual clock move."""
        with suppress(Empty):
            self._inbox.get(timeout=_LONGEST_WAIT_S)()

    def settle(self, patience_s: float = 10.0) -> None:
        """Wait until what was sent to the instruments has arrived, or failed."""
        deadline = time.monotonic() + patience_s
        while self.scanner.is_busy and time.monotonic() < deadline:
            self.idle()
        self.commit()

    def commit(self, *, checkpoint: bool = False, **state: Any) -> None:
        """Events go only with a checkpoint, so that a resumed run repeats none of them."""
        if self._writer is None:
            return
        if checkpoint or self._events:
            events, self._events = self._events, []
            for event in events:
                self._writer.add_event(event)
            self._writer.commit(checkpoint=self.save(), **state)
            self._checkpoint_due = time.monotonic() + _CHECKPOINT_EVERY_S
            for event in events:
                for listener in self.listeners:
                    listener(event)

    def save(self) -> dict[str, Any]:
        parts = {name: part.save() for name, part in self.parts.items()}
        due_s = self._sweeps[0].at_s if self._sweeps else self.schedule.due_s
        return {"due_s": due_s, "step": self.step, "parts": parts}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.schedule.go_to(state["due_s"])
        self.step = state["step"]
        for name, part in self.parts.items():
            if name in state["parts"]:
                part.restore(state["parts"][name])

    def skip_absence(self, until_s: float) -> None:
        """Mark the scans since the journal's last as missed. No timer counts that time."""
        assert self._writer is not None
        schedule, last_s = self.schedule, self._writer.last_s
        schedule.go_to(max(last_s + schedule.cycle_s, 0.0))
        first_s = schedule.due_s
        for sweep in schedule.skip_missed(self.clock.elapsed_s(), until_s):
            if sweep.at_s > last_s:
                self._writer.add_scan(self.readings.missed_scan(sweep.at_s, self.step))
        if schedule.due_s > first_s:
            message = f"The host was away for {format_duration(schedule.due_s - first_s)}"
            self._record(Event("gap", "host", message, at_s=first_s))
            self.readings.converter.forget_counts()
        self.controller.return_after_absence(self.now_s)

    def _record(self, event: Event) -> None:
        self._events.append(event)

    def _take_news(self, event: Event) -> None:
        if event.kind == "parameter":
            self.controller.adopt(event.source, event.new, event.who, event.at_s)
        else:
            self._record(event)

    def _start_sweep(self, until_s: float) -> None:
        schedule = self.schedule
        first_s = schedule.due_s
        missed = schedule.skip_missed(self.clock.elapsed_s(), until_s)
        if schedule.due_s == first_s:
            sweep = schedule.take()
            self.scanner.start(
                sweep, self.scanner.stations if sweep.is_scan else self._read_each_cycle
            )
            self._sweeps.append(sweep)
        elif missed:
            self._sweeps += missed
            message = f"No scan was made for {format_duration(schedule.due_s - first_s)}"
            self._record(Event("gap", "host", message, at_s=first_s))

    def _conclude_ready(self) -> float:
        """Finish the sweeps that have their answers, in order. Returns how long we may wait."""
        while self._sweeps and not (sweep := self._sweeps[0]).awaited:
            if sweep.hoped_for:
                grace_s = sweep.at_s + self.schedule.cycle_s / 2 - self.clock.elapsed_s()
                if grace_s > 0:
                    return (
                        _LONGEST_WAIT_S if self.clock.is_virtual else min(grace_s, _LONGEST_WAIT_S)
                    )
            self._concluding_s = sweep.at_s
            try:
                self._conclude(self._sweeps.popleft())
            finally:
                self._concluding_s = None
        return _LONGEST_WAIT_S

    def _conclude(self, sweep: Sweep) -> None:
        if sweep.answers:
            self.readings.take(self.scanner.settled(sweep))
            self.controller.cycle(sweep.at_s)
            if not sweep.is_scan:
                return
            scan = self.readings.scan(sweep.at_s, self.step, self.controller.undelivered())
        else:
            # One missed scan should not make a heater flicker, but by now a watchdog has tripped.
            if self.clock.elapsed_s() - sweep.at_s > (WATCHDOG_CYCLES - 1) * self.schedule.cycle_s:
                self.readings.blank()
                self.controller.cycle(sweep.at_s)
            scan = self.readings.missed_scan(sweep.at_s, self.step)
        if self._writer:
            self._writer.add_scan(scan)
            self._writer.commit()
            self.troubles["host.not_recording"] = self._writer.problem
        self.last_scan = scan
        self.display.supersede(scan.at_s)
        for follower in self.followers:
            follower(scan)
        if step_s := self.clock.take_step_s():
            way = f"{format_duration(abs(step_s))} {'forward' if step_s > 0 else 'back'}"
            message = f"The PC's clock was set {way}. The run keeps its own time"
            self.log(Event("clock", "host", message, new=step_s))
        self.commit(checkpoint=time.monotonic() >= self._checkpoint_due)
        for viewer in self.viewers:
            viewer(scan)

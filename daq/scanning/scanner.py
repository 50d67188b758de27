"""Asks the instruments for a sweep, and keeps track of which of them are answering."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from thermorig.daq.clock import Clock
from thermorig.daq.errors import UnreachableError
from thermorig.daq.events import Event
from thermorig.daq.quality import Quality
from thermorig.daq.scanning.station import Inbox, Link, Station
from thermorig.drivers.errors import InstrumentError, ReplyError

# Then every other sweep, which still has a reading back within two of the instrument's return.
_EAGER_ATTEMPTS = 5


@dataclass
class Sweep:
    """The answers that belong to one moment. They never go to another."""

    at_s: float
    is_scan: bool = True
    """Otherwise it only feeds a cycle of the logic, and is not logged."""
    answers: dict[str, list[float] | Quality] = field(default_factory=dict)
    awaited: set[str] = field(default_factory=set)
    hoped_for: set[str] = field(default_factory=set)
    """Lost instruments being tried again. The sweep does not wait long for those."""


@dataclass
class _Health:
    failures: int = 0
    reason: Quality = Quality.OFFLINE
    is_reading: bool = False
    is_resting: bool = False


class Scanner:
    def __init__(
        self, links: Mapping[str, Link], clock: Clock, inbox: Inbox, log: Callable[[Event], None]
    ) -> None:
        self.stations = {
            name: Station(name, link, inbox, own_thread=not clock.is_virtual)
            for name, link in links.items()
        }
        self._health = {name: _Health() for name in links}
        self._inbox, self._log = inbox, log

    @property
    def is_busy(self) -> bool:
        return any(station.jobs for station in self.stations.values())

    def is_lost(self, name: str) -> bool:
        return self._health[name].failures > 0

    def connect(self, *, needs_all: bool = True) -> dict[str, str]:
        """Each instrument's identity. The error names every one that failed."""
        failures: dict[str, InstrumentError | None] = {}

        def done(name: str, _: None, failure: InstrumentError | None, __: list[Event]) -> None:
            failures[name] = failure

        for name, station in self.stations.items():
            station.submit(lambda: None, partial(done, name))
        while self.is_busy:
            self._inbox.get()()
        problems = [f"{name}: {failures[name]}" for name in self.stations if failures[name]]
        if problems and (needs_all or len(problems) == len(self.stations)):
            raise UnreachableError("\n".join(problems))
        return {name: station.identity for name, station in self.stations.items()}

    def start(self, sweep: Sweep, names: Collection[str]) -> None:
        for name in names:
            station, health = self.stations[name], self._health[name]
            health.is_resting = health.failures > _EAGER_ATTEMPTS and not health.is_resting
            sweep.answers[name] = health.reason if health.failures else Quality.MISSED
            if not health.is_reading and not health.is_resting:
                health.is_reading = True
                (sweep.hoped_for if health.failures else sweep.awaited).add(name)
                station.submit(station.link.read, partial(self._answered, name, sweep))

    def settled(self, sweep: Sweep) -> Sweep:
        """An instrument that was still busy with an earlier sweep may have failed since."""
        for name, answer in sweep.answers.items():
            if answer is Quality.MISSED and self.is_lost(name):
                sweep.answers[name] = self._health[name].reason
        return sweep

    def send(self, name: str, job: Callable[[], None], at_s: float) -> None:
        """A write. The link keeps what it can't deliver, and sends it when it is back."""

        def done(_: None, failure: InstrumentError | None, news: list[Event]) -> None:
            self._take_news(name, failure, news, at_s)

        self.stations[name].submit(job, done, connect=False)

    def insist(
        self, name: str, job: Callable[[], None], at_s: float, succeeded: Callable[[str], None]
    ) -> None:
        """A write that can't wait for a lost instrument's return, and so connects first."""

        def done(_: None, failure: InstrumentError | None, news: list[Event]) -> None:
            self._take_news(name, failure, news, at_s)
            if not failure:
                succeeded(name)

        self.stations[name].submit(job, done)

    def peek(self, name: str, at_s: float, take: Callable[[Sweep | None], None]) -> None:
        """A read between sweeps, if it is idle. Whether it is lost is for the sweeps to say."""

        def done(values: list[float], failure: InstrumentError | None, news: list[Event]) -> None:
            self._take_news(name, None, news, at_s)
            take(None if failure else Sweep(at_s, answers={name: values}))

        station = self.stations[name]
        if station.is_open and not station.jobs:
            station.submit(station.link.read, done)

    def close(self) -> None:
        for station in self.stations.values():
            station.close()

    def save(self) -> dict[str, Any]:
        return {
            name: {"link": station.saved, "failures": self._health[name].failures}
            for name, station in self.stations.items()
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        for name in self.stations.keys() & state.keys():
            self.stations[name].saved = state[name]["link"]
            if state[name]["link"]:
                self.stations[name].link.restore(state[name]["link"])
            self._health[name].failures = state[name]["failures"]

    def _answered(
        self,
        name: str,
        sweep: Sweep,
        values: list[float],
        failure: InstrumentError | None,
        news: list[Event],
    ) -> None:
        health = self._health[name]
        health.is_reading = False
        if health.failures and not failure:
            health.failures = 0
            self._log(Event("instrument", name, f"{name} is back", new=1.0, at_s=sweep.at_s))
        self._take_news(name, failure, news, sweep.at_s)
        sweep.answers[name] = health.reason if failure else values
        sweep.awaited.discard(name)
        sweep.hoped_for.discard(name)

    def _take_news(
        self, name: str, failure: InstrumentError | None, news: list[Event], at_s: float
    ) -> None:
        for event in news:
            self._log(replace(event, at_s=at_s + event.at_s))
        if failure:
            health = self._health[name]
            if not health.failures:
                self._log(
                    Event("instrument", name, f"{name} is lost: {failure}", new=0.0, at_s=at_s)
                )
            health.failures += 1
            health.reason = Quality.GARBLED if isinstance(failure, ReplyError) else Quality.OFFLINE

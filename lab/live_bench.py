"""A bench driven from Python: a notebook, a script or pytest."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar, overload

from thermorig.control.campaign.loader import load_campaign
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.model import Bench
from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.events import Event
from thermorig.daq.expressions.compiler import compile_expression
from thermorig.daq.runs.reader import Run, open_run
from thermorig.daq.scanning.readings import Scan
from thermorig.daq.scanning.watch import Watch
from thermorig.lab.request import Request, check_request
from thermorig.lab.session import Session
from thermorig.lab.session_thread import CLOSED, SessionThread
from thermorig.lab.simulation import SimOptions

T = TypeVar("T")
AnyPath = str | PathLike[str]
WHO = "python"


@dataclass(frozen=True)
class CampaignOutcome:
    failures: tuple[str, ...]
    """A line for each failed check or timeout, and for an abort."""

    @property
    def passed(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed


def open_bench(
    bench: AnyPath,
    *,
    sim: bool = False,
    out: AnyPath | None = None,
    settings: Mapping[str, object] | None = None,
    addresses: Mapping[str, str] | None = None,
    speed: float = math.inf,
    start: datetime | str | None = None,
    seed: int = 0,
    weather: AnyPath | None = None,
    faults: AnyPath | None = None,
    serve: int | None = None,
) -> "LiveBench":
    """Start a run. The arguments are those of `thermorig run`; `settings` is its `--set`."""
    if not speed > 0:
        raise InputError(f"speed: {speed} should be above 0.")
    weather, faults, folder = (None if p is None else Path(p) for p in (weather, faults, out))
    options = SimOptions(speed, start, seed, weather, faults)
    if not sim and options != SimOptions():
        raise InputError(
            "speed, start, seed, weather and faults are for a simulation. Add sim=True."
        )
    request = Request(
        folder,
        settings or {},
        addresses or {},
        options if sim else None,
        has_steps=True,
        serve=None if serve is None else ServeOptions(serve),
    )
    return LiveBench(load_bench(Path(bench)), request)


class LiveBench:
    """Real hardware is scanned all the time. Simulated time passes only while you wait."""

    def __init__(self, bench: Bench, request: Request) -> None:
        checked = check_request(bench, request)
        self.folder, self._first_values = checked.folder, checked.values
        self._bench, self._request = bench, replace(request, out=self.folder)
        self._session: Session | None = None
        self._thread: SessionThread | None = None
        self._is_closed = False
        # A simulation begins at its first use, so that a campaign's [sim] table can still apply.
        if request.serve or not request.sim:
            self._begun()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._close(kind.__name__ if kind else "")

    def close(self) -> None:
        """Leave the rig safe and the run complete."""
        self._close("")

    @property
    def run(self) -> Run:
        """What has been recorded so far."""
        if not self._session:
            self.read()
        return open_run(self.folder)

    @property
    def url(self) -> str | None:
        """Of its OPC UA server, if it was opened with `serve`."""
        return self._session.url if self._session else None

    def set(self, **settings: object) -> None:
        """Parameters, actuators (a state, or "auto") and `safe_mode`: all of them, or none."""
        self._call(lambda: self._begun().experiment.set(settings, WHO))

    def note(self, text: str) -> None:
        """Write in the event log."""
        self._running().result(self._begun().desk.note(str(text), WHO))

    @overload
    def read(self) -> dict[str, float]: ...

    @overload
    def read(self, channel: str) -> float: ...

    def read(self, channel: str | None = None) -> dict[str, float] | float:
        """From the latest scan: one channel, or all. A missing reading is NaN."""
        experiment = self._begun().experiment
        names = [variable.name for variable in self._bench.logged]
        if channel is not None and channel not in names:
            raise InputError(f"no channel '{channel}'.{likely_fix(channel, names)}")
        if self._call(lambda: experiment.last_scan) is None:
            self._running().wait(lambda _: True)
        assert experiment.last_scan is not None
        values = dict(zip(names, experiment.last_scan.values.tolist(), strict=True))
        return values if channel is None else values[channel]

    def truth(self) -> dict[str, float]:
        """The model's signals now, with no sensor in between."""
        if (simulation := self._begun().simulation) is None:
            raise InputError("Only a simulated bench knows the truth.")
        return self._call(lambda: dict(simulation.model.signals))

    def wait(
        self,
        duration: str | float | None = None,
        *,
        until: str | None = None,
        timeout: str | float | None = None,
    ) -> None:
        """For a time, a condition or both; at least to the next scan. Or raise TimeoutError."""
        experiment = self._begun().experiment
        try:
            least_s = parse_duration(duration or 0)
            most_s = math.inf if timeout is None else parse_duration(timeout)
            code = compile_expression(until or True, self._bench.symbols, condition=True)
        except ValueError as error:
            raise InputError(f"wait: {error}") from None
        began_s = self._call(lambda: experiment.now_s)
        watch = Watch(self._bench, self._bench.symbols, experiment.clock.start)
        formula = watch.formula(code)

        def judge(scan: Scan) -> bool | None:
            is_met = formula.evaluate(watch.see(scan)) == 1
            if is_met and scan.at_s - began_s + 1e-6 >= least_s:
                return True
            return False if scan.at_s - began_s + 1e-6 >= most_s else None

        if not self._running().wait(judge):
            raise TimeoutError(f"'{until}' did not hold within {format_duration(most_s)}.")

    def run_campaign(
        self, campaign: AnyPath, *, ask: Callable[[str], bool] | None = None
    ) -> CampaignOutcome:
        """Run it to its end. `ask` answers its questions; else `input`, or yes if simulated."""
        settings = self._first_values
        if self._session:
            settings = self._session.experiment.controller.settings
        loaded = load_campaign(self._bench, Path(campaign), settings)
        if self._session is None:
            own = {f"sim.{name}": value for name, value in loaded.sim.items()}
            own |= {"scan_period": loaded.scan_period_s} if loaded.scan_period_s else {}
            self._request = replace(self._request, settings={**own, **self._request.settings})
        elif loaded.sim and self._request.sim:
            warnings.warn(
                "The simulation has begun, so the campaign's [sim] is ignored.", stacklevel=2
            )
        session, events = self._begun(), list[Event]()
        session.experiment.listeners.append(events.append)
        answer_yes = bool(self._request.sim) and ask is None
        self._call(lambda: session.start_campaign(loaded, answer_yes=answer_yes))
        runner = session.runner
        assert runner is not None
        try:
            while not self._call(lambda: runner.is_done):
                if question := self._call(lambda: runner.prompt):
                    self._answer((ask or _ask_terminal)(question), question)
                else:
                    self._running().wait(
                        lambda _: True if runner.is_done or runner.prompt else None
                    )
        except BaseException as error:
            self._close(type(error).__name__)
            raise
        failures = [e.message for e in events if e.kind == "check" and not e.details["passed"]]
        failures += [e.message for e in events if e.details.get("has_failed")]
        return CampaignOutcome((*failures, *filter(None, [runner.abort_reason])))

    def _answer(self, go_on: bool, question: str) -> None:
        runner = self._begun().runner
        assert runner is not None
        self._call(lambda: runner.answer(WHO, go_on=go_on) if runner.prompt == question else None)

    def _begun(self) -> Session:
        self._running()
        assert self._session is not None
        return self._session

    def _running(self) -> SessionThread:
        if self._thread is None:
            if self._is_closed:
                raise InputError(CLOSED)
            self._session = Session(self._bench, self._request, WHO)
            self._thread = SessionThread(self._session)
        self._thread.check_open()
        return self._thread

    def _call(self, work: Callable[[], T]) -> T:
        return self._running().call(work)

    def _close(self, reason: str) -> None:
        if not self._is_closed:
            if self._session is None and not reason:
                self.read()
            self._is_closed = True
            if self._thread:
                self._thread.close(reason)


def _ask_terminal(question: str) -> bool:
    return not input(f"{question} [Y/n] ").strip().lower().startswith("n")

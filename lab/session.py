"""One run, from connecting to the instruments to sealing its folder."""

from contextlib import ExitStack, suppress
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from thermorig.control.alarms.manager import AlarmManager
from thermorig.control.alarms.notifier import Notifier
from thermorig.control.campaign.junit import JUNIT_FILE, junit_xml
from thermorig.control.campaign.plan import Campaign
from thermorig.control.campaign.runner import CampaignRunner
from thermorig.control.desk.desk import Desk
from thermorig.control.experiment import Experiment
from thermorig.control.opcua.listening import Listener, ServeOptions
from thermorig.daq.bench.model import Bench
from thermorig.daq.clock import Clock, WallClock
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.locks import lock_instruments
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.reader import open_run
from thermorig.daq.runs.writer import RunWriter, create_run
from thermorig.lab.request import (
    CheckedRequest,
    Request,
    check_request,
    describe_campaign,
    describe_request,
)
from thermorig.lab.second_copy import SecondCopy
from thermorig.lab.simulation import Simulation

if TYPE_CHECKING:
    from thermorig.control.opcua.server import Server

BEFORE_STOP = "before_stop"
"""In the journal: where a campaign stood before it was interrupted and ran its `finally`."""


class Session:
    """All input is checked before any hardware is touched, and hardware before a folder is made."""

    def __init__(self, bench: Bench, request: Request, who: str = "command line") -> None:
        self._open(bench, request, check_request(bench, request), who)

    def _open(self, bench: Bench, request: Request, checked: CheckedRequest, who: str) -> None:
        self.bench, self.folder, self.duration_s = bench, checked.folder, request.duration_s
        self.simulation: Simulation | None = None
        self.runner: CampaignRunner | None = None
        self.server: Server | None = None
        self.copy_problem = ""
        """Once closed: why the second copy is not whole."""
        with ExitStack() as serving, ExitStack() as opened:
            clock: Clock
            addresses = checked.addresses
            if not checked.sim:
                opened.enter_context(lock_instruments(addresses))
            if request.serve:
                self.server = _make_server(request.serve, bench, serving, bool(checked.sim))
            if checked.sim:
                self.simulation = simulation = Simulation(bench, checked.sim)
                clock, addresses = simulation.clock, simulation.rig.serve(in_lockstep=True)
                opened.callback(simulation.rig.close)
            else:
                clock = self._wall_clock()
            self.experiment = experiment = Experiment(
                bench, clock, addresses, checked.scan_period_s
            )
            opened.callback(experiment.scanner.close)
            instruments = {
                name: {"address": addresses[name], "identity": identity}
                for name, identity in self._connect().items()
            }

            clock.begin()
            manifest = describe_run(bench, clock.start, checked.scan_period_s)
            manifest |= {"instruments": instruments, **describe_request(request, checked)}
            manifest |= {"url": self.url} if self.url else {}
            if self.simulation:
                manifest |= {"simulated": True, "simulation": self.simulation.description}
                experiment.parts["rig"] = self.simulation.rig
            self.writer = self._open_folder(manifest, checked.campaign)
            opened.callback(self.writer.abandon)
            experiment.record_to(self.writer)
            self.alarms = experiment.parts["alarms"] = AlarmManager(experiment, self.folder)
            experiment.followers.append(self.alarms.follow)
            opened.callback(Notifier(experiment, self.folder.name).close)
            self.desk = Desk(experiment, self.alarms, self.folder, self.simulation)
            self.opening_events: list[Event] = []
            """Those from before anyone could listen."""
            experiment.listeners.append(self.opening_events.append)
            self._begin(request, checked, who)
            experiment.listeners.pop()
            if request.copy_to:
                copy = SecondCopy(experiment, self.folder, request.copy_to)
                serving.callback(lambda: setattr(self, "copy_problem", copy.close()))
            if self.server:
                self.server.open(self.desk)
            self._opened, self._serving = opened.pop_all(), serving.pop_all()

    def _wall_clock(self) -> WallClock:
        return WallClock()

    def _connect(self) -> dict[str, str]:
        return self.experiment.scanner.connect()

    def _open_folder(self, described: dict[str, Any], campaign: Campaign | None) -> RunWriter:
        files = bench_files(self.bench)
        files.update(campaign.files if campaign else {})
        files.update(self.simulation.files if self.simulation else {})
        return create_run(self.folder, described, files)

    def _begin(self, request: Request, checked: CheckedRequest, who: str) -> None:
        how = "on simulated hardware" if self.simulation else "on real hardware"
        self.experiment.log(Event("run", "host", f"Run started {how}"))
        self.experiment.set(checked.settings, who)
        if checked.campaign:
            self._follow(checked.campaign, answer_yes=request.answer_yes).start()
        self.experiment.commit()

    @property
    def url(self) -> str | None:
        """Of its OPC UA server."""
        return self.server.url if self.server else None

    def start_campaign(self, campaign: Campaign, *, answer_yes: bool) -> None:
        if self.runner:
            raise InputError("A run holds one campaign. Open the bench again for the next.")
        self.writer.keep(campaign.files, campaign=describe_campaign(campaign))
        self._follow(campaign, answer_yes=answer_yes).start()

    def _follow(self, campaign: Campaign, *, answer_yes: bool) -> CampaignRunner:
        self.runner = CampaignRunner(campaign, self.experiment, self.folder, answer_yes=answer_yes)
        self.experiment.parts["campaign"] = self.desk.runner = self.runner
        self.experiment.followers.append(self.runner.follow)
        return self.runner

    def run(self) -> None:
        """To the end of the campaign or of `duration_s`, or until interrupted; then close."""
        experiment, runner = self.experiment, self.runner
        try:
            self._advance()
        except InputError as error:
            self.close(str(error), status="aborted")
            raise
        except BaseException as error:
            self.close(repr(error), status="crashed")
            raise
        if experiment.interruption:
            self.close(experiment.interruption, status="" if runner else "stopped")
        elif runner and not runner.is_done:
            self.close("its time was up", status="stopped")
        else:
            self.close()

    def _advance(self) -> None:
        experiment, runner = self.experiment, self.runner
        experiment.advance(
            self.duration_s, lambda: bool(runner and runner.is_done and experiment.last_scan)
        )

    def close(self, reason: str = "", *, status: str = "") -> None:
        """Leave the rig safe and the run complete. A campaign under way is aborted for `reason`."""
        ending = "crashed"
        try:
            self._finish(reason, status)
            ending = self.writer.manifest["status"]
        finally:
            with self._serving:
                if self.server:
                    self.server.close(self.desk.status_now(ending))

    def _finish(self, reason: str, status: str) -> None:
        experiment, runner = self.experiment, self.runner
        with self._opened:
            try:
                if runner and not runner.is_done:
                    self._wind_down(
                        runner, reason or "the run was closed", can_scan=status != "crashed"
                    )
                experiment.settle()
                experiment.commit(checkpoint=True)
            finally:
                if self.server:  # or a late command could undo the safe state
                    self.server.end_commands()
                if runner and (not status or (status == "stopped" and runner.failures)):
                    status = (
                        "aborted"
                        if runner.abort_reason and not status
                        else "failed"
                        if runner.failures
                        else ""
                    )
                status, reason = status or "completed", (runner and runner.abort_reason) or reason
                experiment.controller.let_go(experiment.now_s, experiment.settle)
                experiment.log(
                    Event("run", "host", f"Run {status}{': ' if reason else ''}{reason}")
                )
                experiment.settle()
                self._wait_for_the_disk()
                self.writer.close(status, **({"reason": reason} if reason else {}))
        if runner:
            self.writer.keep({JUNIT_FILE: junit_xml(open_run(self.folder), runner.campaign)})

    def _wind_down(self, runner: CampaignRunner, reason: str, *, can_scan: bool) -> None:
        """Run `finally`, unless a second interruption cuts it short."""
        self.experiment.interruption = ""
        if not runner.is_finishing:  # a reboot stops it like this, and it is then to be resumed
            point = {"campaign": runner.save(), "settings": self.experiment.controller.settings}
            self.experiment.commit(checkpoint=True, **{BEFORE_STOP: deepcopy(point)})
        runner.abort(reason)
        if can_scan:
            with suppress(InputError):  # the model may be what has given up
                self.experiment.advance(is_done=lambda: runner.is_done)
        runner.abort(self.experiment.interruption or reason)

    def _wait_for_the_disk(self) -> None:
        """Scans that are only in memory are given up only at another interruption."""
        experiment = self.experiment
        if self.writer.problem:
            experiment.interruption = ""
            message = "Waiting to write the rest of the run. Free some space; Ctrl-C gives it up"
            experiment.log(Event("disk", "host", message))
        while self.writer.problem and not experiment.interruption:
            experiment.commit(checkpoint=True)
            experiment.idle()


def _make_server(
    options: ServeOptions, bench: Bench, stack: ExitStack, simulated: bool
) -> "Server":
    listener = Listener(options)
    stack.callback(listener.socket.close)
    from thermorig.control.opcua.server import Server  # asyncua is slow to import

    server = Server(listener, bench, simulated=simulated)
    stack.callback(server.close)
    return server

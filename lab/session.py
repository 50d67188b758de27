"""One run, from connecting to the instruments to sealing its folder."""

import math
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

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
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.reader import open_run
from thermorig.daq.runs.writer import create_run
from thermorig.lab.request import Request, check_request
from thermorig.lab.simulation import Simulation

if TYPE_CHECKING:
    from thermorig.control.opcua.server import Server


class Session:
    """All input is checked before any hardware is touched, and hardware before a folder is made."""

    def __init__(self, bench: Bench, request: Request, who: str = "command line") -> None:
        checked = check_request(bench, request)
        self.bench, self.folder = bench, checked.folder
        self.simulation: Simulation | None = None
        self.runner: CampaignRunner | None = None
        self.server: Server | None = None
        with ExitStack() as serving, ExitStack() as opened:
            if request.serve:
                self.server = _make_server(request.serve, bench, serving, bool(checked.sim))
            clock: Clock = WallClock()
            addresses = checked.addresses
            if checked.sim:
                self.simulation = simulation = Simulation(bench, checked.sim)
                clock, addresses = simulation.clock, simulation.rig.serve(in_lockstep=True)
                opened.callback(simulation.rig.close)
            self.experiment = experiment = Experiment(
                bench, clock, addresses, checked.scan_period_s
            )
            opened.callback(experiment.scanner.close)
            identities = experiment.scanner.connect()

            clock.begin()
            manifest = describe_run(bench, clock.start, checked.scan_period_s)
            manifest["has_steps"] = bool(checked.campaign or request.has_steps)
            manifest["instruments"] = {
                name: {"address": addresses[name], "identity": identity}
                for name, identity in identities.items()
            }
            manifest["settings"] = checked.settings
            if self.url:
                manifest["url"] = self.url
            if self.simulation:
                manifest |= {"simulated": True, "simulation": self.simulation.description}
                experiment.parts["rig"] = self.simulation.rig
            self.writer = create_run(self.folder, manifest, bench_files(bench))
            experiment.record_to(self.writer)
            self.alarms = experiment.parts["alarms"] = AlarmManager(experiment, self.folder)
            experiment.followers.append(self.alarms.follow)
            opened.callback(Notifier(experiment, self.folder.name).close)
            self.desk = Desk(experiment, self.alarms, self.folder, self.simulation)
            how = "on simulated hardware" if self.simulation else "on real hardware"
            experiment.log(Event("run", "host", f"Run started {how}"))
            experiment.set(checked.settings, who)
            if checked.campaign:
                self.start_campaign(checked.campaign, answer_yes=request.answer_yes)
            if self.server:
                self.server.open(self.desk)
            self._opened, self._serving = opened.pop_all(), serving.pop_all()

    @property
    def url(self) -> str | None:
        """Of its OPC UA server."""
        return self.server.url if self.server else None

    def start_campaign(self, campaign: Campaign, *, answer_yes: bool) -> None:
        if self.runner:
            raise InputError("A run holds one campaign. Open the bench again for the next.")
        described = {
            "title": campaign.title,
            "description": campaign.description,
            "file": campaign.path.name,
        }
        self.writer.keep(campaign.files, campaign=described)
        self.runner = CampaignRunner(campaign, self.experiment, self.folder, answer_yes=answer_yes)
        self.experiment.parts["campaign"] = self.desk.runner = self.runner
        self.experiment.followers.append(self.runner.follow)
        self.runner.start()

    def run(self, duration_s: float = math.inf) -> None:
        """To the end of the campaign or of `duration_s`, or until interrupted; then close."""
        experiment, runner = self.experiment, self.runner
        try:
            experiment.advance(
                duration_s, lambda: bool(runner and runner.is_done and experiment.last_scan)
            )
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
                experiment.controller.let_go(experiment.now_s)
                experiment.log(
                    Event("run", "host", f"Run {status}{': ' if reason else ''}{reason}")
                )
                experiment.settle()
                self.writer.close(status, **({"reason": reason} if reason else {}))
        if runner:
            self.writer.keep({JUNIT_FILE: junit_xml(open_run(self.folder), runner.campaign)})

    def _wind_down(self, runner: CampaignRunner, reason: str, *, can_scan: bool) -> None:
        """Run `finally`, unless a second interruption cuts it short."""
        self.experiment.interruption = ""
        runner.abort(reason)
        if can_scan:
            with suppress(InputError):  # the model may be what has given up
                self.experiment.advance(is_done=lambda: runner.is_done)
        runner.abort(self.experiment.interruption or reason)


def _make_server(
    options: ServeOptions, bench: Bench, stack: ExitStack, simulated: bool
) -> "Server":
    listener = Listener(options)
    stack.callback(listener.socket.close)
    from thermorig.control.opcua.server import Server  # asyncua is slow to import

    server = Server(listener, bench, simulated=simulated)
    stack.callback(server.close)
    return server

"""Carries a run on from its folder, after a crash, a reboot or a stop."""

import math
import sqlite3
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from thermorig.control.alarms.delivery import check_secrets
from thermorig.control.campaign.loader import load_campaign
from thermorig.control.campaign.plan import Campaign
from thermorig.control.links.factory import resolve_addresses
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import out_of_range
from thermorig.daq.calibration.applying import check_real
from thermorig.daq.clock import WallClock
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.runs.definition import CAMPAIGN_FILE, bench_files, load_definition
from thermorig.daq.runs.journal import JOURNAL
from thermorig.daq.runs.manifest import describe_run, read_manifest
from thermorig.daq.runs.revisions import check_revision, revise
from thermorig.daq.runs.writer import RunWriter
from thermorig.lab.request import CheckedRequest, Request, copy_folder
from thermorig.lab.session import BEFORE_STOP, Session
from thermorig.lab.simulation import FAULTS_FILE, SimOptions, kept_weather


@dataclass(frozen=True)
class Changes:
    """To how the run was started."""

    bench: str | Path | None = None
    addresses: Mapping[str, str] = field(default_factory=dict)
    further_s: float | None = None
    speed: float | None = None
    port: int | None = None
    is_served: bool | None = None
    answer_yes: bool = False
    copy_to: Path | None = None


class ResumedSession(Session):
    def __init__(self, folder: Path, changes: Changes) -> None:
        info = read_manifest(folder)
        if "options" not in info or "recomputed_from" in info:
            raise InputError(f"{folder}: was not made by `thermorig run`, so it can't be resumed.")
        if not (folder / JOURNAL).is_file():
            raise InputError(f"{folder}: has lost its {JOURNAL}, so it can't be resumed.")
        self._changes = changes
        with ExitStack() as undo:
            try:
                self.writer = RunWriter(folder, info)
            except (OSError, sqlite3.Error) as error:
                raise InputError(f"{folder / JOURNAL}: can't be written: {error}.") from None
            undo.callback(self.writer.abandon)
            # Again, now that nobody else can be writing it.
            self.writer.manifest = info = read_manifest(folder)
            self._check_unfinished(info)
            bench = current = load_definition(folder, info)[0]
            if changes.bench:
                check_revision(info, bench := load_bench(changes.bench))
            self._is_revised = bench_files(bench) != bench_files(current)
            request = _request(folder, info, changes)
            self._open(bench, request, _checked(bench, request, info), "resume")
            undo.pop_all()

    def _check_unfinished(self, info: Mapping[str, Any]) -> None:
        if info["status"] == "running" or self.writer.state.get(BEFORE_STOP):
            return
        if "campaign" in info:
            raise InputError(f"{self.writer.folder}: its campaign has ended ({info['status']}).")
        if info["status"] == "completed" and self._changes.further_s is None:
            raise InputError(f"{self.writer.folder}: has been completed. To extend it, add --for.")

    def _wall_clock(self) -> WallClock:
        return WallClock(self.writer.start, self.writer.last_s)

    def _connect(self) -> dict[str, str]:
        # After a power cut, one dead instrument must not keep the others from being logged.
        return self.experiment.scanner.connect(needs_all=self._is_revised)

    def _open_folder(self, described: dict[str, Any], campaign: Campaign | None) -> RunWriter:
        self._described = described
        return self.writer

    def _begin(self, request: Request, checked: CheckedRequest, who: str) -> None:
        experiment, writer = self.experiment, self.writer
        if checked.campaign:
            self._follow(checked.campaign, answer_yes=request.answer_yes)
        checkpoint, stopped = writer.state.get("checkpoint"), writer.state.get(BEFORE_STOP)
        if checkpoint and self.simulation and self._is_revised:
            # Rewired, so its instruments start afresh. The physics carries on.
            checkpoint["parts"]["rig"]["instruments"] = self.simulation.rig.save()["instruments"]
        if checkpoint and self._is_revised:
            # Only then: a value set at an instrument may lie outside the range it always had.
            _check_ranges(self.bench, checkpoint["parts"]["controller"]["settings"])
        if checkpoint:
            experiment.restore(checkpoint)
            experiment.clock.begin()
        if self._changes.further_s is not None:
            self.duration_s = max(experiment.now_s, writer.last_s) + self._changes.further_s
        self._reopen_folder()
        experiment.log(Event("run", "host", "Run resumed"))
        if checkpoint and stopped:
            settings = experiment.controller.settings
            back = {n: v for n, v in stopped["settings"].items() if n in settings}
            experiment.controller.apply(back, who, experiment.now_s)
            if self.runner:
                self.runner.restore(stopped["campaign"])
        if not checkpoint:  # it died before its first scan
            experiment.set(checked.settings, who)
        if not self.simulation:
            experiment.skip_absence(self.duration_s)
        if self.runner and checkpoint:
            self.runner.carry_on(experiment.now_s if stopped or not self.simulation else None)
        elif self.runner:
            self.runner.start()
        experiment.commit(checkpoint=True, **{BEFORE_STOP: None})

    def _reopen_folder(self) -> None:
        writer, described = self.writer, self._described
        for key in ("end", "scans", "reason", "url"):
            writer.manifest.pop(key, None)
        renewed = {key: described[key] for key in ("options", "url") if key in described}
        renewed["options"]["duration"] = self.duration_s if self.duration_s < math.inf else None
        instruments = described["instruments"] | writer.manifest["instruments"]
        try:
            if self._is_revised:
                at_s = max(self.experiment.now_s, writer.last_s)
                revise(writer, self.bench, writer.start + timedelta(seconds=at_s))
                number = len(writer.manifest["revisions"])
                self.experiment.log(Event("run", "host", f"Bench file revision {number}"))
            writer.set_columns(describe_run(self.bench, writer.start, 0.0)["channels"])
            writer.keep({}, status="running", instruments=instruments, **renewed)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{self.folder}: can't be written: {error}.") from None
        for name, now in described["instruments"].items():
            if not self.simulation and now["identity"] not in ("", instruments[name]["identity"]):
                self.experiment.log(Event("run", name, f"{name} is now {now['identity']}"))


def _check_ranges(bench: Bench, settings: Mapping[str, float]) -> None:
    values = {name: settings.get(name, each.default) for name, each in bench.parameters.items()}
    problems = [
        f"{bench.path}: {name}: the run's value is refused: {problem}"
        for name, parameter in bench.parameters.items()
        if (problem := out_of_range(parameter, bench.variables[name], values))
    ]
    if problems:
        raise InputError(*problems)


def _request(folder: Path, info: Mapping[str, Any], changes: Changes) -> Request:
    options, sim = info["options"], None
    if info["simulated"]:
        if changes.addresses:
            raise InputError("A simulated run has its own instruments. Drop --address.")
        model = info["simulation"]
        sim = SimOptions(
            changes.speed or options["speed"] or math.inf,
            datetime.fromisoformat(info["start"]),
            model["seed"],
            kept_weather(folder, model["weather"]) if "weather" in model else None,
            # Otherwise they come with the checkpoint.
            folder / FAULTS_FILE if "faults" in model and not changes.bench else None,
            model["settings"],
        )
    elif changes.speed:
        raise InputError("--speed is for a simulated run, and this one is real.")
    if changes.copy_to:
        copy_folder(folder, changes.copy_to)  # a share that is not there yet only raises an alarm
    serve = ServeOptions(**options["serve"] or {})
    is_served = bool(options["serve"]) if changes.is_served is None else changes.is_served
    serve = serve if changes.port is None else replace(serve, port=changes.port)
    return Request(
        folder,
        info["settings"],
        {**options["addresses"], **changes.addresses},
        sim,
        folder / CAMPAIGN_FILE if "campaign" in info else None,
        answer_yes=changes.answer_yes or options["yes"],
        serve=serve if is_served else None,
        duration_s=math.inf if options["duration"] is None else options["duration"],
        copy_to=changes.copy_to or (Path(options["copy_to"]) if options["copy_to"] else None),
    )


def _checked(bench: Bench, request: Request, info: Mapping[str, Any]) -> CheckedRequest:
    assert request.out is not None
    campaign = None
    if request.campaign:
        settings = {n: v for n, v in info["options"]["values"].items() if n in bench.parameters}
        campaign = load_campaign(bench, request.campaign, settings, in_run=True)
    if not request.sim:
        check_real(bench)
    check_secrets(bench, simulated=bool(request.sim))
    own = {n: a for n, a in request.addresses.items() if n in bench.instruments}
    dropped = info["options"]["addresses"].keys() - own.keys()
    wanted = {n: a for n, a in request.addresses.items() if n not in dropped}
    return CheckedRequest(
        request.out,
        info["scan_period"],
        request.settings,
        info["options"]["values"],
        resolve_addresses(bench, wanted),
        request.sim,
        campaign,
    )

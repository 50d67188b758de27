"""One run, from connecting to the instruments to sealing its folder."""

import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from thermorig.control.experiment import Experiment
from thermorig.control.links.factory import resolve_addresses
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.schema import check_period
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.clock import Clock, WallClock
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import check_free, create_run
from thermorig.lab.simulation import SimOptions, Simulation


@dataclass(frozen=True)
class Request:
    """What was asked for, as it was written."""

    out: Path | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    """Parameters, modes, `scan_period`, and the model's settings as `sim.NAME`."""
    addresses: Mapping[str, str] = field(default_factory=dict)
    sim: SimOptions | None = None


def split_settings(written: Mapping[str, object]) -> tuple[dict[str, object], dict[str, object]]:
    """Those of the bench, and those of the model without their `sim.`."""
    model = {name[4:]: value for name, value in written.items() if name.startswith("sim.")}
    return {name: value for name, value in written.items() if not name.startswith("sim.")}, model


class Session:
    """All input is checked before any hardware is touched, and hardware before a folder is made."""

    def __init__(self, bench: Bench, request: Request) -> None:
        self.bench = bench
        self.folder = request.out or _unused_folder(bench)
        check_free(self.folder)
        settings, model_settings = split_settings(request.settings)
        try:
            period_s = check_period(
                parse_duration(settings.pop("scan_period", bench.scan_period_s))
            )
        except ValueError as error:
            raise InputError(f"scan_period: {error}") from None
        parse_settings(bench, settings)
        addresses = resolve_addresses(bench, request.addresses)
        if request.sim and request.addresses:
            raise InputError("A simulated run has its own instruments. Drop --address or --sim.")
        if model_settings and not request.sim:
            raise InputError(f"sim.{min(model_settings)}: sets the model, so it needs --sim.")

        self.simulation: Simulation | None = None
        with ExitStack() as opened:
            clock: Clock = WallClock()
            if request.sim:
                options = replace(request.sim, settings={**request.sim.settings, **model_settings})
                self.simulation = simulation = Simulation(bench, options)
                clock, addresses = simulation.clock, simulation.rig.serve(in_lockstep=True)
                opened.callback(simulation.rig.close)
            self.experiment = experiment = Experiment(bench, clock, addresses, period_s)
            opened.callback(experiment.scanner.close)
            identities = experiment.scanner.connect()

            clock.begin()
            manifest = describe_run(bench, clock.start, period_s)
            manifest["instruments"] = {
                name: {"address": addresses[name], "identity": identity}
                for name, identity in identities.items()
            }
            manifest["settings"] = settings
            if self.simulation:
                manifest |= {"simulated": True, "simulation": self.simulation.description}
                experiment.parts["rig"] = self.simulation.rig
            self.writer = create_run(self.folder, manifest, bench_files(bench))
            experiment.record_to(self.writer)
            how = "on simulated hardware" if self.simulation else "on real hardware"
            experiment.log(Event("run", "host", f"Run started {how}"))
            experiment.set(settings, "command line")
            self._opened = opened.pop_all()

    def close(self, status: str, reason: str = "", **closing: Any) -> None:
        """Leave the rig safe and the run complete."""
        experiment = self.experiment
        with self._opened:
            try:
                experiment.settle()
                experiment.commit(checkpoint=True)
            finally:
                experiment.controller.let_go(experiment.now_s)
                experiment.log(
                    Event("run", "host", f"Run {status}{': ' if reason else ''}{reason}")
                )
                experiment.settle()
            self.writer.close(status, **closing)


def _unused_folder(bench: Bench) -> Path:
    stem = f"{bench.name}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if count == 1 else f"{stem}-{count}" for count in range(1, 10_000))
    return next(path for name in names if not (path := Path("runs", name)).exists())

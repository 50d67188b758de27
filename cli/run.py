"""`thermorig run`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.cli.signals import on_stop_request
from thermorig.daq.errors import InputError


def run(
    bench: options.BenchArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for the run.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help="Such as 90s or 6d; else until Ctrl-C."),
    ] = None,
    settings: options.Settings = None,
    addresses: options.Addresses = None,
    sim: Annotated[bool, typer.Option("--sim", help="Use simulated hardware.")] = False,
    speed: options.Speed = None,
    start: options.Start = None,
    seed: options.Seed = None,
    weather: options.Weather = None,
    faults: options.Faults = None,
    as_json: options.Json = False,
) -> None:
    """Acquire and control."""
    from thermorig.cli.progress import Progress
    from thermorig.cli.summary import print_summary
    from thermorig.daq.bench.loader import load_bench
    from thermorig.lab.session import Request, Session

    duration_s = math.inf if duration is None else options.duration("--for", duration)
    simulated = {"speed": speed, "start": start, "seed": seed, "weather": weather, "faults": faults}
    sim_options = None
    if sim:
        from thermorig.lab.simulation import SimOptions

        sim_options = SimOptions(options.speed(speed or "max"), start, seed or 0, weather, faults)
    elif given := [name for name, value in simulated.items() if value is not None]:
        raise InputError(f"--{given[0]} is for a simulated run. Add --sim.")
    request = Request(
        out, options.pairs("--set", settings), options.pairs("--address", addresses), sim_options
    )

    session = Session(load_bench(bench), request)
    experiment = session.experiment
    with on_stop_request(experiment.interrupt):
        try:
            with Progress(session, duration_s):
                experiment.advance(duration_s)
        except BaseException as error:
            session.close("crashed", repr(error))
            raise
        session.close(
            "stopped" if experiment.interruption else "completed", experiment.interruption
        )
    print_summary(session.folder, as_json=as_json)

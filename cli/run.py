"""`thermorig run`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError


def run(
    bench: options.BenchArgument,
    campaign: options.CampaignArgument = None,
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
    yes: Annotated[
        bool, typer.Option("--yes", help="Answer yes to the campaign's questions.")
    ] = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Copy the campaign's JUnit XML here.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Acquire and control, following a campaign if one is given."""
    from thermorig.cli.supervision import supervise
    from thermorig.daq.bench.loader import load_bench
    from thermorig.lab.request import Request
    from thermorig.lab.session import Session
    from thermorig.lab.simulation import SimOptions

    duration_s = math.inf if duration is None else options.duration("--for", duration)
    simulated = {"speed": speed, "start": start, "seed": seed, "weather": weather, "faults": faults}
    sim_options = None
    if sim:
        sim_options = SimOptions(options.speed(speed or "max"), start, seed or 0, weather, faults)
    elif given := [name for name, value in simulated.items() if value is not None]:
        raise InputError(f"--{given[0]} is for a simulated run. Add --sim.")
    if junit and not campaign:
        raise InputError("--junit reports on a campaign. Name one after the bench.")
    request = Request(
        out,
        options.pairs("--set", settings),
        options.pairs("--address", addresses),
        sim_options,
        campaign,
        # At full speed, days would pass while someone reads the question.
        answer_yes=yes or bool(sim_options and sim_options.speed == math.inf),
    )
    supervise(Session(load_bench(bench), request), duration_s, junit, as_json=as_json)

"""`thermorig run`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError

if TYPE_CHECKING:
    from thermorig.control.opcua.listening import ServeOptions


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
    yes: options.Yes = False,
    junit: options.Junit = None,
    copy_to: options.CopyTo = None,
    serve: options.Serve = None,
    no_serve: options.NoServe = False,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST", help="Serve other computers: encrypted, with a password."),
    ] = None,
    gui: options.Gui = False,
    trace: options.Trace = None,
    as_json: options.Json = False,
) -> None:
    """Acquire and control, following a campaign if one is given."""
    from thermorig.cli.supervision import supervise
    from thermorig.cli.window_process import check_display
    from thermorig.control.links.tracing import tracing
    from thermorig.daq.bench.loader import load_bench
    from thermorig.lab.request import Request
    from thermorig.lab.session import Session
    from thermorig.lab.simulation import SimOptions

    duration_s = math.inf if duration is None else options.duration("--for", duration)
    simulated = {"speed": speed, "start": start, "seed": seed, "weather": weather, "faults": faults}
    viewers = {"--serve": serve is not None, "--listen": listen is not None, "--gui": gui}
    viewer = next((option for option, is_given in viewers.items() if is_given), None)
    if viewer and no_serve:
        raise InputError(f"{viewer} needs the server. Drop it or --no-serve.")
    if gui:
        check_display()
    sim_options = None
    if sim:
        pace = options.speed(speed or (options.WATCHABLE_SPEED if viewer else "max"))
        sim_options = SimOptions(pace, start, seed or 0, weather, faults)
    elif given := [name for name, value in simulated.items() if value is not None]:
        raise InputError(f"--{given[0]} is for a simulated run. Add --sim.")
    if junit and not campaign:
        raise InputError("--junit reports on a campaign. Name one after the bench.")
    is_full_speed = bool(sim_options and sim_options.speed == math.inf)
    is_served = bool(viewer) or not (no_serve or is_full_speed)
    request = Request(
        out,
        options.pairs("--set", settings),
        options.pairs("--address", addresses),
        sim_options,
        campaign,
        # At full speed, days would pass while someone reads the question.
        answer_yes=yes or is_full_speed,
        serve=_serve_options(serve, listen) if is_served else None,
        duration_s=duration_s,
        copy_to=copy_to,
    )
    with tracing(trace):
        supervise(Session(load_bench(bench), request), junit, as_json=as_json, gui=gui)


def _serve_options(port: int | None, host: str | None) -> "ServeOptions":
    from thermorig.control.opcua.listening import LOOPBACK, ServeOptions

    return ServeOptions(port, LOOPBACK if host is None else host)

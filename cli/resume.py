"""`thermorig resume`."""

from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError


def resume(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")],
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="BENCH", help="An edited bench, from now on.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help="From now; else to its planned end."),
    ] = None,
    addresses: options.Addresses = None,
    speed: options.Speed = None,
    yes: options.Yes = False,
    junit: options.Junit = None,
    copy_to: options.CopyTo = None,
    serve: options.Serve = None,
    no_serve: options.NoServe = False,
    gui: options.Gui = False,
    trace: options.Trace = None,
    as_json: options.Json = False,
) -> None:
    """Carry a run on after a crash, a reboot or a stop."""
    from thermorig.cli.supervision import supervise
    from thermorig.cli.window_process import check_display
    from thermorig.control.links.tracing import tracing
    from thermorig.daq.runs.manifest import read_manifest
    from thermorig.lab.resuming import Changes, ResumedSession

    is_watched = gui or serve is not None
    if is_watched and no_serve:
        raise InputError("--serve and --gui need the server. Drop --no-serve.")
    if gui:
        check_display()
    if junit and "campaign" not in read_manifest(run):
        raise InputError(f"--junit reports on a campaign, and {run} has none.")
    changes = Changes(
        bench,
        options.pairs("--address", addresses),
        None if duration is None else options.duration("--for", duration),
        None if speed is None else options.speed(speed),
        serve,
        is_watched if is_watched or no_serve else None,
        yes,
        copy_to,
    )
    with tracing(trace):
        supervise(ResumedSession(run, changes), junit, as_json=as_json, gui=gui)

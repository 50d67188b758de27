"""`thermorig replay`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError


def replay(
    run: options.RecordArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for the replay.")
    ] = None,
    bench: options.OtherBench = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter, a channel that the record lacks, or sim.NAME for the model.",
        ),
    ] = None,
    closed_loop: Annotated[
        bool, typer.Option("--closed-loop", help="Feed the recorded weather to the physics.")
    ] = False,
    speed: options.Speed = None,
    serve: options.Serve = None,
    gui: options.Gui = False,
    as_json: options.Json = False,
) -> None:
    """Play a run into the logic again, and compare the decisions."""
    from thermorig.cli.replay_summary import print_comparison
    from thermorig.cli.supervision import see_through
    from thermorig.cli.window_process import check_display
    from thermorig.control.opcua.listening import ServeOptions
    from thermorig.daq.runs.writer import check_free
    from thermorig.lab.replay.comparison import compare
    from thermorig.lab.replay.plan import plan_replay
    from thermorig.lab.replay.record import open_record
    from thermorig.lab.replay.session import ReplaySession

    is_watched = gui or serve is not None
    pace = options.speed(speed or (options.WATCHABLE_SPEED if is_watched else "max"))
    written = options.pairs("--set", settings)
    if gui:
        check_display()
    record, tested = open_record(run, bench)
    if out:
        check_free(out)
        if out.resolve().is_relative_to(run.resolve()):
            raise InputError(f"{out}: is in the recorded run, which stays as it is. Change --out.")
    print(f"Reading {len(record.times_s)} scans of {run}", file=sys.stderr, flush=True)
    plan = plan_replay(record, tested, written, closed_loop=closed_loop)
    session = ReplaySession(plan, out, pace, ServeOptions(serve) if is_watched else None)
    see_through(session, gui=gui)

    found, info = compare(plan, session.folder), session.writer.manifest
    print_comparison(found, is_closed=closed_loop)
    if closed_loop:
        from thermorig.daq.report.page import write_report
        from thermorig.daq.runs.reader import open_run

        print(f"Every channel, with plots: {write_report(open_run(session.folder))}")
    print(f"Replay {info['status']}: {info['scans']} scans in {session.folder}")
    if as_json:
        told = {"run": str(session.folder), "record": str(run), "closed_loop": closed_loop}
        print(json.dumps(told | {key: info[key] for key in ("status", "scans")} | found))
    if found["differences"] or info["status"] != "completed":
        raise SystemExit(1)

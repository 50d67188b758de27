"""`thermorig export`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options


def export(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run, finished or not.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv or .xlsx.")],
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Names or patterns, such as 'flow,t_pcm_*'."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="2026-02-15T08:00, a date, or 6h into the run."
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="The same. It is included.")
    ] = None,
    resample: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION",
            help="A row per interval: means, but the last value of counters, choices and the step.",
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as UTC. [default: the bench's]")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="A CSV for French or German Excel.")
    ] = False,
    quality: Annotated[
        bool, typer.Option("--quality", help="Add why each missing value is missing.")
    ] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Add what the instruments reported.")] = False,
    no_units: Annotated[
        bool, typer.Option("--no-units", help="Head the columns with bare names.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write a run's data as CSV or as an Excel workbook."""
    from thermorig.daq.export.files import export_run
    from thermorig.daq.export.selection import Request
    from thermorig.daq.runs.reader import open_run

    run = open_run(folder)
    request = Request(channels or (), start, end, resample, timezone, quality, raw, not no_units)
    done = export_run(run, file, request, decimal_comma=decimal_comma, overwrite=force)
    simulated = " (simulated)" if run.info["simulated"] else ""
    print(f"Exported {done.rows} rows of {len(done.channels)} channels{simulated}: {file}")
    if as_json:
        print(json.dumps({"file": str(file), **vars(done), "simulated": run.info["simulated"]}))
    if done.damaged:
        print(
            f"It is incomplete. Damaged, and left out: {', '.join(done.damaged)}", file=sys.stderr
        )
        raise typer.Exit(1)

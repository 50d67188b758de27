"""`thermorig report`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options


def report(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="A run, finished or not.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Instead of RUN/report.html.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a run's report: one HTML file that opens offline."""
    from thermorig.daq.report.page import write_report
    from thermorig.daq.runs.reader import open_run

    run = open_run(folder)
    path = write_report(run, out)
    size = path.stat().st_size
    print(f"Report written: {path} ({size / 1e6:.1f} MB)")
    if as_json:
        told = {"report": str(path), "bytes": size, "run": str(folder), "damaged": run.damaged}
        print(json.dumps(told | {key: run.info[key] for key in ("status", "simulated")}))

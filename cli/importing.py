"""`thermorig import`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from thermorig.cli import options


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A logger's file, CSV or xlsx.")],
    out: Annotated[Path, _option("RUN", "A new folder.")],
    bench: Annotated[
        str | None, _option("BENCH", "The bench whose channels it holds.", "--bench")
    ] = None,
    column_map: Annotated[
        list[str] | None, _option("COLUMN=CHANNEL|FILE", "Where their names differ.", "--map")
    ] = None,
    settings: Annotated[
        list[str] | None, _option("NAME=VALUE", "A parameter that the file lacks.", "--set")
    ] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "Such as Europe/Paris or UTC+1; else the bench's, else UTC.")
    ] = None,
    start: Annotated[
        str | None, _option("ISO", "What elapsed times count from; else 1970.")
    ] = None,
    period: Annotated[
        str | None, _option("DURATION", "The scan period; else it is found from the stamps.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "Of a workbook; else the first table.")] = None,
    missing: Annotated[
        list[str] | None, _option("VALUE", "What the logger writes for no reading, such as -999.")
    ] = None,
    time_column: Annotated[str | None, _option("COLUMN", "The one that holds the time.")] = None,
    dates: Annotated[str | None, _option("ORDER", "day-first, month-first or year-first.")] = None,
    times: Annotated[
        str | None, _option("FORM", "ms, s, min, h, d, unix, excel, labview, h:m, m:s or 12h.")
    ] = None,
    repeated_hour: Annotated[
        str | None, _option("WHICH", "When summer time ends: order, first or second.")
    ] = None,
    repeats: Annotated[
        str | None, _option("HOW", "Rows that share a stamp: keep the first, or spread them.")
    ] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    as_json: options.Json = False,
) -> None:
    """Turn another logger's file into a run."""
    from thermorig.daq.bench.loader import load_bench
    from thermorig.daq.durations import format_duration
    from thermorig.daq.importing.account import counted
    from thermorig.daq.importing.column_map import read_map
    from thermorig.daq.importing.importer import import_file
    from thermorig.daq.importing.options import ReadOptions
    from thermorig.daq.written_times import parse_start, parse_zone

    loaded = load_bench(bench) if bench else None
    reading = ReadOptions(
        zone=parse_zone(timezone) if timezone else None,
        bench_zone=loaded.zone if loaded else None,
        start=parse_start(start) if start else None,
        period_s=options.duration("--period", period) if period else None,
        dates=dates,
        times=times,
        repeated_hour=repeated_hour,
        repeats=repeats,
        decimal=decimal,
        time_column=time_column,
        sheet=sheet,
        missing=missing or (),
    )
    pairs, held = read_map(column_map or ()), options.pairs("--set", settings)
    with _progress_bar() as advance:
        info = import_file(file, out, reading, loaded, pairs, held, advance)
    told = info["imported"]
    for line in (*told["assumptions"], *told["notes"]):
        print(line)
    print(
        f"Imported {counted(info['scans'], 'row')} of {counted(len(told['columns']), 'channel')}, "
        f"every {format_duration(info['scan_period'])} from {info['start']} to {info['end']}: {out}"
    )
    if as_json:
        keys = ("status", "scans", "simulated", "start", "end", "scan_period", "imported")
        print(json.dumps({"run": str(out), **{key: info[key] for key in keys}}))


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """Where standard error is no terminal, a line for each tenth of a long import."""
    from rich.console import Console
    from rich.progress import Progress

    console, tenths = Console(stderr=True), 0
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Importing", total=1.0)

        def advance(share: float) -> None:
            nonlocal tenths
            bar.update(task, completed=share)
            is_long = (bar.tasks[0].elapsed or 0.0) > 2.0
            if is_long and not console.is_terminal and int(10 * share) > tenths:
                tenths = int(10 * share)
                print(f"Importing: {10 * tenths} %", file=sys.stderr, flush=True)

        yield advance

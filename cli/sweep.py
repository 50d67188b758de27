"""`thermorig sweep`."""

import json
import math
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from thermorig.cli import options
from thermorig.cli.signals import on_stop_request
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError

if TYPE_CHECKING:
    from thermorig.lab.sweep.case import Outcome
    from thermorig.lab.sweep.planning import Plan
    from thermorig.lab.sweep.store import Store

_MOST_VALUES = 12


def sweep(
    bench: options.BenchArgument,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Cases already finished there are not run again.")
    ],
    campaign: options.CampaignArgument = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="Like 1,2,4 or 10..20:5. What --set takes, or seed, start, weather or faults.",
        ),
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Of each case, such as 28d.")
    ] = None,
    settings: options.Settings = None,
    start: options.Start = None,
    seed: options.Seed = None,
    weather: options.Weather = None,
    faults: options.Faults = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Cases at a time. [default: all cores]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster to run them on.")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="A CSV for French or German Excel.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Rehearse over a grid of settings, and compare the results."""
    from thermorig.cli.sweep_summary import print_rows
    from thermorig.daq.bench.loader import load_bench
    from thermorig.lab.request import Request
    from thermorig.lab.simulation import SimOptions
    from thermorig.lab.sweep.axes import parse_axes
    from thermorig.lab.sweep.case import NOT_RUN, SOUND
    from thermorig.lab.sweep.cluster import check_installed
    from thermorig.lab.sweep.page import PAGE, write_page
    from thermorig.lab.sweep.planning import plan_sweep
    from thermorig.lab.sweep.store import Store, check_folder
    from thermorig.lab.sweep.table import TABLE, make_rows, write_table

    axes = parse_axes(vary or ())
    if seed is not None and any(axis.name == "seed" for axis in axes):
        raise InputError("--vary seed: it is also fixed by --seed. Drop one.")
    if scheduler is not None:
        check_installed()
    check_folder(out)
    request = Request(
        settings=options.pairs("--set", settings),
        sim=SimOptions(math.inf, start, seed or 0, weather, faults),
        campaign=campaign,
        duration_s=math.inf if duration is None else options.duration("--for", duration),
    )
    plan = plan_sweep(load_bench(bench), request, axes)
    stop = Event()
    with closing(Store(out)) as store, on_stop_request(lambda _: stop.set()):
        outcomes = {case.key: kept for _, case in plan.cases if (kept := store.finished(case))}
        reused = len(outcomes)
        _announce(plan, reused)
        if reused < len(plan.cases):
            outcomes |= _run_the_rest(plan, outcomes, store, jobs, scheduler, stop)
        rows = make_rows(plan, outcomes)
        write_page(plan, rows, out / PAGE)
        write_table(plan, rows, out / TABLE, decimal_comma=decimal_comma)
    print_rows(plan, rows)
    statuses = Counter(row.outcome.status for row in rows)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    print(f"Simulated cases: {counts}. See {out / PAGE} and {out / TABLE}")
    status = "completed" if statuses.keys() <= {*SOUND} else "failed"
    if NOT_RUN in statuses:
        status = "stopped"
        print("The same command again does the rest.")
    if as_json:
        told = {"sweep": str(out), "status": status, "simulated": True, "reused": reused}
        cases = [{"varied": row.varied, **asdict(row.outcome)} for row in rows]
        print(json.dumps(told | {"warnings": plan.warnings, "cases": cases}))
    if status != "completed":
        raise SystemExit(1)


def _announce(plan: "Plan", reused: int) -> None:
    """With the values as they were read, before hours are spent on them."""
    lines = [f"{plan.title} (SIMULATED). Cases: {len(plan.cases)}, of which {reused} are done."]
    for axis in plan.axes:
        values = axis.values
        shown = values if len(values) <= _MOST_VALUES else (*values[:3], "…", values[-1])
        lines.append(f"  {axis.name} ({len(values)}): {' | '.join(shown)}")
    lines += [f"Warning: {warning}" for warning in plan.warnings]
    print("\n".join(lines), file=sys.stderr, flush=True)


def _run_the_rest(
    plan: "Plan",
    done: "dict[str, Outcome]",
    store: "Store",
    jobs: int | None,
    scheduler: str | None,
    stop: Event,
) -> "dict[str, Outcome]":
    from thermorig.lab.sweep.cluster import run_on_cluster
    from thermorig.lab.sweep.local import run_locally, usable_cores
    from thermorig.lab.sweep.planning import describe

    varied = {case.key: values for values, case in plan.cases}
    cases = list({case.key: case for _, case in plan.cases if case.key not in done}.values())
    outcomes: dict[str, Outcome] = {}
    if not cases:
        return outcomes
    began_s = time.monotonic()
    with _progress(len(cases)) as (tell, advance):
        if scheduler is None:
            coming = run_locally(cases, jobs or usable_cores(), stop)
        else:
            coming = run_on_cluster(cases, scheduler, jobs, stop, tell)
        with closing(coming):
            for case, outcome in coming:
                store.keep(case, varied[case.key], outcome)
                outcomes[case.key] = outcome
                count = f"{len(done) + len(outcomes)}/{len(varied)}"
                ending = outcome.status + (f" ({outcome.reason})" if outcome.reason else "")
                elapsed = format_duration(round(time.monotonic() - began_s))
                tell(f"[{count}, {elapsed}] {describe(varied[case.key])}: {ending}")
                advance()
    return outcomes


@contextmanager
def _progress(total: int) -> Iterator[tuple[Callable[[str], None], Callable[[], None]]]:
    """Gives how to print a line, and how to move the bar that a terminal has below the lines."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
    from rich.text import Text

    console = Console(stderr=True, highlight=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "Ctrl-C stops it.")
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        refresh_per_second=1,
        disable=not console.is_terminal,
    )

    def tell(line: str) -> None:
        with suppress(OSError):  # a terminal that has gone away stops no case
            console.print(Text(line), soft_wrap=True)

    with bar:
        task = bar.add_task("", total=total)
        yield tell, lambda: bar.advance(task)

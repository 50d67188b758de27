"""`thermorig hil`."""

import json
import math
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thermorig.cli import options
from thermorig.cli.signals import on_stop_request
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError

if TYPE_CHECKING:
    from thermorig.daq.bench.model import Bench


def hil(
    bench: options.BenchArgument,
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="A file, or a name in the bench's scenarios/."),
    ] = None,
    addresses: options.Addresses = None,
    run: Annotated[
        Path | None, typer.Option("--run", metavar="RUN", help="Take the inputs from this run.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help="Else until the inputs end, or Ctrl-C."),
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="DURATION", help="How early or late the PLC may be.")
    ] = "3s",
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A parameter, or sim.NAME for the model."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="ISO", help="Where to start, in the physics or the run.")
    ] = None,
    seed: options.Seed = None,
    weather: options.Weather = None,
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Cycles per second, for a soft PLC that runs fast.")
    ] = "1",
    yes: Annotated[bool, typer.Option("--yes", help="Don't ask before moving outputs.")] = False,
    as_json: options.Json = False,
) -> None:
    """Force a real PLC's inputs, and compare what it does with the bench's logic."""
    from thermorig.control.links.factory import resolve_addresses
    from thermorig.daq.bench.loader import load_bench
    from thermorig.daq.locks import lock_instruments
    from thermorig.lab.hil.planning import HilRequest, make_plan
    from thermorig.lab.hil.trial import Trial
    from thermorig.lab.simulation import SimOptions

    loaded = load_bench(bench)
    resolved = resolve_addresses(loaded, options.pairs("--address", addresses))
    request = HilRequest(
        scenario,
        run,
        options.pairs("--set", settings),
        SimOptions(options.speed(speed), start, seed or 0, weather),
        math.inf if duration is None else options.duration("--for", duration),
        options.duration("--tolerance", tolerance),
    )
    plan = make_plan(loaded, request)
    assert loaded.plc is not None
    address = resolved[loaded.plc]
    with (
        lock_instruments({loaded.plc: address}),
        closing(Trial(loaded, address, plan, _tell)) as trial,
    ):
        _warn(loaded, trial.connect(), plan.duration_s)
        trial.close()  # a PLC may drop a link that is idle while the question waits
        if not yes:
            _ask()
        with on_stop_request(trial.stop):
            verdict = trial.run()
    print(*verdict.lines(), sep="\n")
    if as_json:
        print(json.dumps(verdict.as_json()))
    if verdict.status != "passed":
        raise typer.Exit(1)


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _warn(bench: "Bench", identity: str, duration_s: float) -> None:
    length = "until Ctrl-C" if duration_s == math.inf else f"for {format_duration(duration_s)}"
    _tell(
        f"This forces the inputs of {identity}, in real time, {length}.\n"
        f"ITS REAL OUTPUTS WILL MOVE: {', '.join(bench.outputs) or 'none is declared'}.\n"
        "Its interlocks will see the forced values, not the rig. Disconnect or isolate the loads."
    )


def _ask() -> None:
    _tell("Go on? [y/N]")
    answer = sys.stdin.readline() if sys.stdin else ""
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError("Not started, and nothing was moved. Answer yes, or add --yes.")

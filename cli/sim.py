"""`thermorig sim`."""

import json
import sys
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.cli.signals import on_stop_request
from thermorig.daq.errors import InputError, likely_fix


def sim(
    bench: options.BenchArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="sim.NAME=VALUE", help="A setting of the model."),
    ] = None,
    ports: Annotated[
        list[str] | None,
        typer.Option("--port", metavar="INSTRUMENT=PORT", help="Instead of a free port."),
    ] = None,
    speed: options.Speed = None,
    start: options.Start = None,
    seed: options.Seed = None,
    weather: options.Weather = None,
    faults: options.Faults = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the addresses as a line of JSON.")
    ] = False,
) -> None:
    """Serve only the simulated hardware, on loopback, until Ctrl-C."""
    from thermorig.daq.bench.loader import load_bench
    from thermorig.lab.request import split_settings
    from thermorig.lab.serving import keep_time
    from thermorig.lab.simulation import SimOptions, Simulation

    loaded = load_bench(bench)
    of_bench, of_model = split_settings(options.pairs("--set", settings))
    if of_bench:
        raise InputError(
            f"--set {min(of_bench)}: here only sim.NAME can be set. A client sets parameters."
        )
    chosen = options.pairs("--port", ports)
    for name, port in chosen.items():
        if name not in loaded.instruments:
            raise InputError(
                f"--port {name}: no such instrument.{likely_fix(name, loaded.instruments)}"
            )
        if not (port.isdecimal() and len(port) < 6 and int(port) < 65536):
            raise InputError(f"--port {name}: '{port}' should be a number up to 65535.")
    simulation = Simulation(
        loaded, SimOptions(options.speed(speed or "1"), start, seed or 0, weather, faults, of_model)
    )
    try:
        addresses = simulation.rig.serve({name: int(port) for name, port in chosen.items()})
    except OSError as error:
        raise InputError(f"--port: can't listen there: {error.strerror}.") from None

    requests: list[str] = []
    with on_stop_request(requests.append):
        if as_json:
            print(json.dumps({"addresses": addresses}), flush=True)
        else:
            print(
                "\n".join(f"{name}: {address}" for name, address in addresses.items()), flush=True
            )
        flags = " ".join(f"--address {name}={address}" for name, address in addresses.items())
        print(
            f"Simulated hardware, until Ctrl-C. To log it:\n  thermorig run {bench} {flags}",
            file=sys.stderr,
        )
        try:
            keep_time(simulation, lambda: bool(requests))
        finally:
            simulation.rig.close()

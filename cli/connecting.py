"""`thermorig check --connect`."""

import math
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from thermorig.control.commissioning import Survey, survey
from thermorig.control.links.factory import resolve_addresses
from thermorig.control.links.tracing import tracing
from thermorig.daq.bench.model import Bench
from thermorig.daq.calibration.applying import check_real
from thermorig.daq.clock import Clock, WallClock
from thermorig.daq.durations import format_duration
from thermorig.daq.locks import lock_instruments

_EXIT_STATUS = {"ok": 0, "findings": 1, "unreachable": 3}


def try_wiring(
    bench: Bench,
    overrides: Mapping[str, str],
    model_settings: Mapping[str, object] | None,
    trace: Path | None,
) -> tuple[dict[str, Any], int]:
    """Print what is found. Returns it for `--json`, and the exit status.

    With `model_settings`, even none, the hardware is simulated.
    """
    clock: Clock = WallClock()
    addresses = resolve_addresses(bench, overrides)
    with ExitStack() as held:
        if model_settings is None:
            check_real(bench)
            held.enter_context(lock_instruments(addresses))
        else:
            from thermorig.lab.simulation import SimOptions, Simulation

            simulation = Simulation(bench, SimOptions(settings=model_settings))
            clock, addresses = simulation.clock, simulation.rig.serve(in_lockstep=True)
            held.callback(simulation.rig.close)
        held.enter_context(tracing(trace))
        found = survey(bench, addresses, clock)

    errors = [f"{name}: {visit.error}" for name, visit in found.visits.items() if visit.error]
    status = "unreachable" if errors else "findings" if found.findings else "ok"
    _print(bench, found, simulated=clock.is_virtual)
    for error in errors:
        print(_plain(error), file=sys.stderr)
    told = {
        "status": status,
        "simulated": clock.is_virtual,
        "scan_period": bench.scan_period_s,
        "instruments": {
            name: {
                "address": visit.address,
                "identity": visit.identity,
                "cards": visit.cards,
                "scan_time": visit.scan_s,
            }
            for name, visit in found.visits.items()
        },
        "readings": {
            name: {
                "value": reading.value if math.isfinite(reading.value) else None,
                "unit": bench.variables[name].unit,
                "quality": reading.quality,
                "raw": reading.raw if math.isfinite(reading.raw) else None,
            }
            for name, reading in found.readings.items()
        },
        "findings": [asdict(finding) for finding in found.findings],
        "errors": errors,
    }
    return told, _EXIT_STATUS[status]


def _print(bench: Bench, found: Survey, *, simulated: bool) -> None:
    width = max(map(len, bench.channels))
    for name, visit in found.visits.items():
        print(_plain(f"{name} at {visit.address}{' (simulated)' if simulated else ''}"), end=": ")
        if visit.scan_s is None:
            print(_plain(f"{visit.identity}, but NOT READ") if visit.identity else "NOT READ")
            continue
        print(_plain(visit.identity))
        if visit.cards:
            print(_plain(f"  {', '.join(visit.cards)}"))
        print(f"  A scan takes {visit.scan_s:.3g} s of {format_duration(bench.scan_period_s)}.")
        if bench.instruments[name].setup:
            print("  Its `setup` was not sent, since that might move something.")
        for key in visit.raw:
            reading = found.readings[key]
            shown = reading.quality
            if reading.quality == "good":
                shown = bench.variables[key].format(reading.value)
            elif reading.quality == "unknown" and bench.channels[key].sensor == "pulse":
                shown = "counting"
            print(f"    {key:{width}}  {shown:18} raw {reading.raw:.7g}")
    for finding in found.findings:
        print(_plain(f"Finding: {finding.subject} {finding.message}"))
    read = sum(len(visit.raw) for visit in found.visits.values())
    print(f"Read {read} of {len(bench.channels)} sensors, with {len(found.findings)} finding(s).")


def _plain(text: str) -> str:
    """What an instrument says must not drive the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)

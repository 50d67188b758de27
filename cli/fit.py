"""`thermorig fit`."""

import json
import re
import sys
from dataclasses import asdict
from typing import Annotated

import typer

from thermorig.cli import options


def fit(
    run: options.RecordArgument,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="SETTING...", help="The model's settings to adjust."),
    ] = None,
    bench: options.OtherBench = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="sim.NAME=VALUE", help="A start, or a value to keep."),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(
            "--channel", metavar="PATTERN", help="What to match. [default: the temperatures]"
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Adjust settings of the bench's model to a recorded run."""
    from thermorig.cli.tables import print_table
    from thermorig.lab.fit.fitting import fit_model
    from thermorig.lab.replay.record import open_record

    written = options.pairs("--set", settings)
    record, chosen = open_record(run, bench)
    found = fit_model(
        record,
        chosen,
        [name for each in names or () for name in each.split(",") if name],
        written,
        channels or (),
        tell=lambda line: print(line, file=sys.stderr, flush=True),
    )
    rows = [
        [name, e.unit, f"{e.start:.6g}", *_with_interval(e.value, e.uncertainty)]
        for name, e in found.estimates.items()
    ]
    title = f"Fitted to {'the simulated run ' * record.run.info['simulated']}{run}"
    print_table(title, ["", "", "start", "fitted", "± (95 %)"], rows, words=2)
    for unit in dict.fromkeys(str(each["unit"]) for each in found.channels.values()):
        own = [each for each in found.channels.values() if each["unit"] == unit]
        before, after = (
            (sum(float(each[key]) ** 2 for each in own) / len(own)) ** 0.5
            for key in ("rmse_before", "rmse")
        )
        shown = "K" if unit == "°C" else unit
        print(f"RMSE over {len(own)} channels: from {before:.3g} to {after:.3g} {shown}".strip())
    for warning in found.warnings:
        print(f"Warning: {warning}")
    if known := {n: e for n, e in found.estimates.items() if e.uncertainty is not None}:
        print("\nFor the bench file:\n\n[sim]")
        if model := written.get("sim.model", chosen.sim.get("model")):
            print(f"model = {json.dumps(model)}")
        for name, given in written.items():
            if (name := name.removeprefix("sim.")) not in (*found.estimates, "model"):
                is_number = re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?|true|false", given)
                print(f"{name} = {given if is_number else json.dumps(given)}  # as given")
        for name, estimate in known.items():
            value, interval = _with_interval(estimate.value, estimate.uncertainty)
            print(f"{name} = {value}  # ± {interval} {estimate.unit}".strip())
    if as_json:
        told = {
            "run": str(run),
            "status": "completed" if found.has_converged else "failed",
            "settings": {name: asdict(estimate) for name, estimate in found.estimates.items()},
        }
        print(json.dumps(told | {"channels": found.channels, "warnings": found.warnings}))
    if not found.has_converged:
        raise SystemExit(1)


def _with_interval(value: float, uncertainty: float | None) -> list[str]:
    """To two significant digits of the interval."""
    if uncertainty is None:
        return ["unknown", ""]
    decimals = 1 - int(f"{uncertainty:e}".partition("e")[2])
    return [f"{round(each, decimals):.{max(decimals, 0)}f}" for each in (value, uncertainty)]

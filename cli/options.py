"""The arguments that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError

WATCHABLE_SPEED = "60"

BenchArgument = Annotated[
    str, typer.Argument(metavar="BENCH", help="A bundled bench, a bench file or its folder.")
]
CampaignArgument = Annotated[
    str | None,
    typer.Argument(metavar="[CAMPAIGN]", help="A file, or a name in the bench's campaigns/."),
]
RecordArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The recorded run's folder.")]
OtherBench = Annotated[
    str | None, typer.Option("--bench", metavar="BENCH", help="Instead of the run's own.")
]
Json = Annotated[bool, typer.Option("--json", help="End standard output with one JSON object.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="A parameter, an actuator, scan_period, or sim.NAME for the model.",
    ),
]
Addresses = Annotated[
    list[str] | None,
    typer.Option("--address", metavar="INSTRUMENT=ADDRESS", help="Instead of the bench file's."),
]
Speed = Annotated[str | None, typer.Option(metavar="N|max", help="Simulated seconds per second.")]
Start = Annotated[
    str | None,
    typer.Option(metavar="ISO", help="When the simulation starts. [default: 15 February]"),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="For the simulated weather and noise.")]
Weather = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An EPW file or a table, for the simulation."),
]
Faults = Annotated[Path | None, typer.Option(metavar="FILE", help="Faults to simulate.")]
Yes = Annotated[bool, typer.Option("--yes", help="Answer yes to the campaign's questions.")]
Junit = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Copy the campaign's JUnit XML here.")
]
CopyTo = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Keep a second copy of the run in this folder.")
]
Serve = Annotated[
    int | None,
    typer.Option(metavar="PORT", help="For OPC UA; 0 for any. [default: 4840 if it is free]"),
]
NoServe = Annotated[bool, typer.Option("--no-serve", help="No OPC UA server.")]
Gui = Annotated[bool, typer.Option("--gui", help="Open the operator's window.")]
Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Record the wire traffic, for a bug report.")
]


def pairs(option: str, written: list[str] | None) -> dict[str, str]:
    found = {}
    for pair in written or ():
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} {pair}: write it as NAME=VALUE.")
        found[name.strip()] = value.strip()
    return found


def duration(option: str, written: str) -> float:
    try:
        return parse_duration(written)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def speed(written: str) -> float:
    if written.strip().lower() == "max":
        return math.inf
    try:
        value = float(written.strip().lower().removesuffix("x").replace(",", "."))
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InputError(f"--speed: '{written}' should be a number above 0, or max.")
    return value

"""`thermorig calibrate` and `recompute`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options
from thermorig.daq.errors import InputError


def calibrate(
    source: Annotated[
        Path, typer.Argument(metavar="RUN_OR_TABLE", help="A bath run, or a table of readings.")
    ],
    reference: Annotated[str, typer.Option(metavar="CHANNEL", help="The reference probe.")],
    more_channels: Annotated[
        list[str] | None, typer.Argument(metavar="[PATTERN]", hidden=True)
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN ...", help="Such as 't_pcm_*'; else all in the same unit."),
    ] = None,
    degree: Annotated[int, typer.Option(metavar="N", help="Of the polynomial; 0 is no fit.")] = 1,
    no_fit: Annotated[bool, typer.Option("--no-fit", help="Verify, and correct nothing.")] = False,
    verify: Annotated[
        Path | None, typer.Option(metavar="RUN_OR_TABLE", help="Another test, to verify on.")
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="X", help="Cut each range to where the error is within X.")
    ] = None,
    reference_uncertainty: Annotated[
        str | None, typer.Option(metavar="X", help="Else its accuracy in the run's bench file.")
    ] = None,
    steady: Annotated[
        str | None,
        typer.Option(metavar="X", help="How far the reference moves on a plateau; else 0.1 K."),
    ] = None,
    hold: Annotated[
        str, typer.Option(metavar="DURATION", help="The shortest plateau of a run.")
    ] = "5 min",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file; else calibration-DATE.toml.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit and verify sensors against a reference, and write a calibration file."""
    from thermorig.daq.calibration import fitting
    from thermorig.daq.calibration.bath_test import Search, read_bath_test
    from thermorig.daq.calibration.file import HIGHEST_DEGREE
    from thermorig.daq.calibration.wording import outcome_as_json, outcome_lines
    from thermorig.daq.calibration.writing import write_calibration

    if more_channels and not channels:
        raise InputError(f"'{more_channels[0]}' is one too many. Use --channels or --verify.")
    if not 0 <= degree <= HIGHEST_DEGREE:
        raise InputError(f"--degree: {degree} should be from 0 to {HIGHEST_DEGREE}.")
    patterns = [*(channels or ()), *(more_channels or ())]
    search = Search(reference, patterns, steady, options.duration("--hold", hold))
    test = read_bath_test(source, search)
    limit = test.difference("--tolerance", tolerance)
    outcome = fitting.calibrate(
        test,
        0 if no_fit else degree,
        read_bath_test(verify, search) if verify else None,
        limit,
        test.difference("--reference-uncertainty", reference_uncertainty),
    )
    path = write_calibration(out, outcome.heading, outcome.sensors)
    print("\n".join(outcome_lines(outcome, limit)))
    print(f"Wrote {path}. Name it at the top of the bench file, as `calibration`.")
    has_failed = bool(outcome.out_of_tolerance or (patterns and outcome.left_out))
    if as_json:
        told = {"status": "failed" if has_failed else "ok", "file": str(path)}
        print(json.dumps(told | outcome_as_json(outcome)))
    raise typer.Exit(int(has_failed))


def recompute(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A finished run.")],
    calibration: Annotated[Path, typer.Option(metavar="FILE", help="A calibration file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
    as_json: options.Json = False,
) -> None:
    """Make a run again from its raw values, with a new calibration."""
    from thermorig.cli.summary import print_summary
    from thermorig.daq.calibration import recomputing
    from thermorig.daq.runs.reader import open_run

    recomputing.recompute(run, calibration, out)
    print_summary(open_run(out), as_json=as_json)

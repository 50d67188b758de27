"""The `thermorig` command."""

import gc
import io
import json
import sys

import typer

from thermorig.cli import (
    benches,
    calibrate,
    check,
    export,
    fit,
    gui,
    hil,
    importing,
    plc,
    replay,
    report,
    resume,
    run,
    sim,
    sweep,
)
from thermorig.daq.errors import InputError, UnreachableError

BAD_INPUT, UNREACHABLE = 2, 3

app = typer.Typer(
    help="Data acquisition and control for thermal test benches.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    resume.resume,
    replay.replay,
    fit.fit,
    sweep.sweep,
    gui.gui,
    sim.sim,
    benches.benches,
    benches.init,
    check.check,
    benches.schema,
    calibrate.calibrate,
    calibrate.recompute,
    report.report,
    export.export,
    hil.hil,
):
    app.command()(command)
app.command("import")(importing.import_)
app.add_typer(plc.app, name="plc")


def collect_less_often() -> None:
    """Nearly all that importing makes stays, yet Python would go through it again and again."""
    gc.set_threshold(50_000)


def main() -> None:
    collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no Ω and no →
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="thermorig")
    except InputError as error:
        _fail("bad input", error, BAD_INPUT)
    except UnreachableError as error:
        print("Can't reach the hardware, so no run was started.", file=sys.stderr)
        rehearse = ", or rehearse with --sim" if "run" in sys.argv[1:2] else ""
        hint = f"Check cables and addresses (--address NAME=ADDRESS){rehearse}."
        _fail("unreachable", error, UNREACHABLE, hint)


def _fail(status: str, error: Exception, code: int, hint: str = "") -> None:
    print(f"{error}\n{hint}".strip(), file=sys.stderr)
    if "--json" in sys.argv:
        print(json.dumps({"status": status, "errors": str(error).splitlines()}))
    raise SystemExit(code)

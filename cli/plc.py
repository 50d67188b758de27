"""`thermorig plc`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options

app = typer.Typer(help="Program the PLC that runs a bench's logic.", no_args_is_help=True)


@app.command()
def export(
    bench: options.BenchArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write the logic as IEC 61131-3 Structured Text, and the register map as CSV."""
    from thermorig.control.structured_text.export import export_program
    from thermorig.daq.bench.loader import load_bench

    paths = export_program(load_bench(bench), out, overwrite=force)
    print(*paths, sep="\n")
    print("Map io.st to your PLC's Modbus server and cards, and run the program in a 1 s task.")
    if as_json:
        print(json.dumps({"status": "ok", "files": list(map(str, paths))}))

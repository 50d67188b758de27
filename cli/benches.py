"""`thermorig benches`, `init` and `schema`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli import options


def benches(as_json: options.Json = False) -> None:
    """List the bundled benches."""
    import tomllib

    from thermorig.daq.bench.library import bundled_benches

    listed = []
    for name, path in bundled_benches().items():
        title = tomllib.loads(path.read_text(encoding="utf-8"))["title"]
        campaigns = sorted(campaign.stem for campaign in path.parent.glob("campaigns/*.toml"))
        listed.append({"name": name, "title": title, "campaigns": campaigns})
        print(
            f"{name:22}{title}"
            + (f"\n{'':22}campaigns: {', '.join(campaigns)}" if campaigns else "")
        )
    if as_json:
        print(json.dumps({"benches": listed}))


def init(
    bench: options.BenchArgument,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    as_json: options.Json = False,
) -> None:
    """Copy a bench into a folder, to edit it."""
    from thermorig.daq.bench.library import copy_bench
    from thermorig.lab.file_schemas import write_schemas

    path = copy_bench(bench, folder)
    write_schemas(folder)
    print(f"Edit {path}, then: thermorig check {folder}")
    if as_json:
        print(json.dumps({"bench": str(path)}))


def schema(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A bench's folder.")] = Path(),
) -> None:
    """Write JSON Schemas of the bench and campaign files, for completion in an editor."""
    from thermorig.lab.file_schemas import write_schemas

    write_schemas(folder)
    print(f"Wrote bench.schema.json and campaign.schema.json in {folder}")

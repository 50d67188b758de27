"""`thermorig replay`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from thermorig.cli import options
from thermorig.cli.run import WATCHABLE_SPEED
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError

_MOST_LISTED = 20

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="The recorded run's folder.")]
OtherBench = Annotated[
    str | None, typer.Option("--bench", metavar="BENCH", help="Instead of the run's own.")
]


def replay(
    run: RunArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for the replay.")
    ] = None,
    bench: OtherBench = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter, a channel that the record lacks, or sim.NAME for the model.",
        ),
    ] = None,
    closed_loop: Annotated[
        bool, typer.Option("--closed-loop", help="Feed the recorded weather to the physics.")
    ] = False,
    speed: options.Speed = None,
    serve: options.Serve = None,
    gui: options.Gui = False,
    as_json: options.Json = False,
) -> None:
    """Play a run into the logic again, and compare the decisions."""
    from thermorig.cli.supervision import see_through
    from thermorig.cli.window_process import check_display
    from thermorig.control.opcua.listening import ServeOptions
    from thermorig.daq.runs.writer import check_free
    from thermorig.lab.replay.comparison import compare
    from thermorig.lab.replay.plan import plan_replay
    from thermorig.lab.replay.record import open_record
    from thermorig.lab.replay.session import ReplaySession

    is_watched = gui or serve is not None
    pace = options.speed(speed or (WATCHABLE_SPEED if is_watched else "max"))
    written = options.pairs("--set", settings)
    if gui:
        check_display()
    record, tested = open_record(run, bench)
    if out:
        check_free(out)
        if out.resolve().is_relative_to(run.resolve()):
            raise InputError(f"{out}: is in the recorded run, which stays as it is. Change --out.")
    print(f"Reading {len(record.times_s)} scans of {run}", file=sys.stderr, flush=True)
    plan = plan_replay(record, tested, written, closed_loop=closed_loop)
    session = ReplaySession(plan, out, pace, ServeOptions(serve) if is_watched else None)
    see_through(session, gui=gui)

    found, info = compare(plan, session.folder), session.writer.manifest
    _print_comparison(found, is_closed=closed_loop)
    if closed_loop:
        from thermorig.daq.report.page import write_report
        from thermorig.daq.runs.reader import open_run

        print(f"Every channel, with plots: {write_report(open_run(session.folder))}")
    print(f"Replay {info['status']}: {info['scans']} scans in {session.folder}")
    if as_json:
        told = {"run": str(session.folder), "record": str(run), "closed_loop": closed_loop}
        print(json.dumps(told | {key: info[key] for key in ("status", "scans")} | found))
    if found["differences"] or info["status"] != "completed":
        raise SystemExit(1)


def print_table(title: str, heads: list[str], rows: list[list[str]], *, words: int = 1) -> None:
    """The first `words` columns are text, and the rest numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    for place, head in enumerate(heads):
        table.add_column(head, justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    if rows:
        Console(highlight=False).print(table)


def _print_comparison(found: dict[str, Any], *, is_closed: bool) -> None:
    from thermorig.daq.report.comparison import COMPARISON_FILE, side_by_side

    if is_closed:
        results = [
            [name, row["unit"], *side_by_side(row["recorded"], row["replayed"])]
            for name, row in found["results"].items()
        ]
        print_table("Results", ["", "", "record", "replay (simulated)", "change"], results, words=2)
        worst: dict[str, list[str]] = {}
        for name, row in sorted(found["channels"].items(), key=lambda item: item[1]["rmse"]):
            if row["unit"] and not row["is_input"]:
                worst[row["unit"]] = [
                    name,
                    row["unit"],
                    f"{row['bias']:+.3g}",
                    f"{row['rmse']:.3g}",
                ]
        heads = ["", "", "bias", "RMSE"]
        print_table("The furthest channel of each unit", heads, sorted(worst.values()), words=2)
    tallies = [
        [
            name,
            *(
                "" if row[k] is None else str(row[k])
                for k in ("recorded_changes", "replayed_changes")
            ),
            format_duration(row["compared_s"]),
            str(row["differences"]),
        ]
        for name, row in found["decisions"].items()
    ]
    print_table(
        "Decisions", ["", "changes recorded", "replayed", "compared", "differences"], tallies
    )
    listed = [
        f"{_moment(row['start'])}  {row['name']} is {row['replayed']}, but was recorded "
        f"{row['recorded']}, for {format_duration(row['duration_s'])}"
        for row in found["differences"]
    ]
    unseen = [
        f"Not compared: {row['name']}, {_moment(row['start'])} to {_moment(row['end'])}: "
        f"{row['why']}."
        for row in found["not_compared"]
    ]
    for lines in (listed, unseen):
        for line in lines[:_MOST_LISTED]:
            print(line)
        if lines[_MOST_LISTED:]:
            print(f"… and {len(lines) - _MOST_LISTED} more, in {COMPARISON_FILE}.")
    for note in found["notes"]:
        print(note)
    if listed:
        print(f"{len(listed)} difference{'s' * (len(listed) > 1)} from the record.")
    elif any(row["compared_s"] for row in found["decisions"].values()):
        print(f"No difference from the record{', where it could be compared' * bool(unseen)}.")
    elif not is_closed:
        print("No decision could be compared with the record.")


def _moment(iso: str) -> str:
    return iso[:19].replace("T", " ")

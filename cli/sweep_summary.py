"""A sweep's table, at the terminal."""

from collections.abc import Sequence

from rich.console import Console

from thermorig.cli.tables import INTERVAL_NOTE, coverage_note, print_table
from thermorig.lab.sweep.planning import Plan, describe
from thermorig.lab.sweep.table import Row, worded

_MOST_ROWS = 100


def print_rows(plan: Plan, rows: Sequence[Row]) -> None:
    """As many results side by side as the terminal has room for, then the next."""

    def width(column: list[str]) -> int:
        return 3 + max(len(line) for cell in column for line in cell.split("\n"))

    shown = rows[:_MOST_ROWS]
    left = [[axis.name, *(row.varied[axis.name] for row in shown)] for axis in plan.axes]
    blocks = [[*left, ["status", *(row.outcome.status for row in shown)]]]
    columns = [[f"{name}\n{r.unit}", *worded(shown, name)] for name, r in plan.results.items()]
    if len({row.outcome.hours for row in shown} - {None}) > 1:
        hours = (row.outcome.hours for row in shown)
        columns.insert(0, ["length\nh", *("" if h is None else f"{h:.5g}" for h in hours)])
    for column in columns:
        if sum(map(width, [*blocks[-1], column])) >= Console().width:
            blocks.append([*left])
        blocks[-1].append(column)
    for block in blocks:
        heads, *cells = map(list, zip(*block, strict=True))
        title = "Whole run (simulated)" if block is blocks[0] else ""
        print_table(title, heads, cells, words=len(left))
    if len(rows) > len(shown):
        print(f"These are the first {len(shown)} of {len(rows)} cases. The files have them all.")
    if any("±" in cell for column in columns for cell in column):
        print(INTERVAL_NOTE)
    if any(cell.endswith("%)") for column in columns for cell in column[1:]):
        print(coverage_note("run"))
    for row in shown:
        if row.outcome.reason and row.outcome.status != "stopped":
            print(f"{describe(row.varied)}: {row.outcome.status} ({row.outcome.reason})")

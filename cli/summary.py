"""What a finished run says of itself: its balance, and where it is."""

import json
import re
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from thermorig.cli.tables import INTERVAL_NOTE, coverage_note, print_table
from thermorig.daq.results.evaluation import Balance, balance_as_json, run_balance
from thermorig.daq.results.periods import Period
from thermorig.daq.results.wording import format_coverage, format_estimate
from thermorig.daq.runs.reader import Run

_NAME_WIDTH, _CELL_WIDTH, _GUTTER = 26, 14, 3
_MOST_PERIODS = 31
_TITLES = {"day": "Daily balance", "week": "Weekly balance", "step": "Balance by step"}


def print_summary(run: Run, *, as_json: bool) -> None:
    folder = run.folder
    balance, info = run_balance(run), run.info
    simulated = " (simulated)" if info["simulated"] else ""
    days = {(period.start, period.end) for period in balance if period.kind == "day"}
    for kind, title in _TITLES.items():
        periods = [period for period in balance if period.kind == kind and period.hours]
        if kind == "step" and days >= {(period.start, period.end) for period in periods}:
            continue
        if len(periods) > _MOST_PERIODS:
            print(f"{title}: the last {_MOST_PERIODS} of {len(periods)}. The report has them all.")
            periods = periods[-_MOST_PERIODS:]
        widest = max([_CELL_WIDTH, *(len(line) for p in periods for line in _heading(p))])
        across = max((Console().width - _NAME_WIDTH) // (widest + _GUTTER), 1)
        for first in range(0, len(periods), across):
            _print_periods(
                balance, periods[first : first + across], "" if first else title + simulated
            )
    estimates = [estimate for row in balance.values() for estimate in row.values()]
    if any(estimate.uncertainty > 0 for estimate in estimates):
        print(INTERVAL_NOTE)
    if any(0 < estimate.coverage < 1 for estimate in estimates):
        print(coverage_note("period"))
    checks = run.events[run.events["kind"] == "check"]
    for message in checks.loc[checks["new"] == 0, "message"]:
        print(message)
    if len(checks):
        print(f"{int(checks['new'].sum())} of {len(checks)} checks passed.")
    reason = f" ({info['reason']})" if "reason" in info else ""
    scans = f"{info['scans']}{' simulated' if info['simulated'] else ''} scans"
    print(f"Run {info['status']}{reason}: {scans} in {folder}")
    if as_json:
        told = {
            "run": str(folder),
            **{key: info.get(key) for key in ("status", "reason", "scans", "simulated")},
        }
        told["checks"] = [
            {"step": c["source"], **json.loads(c["details"])} for c in checks.to_dict("records")
        ]
        print(json.dumps(told | {"results": balance_as_json(balance)}))


def _heading(period: Period) -> list[str]:
    """Its lines. A step's name breaks only after a space or a slash, so no value is cut in two."""
    lines = [""]
    for word in re.split(r"(?<=[ /])", period.name):
        if lines[-1] and len((lines[-1] + word).rstrip()) > _CELL_WIDTH:
            lines.append("")
        lines[-1] += word
    if not (period.kind == "day" and period.hours == 24):
        lines.append(f"{period.hours:.3g} h")
    return [line.rstrip() for line in lines]


def _print_periods(balance: Balance, periods: Sequence[Period], title: str) -> None:
    heads = ["\n".join(_heading(period)) for period in periods]
    rows = []
    for name, first in balance[periods[0]].items():
        cells: list[str | Text] = [name, first.unit]
        row = [each[name] for p, each in balance.items() if p.kind == periods[0].kind]
        for estimate in (balance[period][name] for period in periods):
            gap = f" ({format_coverage(estimate.coverage)})" if 0 < estimate.coverage < 1 else ""
            style = "yellow" if estimate.coverage < 1 else ""
            cells.append(Text(format_estimate(estimate, row) + gap, style))
        rows.append(cells)
    print_table(title, ["", "", *heads], rows, words=2)

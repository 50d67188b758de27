"""The sweep's one table, a row for each case, and its CSV."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from thermorig.daq.destination import writing
from thermorig.daq.export.csv_file import as_text
from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import format_coverage, format_estimate
from thermorig.lab.sweep.case import NOT_RUN, Outcome
from thermorig.lab.sweep.planning import Plan

TABLE = "sweep.csv"
_FIGURES = ("value", "uncertainty", "coverage")


@dataclass(frozen=True)
class Row:
    varied: Mapping[str, str]
    outcome: Outcome

    def figures(self, result: str) -> list[float | None]:
        return [self.outcome.results.get(result, {}).get(key) for key in _FIGURES]


def make_rows(plan: Plan, outcomes: Mapping[str, Outcome]) -> list[Row]:
    """In the grid's order, whatever the order in which they finished."""
    return [Row(varied, outcomes.get(case.key, Outcome(NOT_RUN))) for varied, case in plan.cases]


def worded(rows: Sequence[Row], result: str) -> list[str]:
    """A result's column, such as `2.31 ± 0.04`, with its coverage where that is not whole."""
    estimates = {}
    for place, row in enumerate(rows):
        if result in row.outcome.results:
            value, uncertainty, coverage = row.figures(result)
            estimates[place] = Estimate(
                math.nan if value is None else value, "", coverage or 0.0, 0.0, uncertainty or 0.0
            )
    known = [each for each in estimates.values() if not math.isnan(each.value)]
    # The one that `format_estimate` would go by, found once and not for each of many rows.
    leading = sorted(known, key=lambda e: (e.uncertainty, e.value % 1 > 0, abs(e.value)))[-1:]
    cells = [""] * len(rows)
    for place, each in estimates.items():
        gap = f" ({format_coverage(each.coverage)})" if 0 < each.coverage < 1 else ""
        cells[place] = format_estimate(each, leading) + gap
    return cells


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def write_table(plan: Plan, rows: Sequence[Row], path: Path, *, decimal_comma: bool) -> None:
    def cell(value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return as_text(value or "")
        return f"{value:.12g}".replace(".", "," if decimal_comma else ".")

    scales = plan.scales
    headings = [heading(a.name, scales[a.name].unit if a.name in scales else "") for a in plan.axes]
    headings += ["status", "reason", "simulated [h]"]
    for name, result in plan.results.items():
        headings += [heading(each, result.unit) for each in (name, f"{name} uncertainty")]
        headings.append(f"{name} coverage")
    encoding = "utf-8-sig" if decimal_comma else "utf-8"
    with (
        writing(path, overwrite=True) as scratch,
        scratch.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
        writer.writerow(map(cell, headings))
        for row in rows:
            varied = [scales[n].numbers[v] if n in scales else v for n, v in row.varied.items()]
            ending = [row.outcome.status, row.outcome.reason, row.outcome.hours]
            figures = [figure for name in plan.results for figure in row.figures(name)]
            writer.writerow(map(cell, [*varied, *ending, *figures]))

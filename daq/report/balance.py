"""The results, worded for the balance tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from thermorig.daq.results.declarations import Result
from thermorig.daq.results.evaluation import Balance
from thermorig.daq.results.periods import Period
from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import decimals, format_coverage, format_estimate

_ACROSS, _MOST_CELLS, _NAMED_SOURCES = 6, 5000, 3


@dataclass(frozen=True)
class Cell:
    figure: str
    worst_case: str
    coverage: str
    has_gap: bool
    budget: list[tuple[str, str]]
    """The largest sources and their shares, then the rest together."""


@dataclass(frozen=True)
class Row:
    name: str
    description: str
    unit: str
    cells: list[Cell | None]


@dataclass(frozen=True)
class Table:
    periods: list[Period]
    rows: list[Row]


def balance_tables(
    balance: Balance, results: Mapping[str, Result], kind: str
) -> tuple[list[Table], int]:
    """A page's width of periods to a table, and how many periods there was no room for."""
    periods = [period for period in balance if period.kind == kind and period.hours]
    shown = periods[: _MOST_CELLS // max(len(results), 1)]
    tables = []
    for first in range(0, len(shown), _ACROSS):
        across = shown[first : first + _ACROSS]
        rows = [
            Row(
                name,
                result.table.description,
                result.unit,
                [_cell(balance[p][name]) if name in balance[p] else None for p in across],
            )
            for name, result in results.items()
        ]
        tables.append(Table(across, [row for row in rows if any(row.cells)]))
    return tables, len(periods) - len(shown)


def _cell(estimate: Estimate) -> Cell:
    has_errors = not math.isnan(estimate.value) and estimate.uncertainty > 0
    budget = [(name, _share(share)) for name, share in estimate.budget[:_NAMED_SOURCES]]
    if rest := estimate.budget[_NAMED_SOURCES:]:
        others = rest[0][0] if len(rest) == 1 else f"{len(rest)} others"
        budget.append((others, _share(sum(share for _, share in rest))))
    return Cell(
        format_estimate(estimate).replace("-", "−"),
        f"± {estimate.worst_case:.{decimals(estimate)}f}" if has_errors else "",
        format_coverage(estimate.coverage),
        estimate.coverage < 1,
        budget,
    )


def _share(share: float) -> str:
    return "< 1 %" if share < 0.005 else f"{100 * share:.0f} %"

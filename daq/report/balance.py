"""The results, worded for the balance tables."""

import math
from collections.abc import Mapping, Sequence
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
    most = {
        name: _most_decimals(result, [balance[p][name] for p in shown if name in balance[p]])
        for name, result in results.items()
    }
    tables = []
    for first in range(0, len(shown), _ACROSS):
        across = shown[first : first + _ACROSS]
        rows = [
            Row(
                name,
                result.table.description,
                result.unit,
                [
                    _cell(balance[p][name], most[name]) if name in balance[p] else None
                    for p in across
                ],
            )
            for name, result in results.items()
        ]
        tables.append(Table(across, [row for row in rows if any(row.cells)]))
    return tables, len(periods) - len(shown)


def _most_decimals(result: Result, estimates: Sequence[Estimate]) -> float:
    """Beside a day of 3.990 MJ, a day with the heater off does not need nine decimals."""
    if result.kind not in ("integral", "change"):
        return math.inf
    return 1 + min((decimals(e) for e in estimates if e.uncertainty > 0), default=math.inf)


def _cell(estimate: Estimate, most_decimals: float) -> Cell:
    figure, worst_case = format_estimate(estimate), ""
    if estimate.uncertainty > 0:
        digits = int(min(decimals(estimate), most_decimals))
        errors = [estimate.uncertainty, estimate.worst_case]
        if digits < decimals(estimate):  # upwards, so that none shows as zero
            errors = [math.ceil(error * 10**digits) / 10**digits for error in errors]
        figure = f"{round(estimate.value, digits) + 0.0:.{digits}f} ± {errors[0]:.{digits}f}"
        worst_case = f"± {errors[1]:.{digits}f}"
    budget = [(name, _share(share)) for name, share in estimate.budget[:_NAMED_SOURCES]]
    if rest := estimate.budget[_NAMED_SOURCES:]:
        others = rest[0][0] if len(rest) == 1 else f"{len(rest)} others"
        budget.append((others, _share(sum(share for _, share in rest))))
    return Cell(
        figure.replace("-", "−").replace("± ", "±\N{NO-BREAK SPACE}"),
        worst_case,
        format_coverage(estimate.coverage),
        estimate.coverage < 1,
        budget,
    )


def _share(share: float) -> str:
    return "< 1 %" if share < 0.005 else f"{100 * share:.0f} %"

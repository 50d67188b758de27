"""The results, worded for the balance tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from thermorig.daq.results.declarations import Result
from thermorig.daq.results.evaluation import Balance
from thermorig.daq.results.periods import Period
from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import figures, format_coverage, own_unit

KINDS = ("run", "step", "week", "day")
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
    cells = {n: _cells([balance[p].get(n) for p in shown], r.unit) for n, r in results.items()}
    tables = []
    for first in range(0, len(shown), _ACROSS):
        across = slice(first, first + _ACROSS)
        rows = [
            Row(name, result.table.description, result.unit, cells[name][across])
            for name, result in results.items()
        ]
        tables.append(Table(shown[across], [row for row in rows if any(row.cells)]))
    return tables, len(periods) - len(shown)


def repeats(balance: Balance) -> dict[str, str]:
    """The kinds of period that would only repeat an earlier table, and the kind that has it."""
    first: dict[tuple[object, ...], str] = {}
    found = {}
    for kind in KINDS:
        spans = tuple((p.start, p.end, *balance[p]) for p in balance if p.kind == kind and p.hours)
        if spans and first.setdefault(spans, kind) != kind:
            found[kind] = first[spans]
    return found


def _cells(estimates: Sequence[Estimate | None], unit: str) -> list[Cell | None]:
    row = [estimate for estimate in estimates if estimate]
    return [_cell(estimate, row, unit) if estimate else None for estimate in estimates]


def _cell(estimate: Estimate, row: Sequence[Estimate], unit: str) -> Cell:
    value, uncertainty, worst_case = (text.replace("-", "−") for text in figures(estimate, row))
    budget = [(name, _share(share)) for name, share in estimate.budget[:_NAMED_SOURCES]]
    if rest := estimate.budget[_NAMED_SOURCES:]:
        others = rest[0][0] if len(rest) == 1 else f"{len(rest)} others"
        budget.append((others, _share(sum(share for _, share in rest))))
    figure = f"{value} ±\N{NO-BREAK SPACE}{uncertainty}" if uncertainty else value
    return Cell(
        figure + own_unit(estimate, [unit]),
        worst_case and f"± {worst_case}",
        format_coverage(estimate.coverage),
        estimate.coverage < 1,
        budget,
    )


def _share(share: float) -> str:
    return "< 1 %" if share < 0.005 else f"{100 * share:.0f} %"

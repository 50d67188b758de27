"""The `[results]` table of a bench or a campaign."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from thermorig.daq import units
from thermorig.daq.errors import likely_fix
from thermorig.daq.expressions.compiler import Code, Symbol, compile_expression
from thermorig.daq.expressions.ordering import in_order
from thermorig.daq.files.document import Document, Duration, Table, Unit

if TYPE_CHECKING:
    from thermorig.daq.bench.model import Variable

OF_A_CHANNEL = (
    "integral",
    "mean",
    "std",
    "min",
    "max",
    "first",
    "last",
    "change",
    "on_time",
    "cycles",
    "fit",
    "time_of_min",
    "time_of_max",
    "harmonic",
    "swing",
)
_TAKES = {"fit": ("slope", "intercept", "r2"), "harmonic": ("amplitude", "peak")}


class ResultTable(Table):
    integral: str | None = None
    mean: str | None = None
    std: str | None = None
    min: str | None = None
    max: str | None = None
    first: str | None = None
    last: str | None = None
    change: str | None = None
    on_time: str | None = None
    cycles: str | None = None
    fit: str | None = None
    against: str | None = None
    time_of_min: str | None = None
    time_of_max: str | None = None
    harmonic: str | None = None
    period: Duration | None = Field(None, gt=0)
    swing: str | None = None
    take: Literal["slope", "intercept", "r2", "amplitude", "peak"] | None = None
    formula: str | None = None
    while_: str | None = Field(None, alias="while")
    cumulative: bool = False
    unit: Unit | None = None
    description: str = ""


@dataclass(frozen=True)
class Result:
    name: str
    kind: str
    """One of OF_A_CHANNEL, or "formula"."""
    table: ResultTable
    unit: str
    channel: str = ""
    factor: float = 1.0
    """From the channel's own unit, with time in seconds."""
    formula: Code | None = None
    condition: Code | None = None

    @property
    def take(self) -> str:
        return _take(self.kind, self.table)


def _take(kind: str, table: ResultTable) -> str:
    return table.take or _TAKES.get(kind, ("",))[0]


def result_symbols(
    symbols: Mapping[str, Symbol], results: Mapping[str, object]
) -> dict[str, Symbol]:
    """Results take the slots after the bench's own."""
    return {name: Symbol(len(symbols) + place) for place, name in enumerate(results)}


def read_results(
    document: Document,
    entries: Mapping[str, object],
    variables: Mapping[str, Variable],
    symbols: Mapping[str, Symbol],
    earlier: Mapping[str, Result],
) -> dict[str, Result]:
    """`earlier` and then these, in the order written."""
    constants = {name: symbols[name] for name, v in variables.items() if v.kind == "constant"}
    in_formulas = constants | result_symbols(symbols, {**earlier, **entries})
    results = dict(earlier)
    for name, table in document.tables(ResultTable, entries, "results").items():
        place = ("results", name)
        kinds = [key for key in (*OF_A_CHANNEL, "formula") if getattr(table, key) is not None]
        if name in variables or name in earlier or not name.isidentifier():
            document.problem(place, "needs a plain name that no channel or other result has.")
        if len(kinds) != 1:
            document.problem(place, f"give exactly one of: {', '.join(OF_A_CHANNEL)}, formula.")
            continue
        if table.take and table.take not in _TAKES.get(kinds[0], ()):
            document.problem((*place, "take"), f"'{table.take}' does not go with `{kinds[0]}`.")
        if (kinds[0] == "harmonic") != (table.period is not None):
            document.problem(place, '`harmonic` and `period`, such as "24 h", need each other.')
        if table.against is not None and kinds[0] != "fit":
            document.problem((*place, "against"), f"does not go with `{kinds[0]}`.")
        condition = None
        with document.at(*place, "while"):
            if table.while_ is not None:
                condition = _condition(table.while_, kinds[0], symbols)
        with document.at(*place, kinds[0]):
            if table.formula is not None:
                results[name] = _formula(name, table, in_formulas)
            else:
                results[name] = _of_a_channel(name, kinds[0], table, variables, condition)
    for cycle in in_order({n: r.formula.names for n, r in results.items() if r.formula})[1]:
        document.problem(("results", cycle[0]), f"a cycle: {' → '.join(cycle)}. Break it.")
    return results


def _condition(written: str, kind: str, symbols: Mapping[str, Symbol]) -> Code:
    if kind in ("formula", "change", "cycles", "on_time"):
        raise ValueError(f"does not go with `{kind}`.")
    code = compile_expression(written, symbols, condition=True)
    if code.blocks:  # a run is read in slices, and each would start them afresh
        raise ValueError("can't hold a timer, a latch or a window. Name it in [derived] first.")
    return code


def _formula(name: str, table: ResultTable, symbols: Mapping[str, Symbol]) -> Result:
    code = compile_expression(table.formula, symbols)
    if code.blocks:
        raise ValueError("works on other results and constants, so it has no timers or windows.")
    return Result(name, "formula", table, table.unit or "", formula=code)


def _of_a_channel(
    name: str,
    kind: str,
    table: ResultTable,
    variables: Mapping[str, Variable],
    condition: Code | None,
) -> Result:
    logged = {key: variable for key, variable in variables.items() if variable.is_logged}
    channel = getattr(table, kind)
    for wanted in (channel, channel if table.against is None else table.against):
        if wanted not in logged:
            fix = (
                likely_fix(wanted, logged)
                if wanted.isidentifier()
                else " Name it in [derived] first."
            )
            raise ValueError(f"'{wanted}' is not a channel.{fix}")
    own, take = logged[channel].unit, _take(kind, table)
    if kind in ("on_time", "cycles"):
        if logged[channel].is_condition is False:
            raise ValueError(f"'{channel}' is a number. Name a condition on it in [derived] first.")
        own = "s" if kind == "on_time" else ""
    elif kind in ("time_of_min", "time_of_max") or take == "peak":
        own = "s"
    elif kind in ("integral", "swing"):
        own = "J" if own == "W" else units.product(own, "*", "s")
    elif kind == "fit" and take != "intercept":
        run = logged[table.against].unit if table.against else "s"
        own = units.product(own, "/", run) if take == "slope" else ""
    elif kind in ("change", "std", "harmonic") and own == "°C":
        own = "K"
    unit = own if table.unit is None else table.unit
    factor = 1.0
    if unit != own:
        try:
            factor = units.factor(own or "dimensionless", unit or "dimensionless")
            if units.convert(0.0, own or "dimensionless", unit or "dimensionless"):
                raise ValueError(unit)
        except ValueError:
            raise ValueError(
                f"this is in '{own}', which can't be given in '{unit}'. Correct `unit`."
            ) from None
    return Result(name, kind, table, unit, channel, factor, condition=condition)

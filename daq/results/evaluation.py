"""Works out a run's results. It reads a day at a time, so a long run takes no more memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from thermorig.daq.bench.clock_names import clock_columns
from thermorig.daq.bench.model import Bench, counter_names
from thermorig.daq.expressions.program import Statement, evaluate_columns
from thermorig.daq.results import reductions
from thermorig.daq.results.declarations import Result, result_symbols
from thermorig.daq.results.first_rates import first_rates
from thermorig.daq.results.periods import Period, local_days, local_weeks, steps
from thermorig.daq.results.perturbation import Perturbation
from thermorig.daq.results.uncertainty import Estimate, combine
from thermorig.daq.runs.definition import load_definition, revision_at
from thermorig.daq.runs.reader import Run
from thermorig.daq.sensors.accuracy import ErrorSource
from thermorig.daq.sensors.converter import Floats

Balance = dict[Period, dict[str, Estimate]]
FIGURES = ("value", "unit", "uncertainty", "standard_uncertainty", "worst_case", "coverage")

_LEAD_INS = tuple(pd.Timedelta(minutes=10 * 4**power) for power in range(6))
"""From ten minutes to a week."""


def run_balance(run: Run) -> Balance:
    """Every result for each day, week and step, and the whole run."""
    if (span := run.span) is None:
        return {}
    periods = [
        *local_days(*span, ZoneInfo(run.info["timezone"])),
        *local_weeks(*span, ZoneInfo(run.info["timezone"])),
        *steps(run.events, span[1]),
        Period("run", "run", *span),
    ]
    # A period is judged by the bench file that was in force at its end.
    found: Balance = {}
    for revision in sorted({revision_at(run.info, period.end) for period in periods}):
        own = [period for period in periods if revision_at(run.info, period.end) == revision]
        bench, results = load_definition(run.folder, run.info, revision)
        found |= evaluate(run, bench, results, own) if results else {}
    blank = {n: Estimate(np.nan, e.unit, 0.0) for row in found.values() for n, e in row.items()}
    return {period: blank | found.get(period, {}) for period in periods} if blank else {}


def balance_as_json(balance: Balance) -> dict[str, Any]:
    tables: dict[str, dict[str, Any]] = {"day": {}, "week": {}, "step": {}, "run": {}}
    for period, estimates in balance.items():
        tables[period.kind][period.name] = {name: e.as_json() for name, e in estimates.items()}
    return {
        "by_day": tables["day"],
        "by_week": tables["week"],
        "by_step": tables["step"],
        "total": tables["run"].get("run", {}),
    }


def results_frame(run: Run) -> pd.DataFrame:
    rows = [
        [
            p.kind,
            p.name,
            p.start,
            p.end,
            name,
            *(getattr(e, key) for key in FIGURES),
            dict(e.budget),
        ]
        for p, estimates in run_balance(run).items()
        for name, e in estimates.items()
    ]
    return pd.DataFrame(
        rows, columns=["by", "period", "start", "end", "result", *FIGURES, "budget"]
    )


def evaluate(
    run: Run,
    bench: Bench,
    results: Mapping[str, Result],
    periods: Sequence[Period],
    *,
    with_uncertainty: bool = True,
) -> Balance:
    """Time is cut at every period's ends and every midnight; the slices are then merged."""
    cuts = {moment for period in periods for moment in (period.start, period.end)}
    if any(result.table.cumulative for result in results.values()):
        cuts.add(min(pd.Timestamp(run.info["start"]), *cuts))
    cuts.update(day.end for day in local_days(min(cuts), max(cuts), bench.zone))
    edges = sorted(cuts)
    evaluator = _Evaluator(run, bench, results, with_uncertainty=with_uncertainty)
    with np.errstate(all="ignore"):
        evaluator.read_slices(edges)
        place = {edge: index for index, edge in enumerate(edges)}
        return {
            period: evaluator.estimates(place[period.start], place[period.end])
            for period in periods
        }


@dataclass(frozen=True)
class _Plan:
    """How a result of a channel is reduced."""

    kind: str
    channel: str


def _plan(bench: Bench, result: Result) -> _Plan:
    if result.kind in ("on_time", "cycles"):
        # The controller's counters see what happens between two scans.
        counter = counter_names(result.channel)[result.kind == "cycles"]
        if counter in bench.variables and bench.variables[counter].kind == "counter":
            return _Plan("change", counter)
    return _Plan("integral" if result.kind == "on_time" else result.kind, result.channel)


class _Evaluator:
    def __init__(
        self, run: Run, bench: Bench, results: Mapping[str, Result], *, with_uncertainty: bool
    ) -> None:
        self._run, self._bench, self._results = run, bench, results
        self._plans = {name: _plan(bench, r) for name, r in results.items() if not r.formula}
        wanted = {plan.channel for plan in self._plans.values()}
        for result in results.values():
            wanted.update([result.table.against] if result.table.against else [])
            for code in filter(None, (result.condition, result.formula)):
                wanted.update(bench.variables.keys() & {*code.names, *code.recalled.values()})
        self._perturbation = Perturbation(bench, wanted)
        self._sources = [
            s for s in bench.errors if self._perturbation.names.intersection(s.variables)
        ]
        fits = [name for name, plan in self._plans.items() if plan.kind == "fit"]
        self._sources += [
            ErrorSource(f"scatter about {name}", (name,), 2.0, False, "normal") for name in fits
        ]
        self._sources = self._sources if with_uncertainty else []
        self._cases = 1 + 2 * len(self._sources)
        self._symbols = {**bench.symbols, **result_symbols(bench.symbols, results)}
        self._first_rates = first_rates(run, bench)
        self._edges_s: list[float] = []
        self._parts: dict[str, list[Floats]] = {name: [] for name in self._plans}
        self._covered_s: dict[str, list[float]] = {name: [] for name in self._plans}

    def read_slices(self, edges: Sequence[pd.Timestamp]) -> None:
        origin, period_s = pd.Timestamp(self._run.info["start"]), self._run.info["scan_period"]
        self._edges_s = [(edge - origin).total_seconds() for edge in edges]
        margin = pd.Timedelta(seconds=period_s)
        for (start, end), (start_s, end_s) in zip(
            pairwise(edges), pairwise(self._edges_s), strict=True
        ):
            times_s, columns = self._read(start - margin, end + margin)
            rows = reductions.Slice(times_s, start_s, end_s, period_s)
            self._reduce_slice(rows, columns, self._perturbed(start - margin, times_s, columns))

    def _read(self, start: pd.Timestamp, end: pd.Timestamp) -> tuple[Floats, dict[int, Any]]:
        """Seconds since the run's start, and the columns by slot."""
        info = self._run.info
        variables = [self._bench.variables[name] for name in sorted(self._perturbation.names)]
        logged = [v.name for v in variables if v.name in info["channels"]]
        frame = self._run.read(logged, start, end)
        index = pd.DatetimeIndex(frame.index)
        times_s = (index - pd.Timestamp(info["start"])).total_seconds().to_numpy(float)
        known = clock_columns(self._bench, index, times_s)
        known |= {name: frame[name].to_numpy(float) for name in logged}
        for name in self._first_rates.keys() & logged:
            known[name] = np.where(times_s == 0, self._first_rates[name], known[name])
        return times_s, {
            v.slot: known.get(v.name, np.full(len(frame), v.initial)) for v in variables
        }

    def _perturbed(
        self, start: pd.Timestamp, times_s: Floats, columns: dict[int, Any]
    ) -> Iterator[dict[int, Any]]:
        """A slice shorter than a window borrows earlier rows, or that channel's error is lost."""
        count, long_times_s, long_columns = len(times_s), times_s, columns
        for lead_in in _LEAD_INS if self._sources and count else ():
            if not self._perturbation.needs_lead_in(long_columns, long_times_s, count):
                break
            earlier_s, earlier = self._read(start - lead_in, start)
            before = earlier_s < times_s[0]
            long_times_s = np.append(earlier_s[before], times_s)
            long_columns = {s: np.append(earlier[s][before], own) for s, own in columns.items()}
        for changed in self._perturbation.cases(self._sources, long_columns, long_times_s):
            yield {slot: column[len(column) - count :] for slot, column in changed.items()}

    def _reduce_slice(
        self, rows: reductions.Slice, columns: dict[int, Any], cases: Iterator[dict[int, Any]]
    ) -> None:
        reducers = {name: self._reducer(name, rows, columns) for name in self._plans}
        parts = {name: np.tile(reducer({}), (self._cases, 1)) for name, reducer in reducers.items()}
        for case, changed in enumerate(cases, 1):
            for name, reducer in reducers.items():
                if numbers := changed and reducer(changed):
                    parts[name][case] = numbers
        for name, part in parts.items():
            self._parts[name].append(part)

    def _reducer(self, name: str, rows: reductions.Slice, columns: dict[int, Any]) -> Any:
        """Gives the result's numbers for these changed columns, or none if they leave it alone."""
        plan, result, symbols = self._plans[name], self._results[name], self._bench.symbols
        y_slot = symbols[plan.channel].slot
        x_slot = symbols[result.table.against].slot if result.table.against else -1
        x = columns.get(x_slot, rows.times_s)
        condition = np.ones(len(x))
        if result.condition:
            condition = evaluate_columns(
                Statement("", -1, result.condition), symbols, columns, rows.times_s
            )
        present = ~np.isnan(columns[y_slot] + x + condition)
        weights_s = rows.weights_s(present | (condition == 0))
        self._covered_s[name].append(float(weights_s.sum()))
        used = present & (condition == 1)

        def reducer(changed: Mapping[int, Any]) -> list[float]:
            if changed and y_slot not in changed and x_slot not in changed:
                return []
            y = changed.get(y_slot, columns[y_slot])
            against, period_s = changed.get(x_slot, x), result.table.period or 0.0
            return reductions.reduce(plan.kind, rows, y, against, used, weights_s, period_s)

        return reducer

    def estimates(self, first: int, last: int) -> dict[str, Estimate]:
        """Between two edges."""
        done: dict[tuple[str, int], tuple[Floats, float]] = {}

        def cases_of(name: str, start: int) -> tuple[Floats, float]:
            result = self._results[name]
            start = 0 if result.table.cumulative else start
            if (name, start) not in done and result.formula:
                inputs = {n: cases_of(n, start) for n in result.formula.names if n in self._results}
                columns = {self._symbols[n].slot: cases for n, (cases, _) in inputs.items()}
                columns |= {
                    self._symbols[n].slot: self._constant(n)
                    for n in result.formula.names
                    if n not in inputs
                }
                cases = evaluate_columns(
                    Statement(name, -1, result.formula),
                    self._symbols,
                    columns,
                    np.zeros(self._cases),
                )
                done[name, start] = (
                    cases,
                    min((covered for _, covered in inputs.values()), default=1.0),
                )
            elif (name, start) not in done:
                done[name, start] = self._merged(name, start, last)
            return done[name, start]

        estimates = {}
        for name, result in self._results.items():
            cases, coverage = cases_of(name, first)
            estimates[name] = combine(cases, self._sources, result.unit, coverage)
        return estimates

    def _merged(self, name: str, first: int, last: int) -> tuple[Floats, float]:
        result, covered_s = self._results[name], sum(self._covered_s[name][first:last])
        if not covered_s:
            return np.full(self._cases, np.nan), 0.0
        cases, scatter = reductions.merge(
            self._plans[name].kind,
            result.take,
            np.array(self._parts[name][first:last]),
            self._edges_s[first],
            result.table.period or 0.0,
        )
        cases = cases.copy()
        for place, source in enumerate(self._sources):
            if source.variables == (name,):
                cases[1 + 2 * place : 3 + 2 * place] += (scatter, -scatter)
        return cases * result.factor, round(
            covered_s / (self._edges_s[last] - self._edges_s[first]), 9
        )

    def _constant(self, name: str) -> Floats:
        cases = np.full(self._cases, value := self._bench.variables[name].initial)
        for place, source in enumerate(self._sources):
            if name in source.variables:
                cases[1 + 2 * place : 3 + 2 * place] = (
                    source.applied(value, 1.0),
                    source.applied(value, -1.0),
                )
        return cases

"""Writes out a campaign's repeats, matrices and groups as plain steps."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from thermorig.control.campaign.plan import FINALLY, Step
from thermorig.control.campaign.schema import MOST_STEPS, RepetitionTable, StepTable
from thermorig.control.campaign.steps import StepReader
from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import settable_names
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

DEEPEST = 8
_OF_A_GROUP = {"name", "description", "set", "check", "on_fail", "step"}
_OF_A_GROUP.update(RepetitionTable.model_fields)

Case = Mapping[str, object]


def count_steps(entries: object, depth: int = 0) -> float:
    """Before anything is written out, so that a refusal is quick."""
    total = 0.0
    for entry in entries if isinstance(entries, list) else ():
        if depth >= DEEPEST:
            return math.inf
        if isinstance(entry, dict):
            repeat, matrix = entry.get("repeat"), entry.get("matrix")
            cases = (
                [len(v) for v in matrix.values() if isinstance(v, list)]
                if isinstance(matrix, dict)
                else []
            )
            cases.append(len(rows) if isinstance(rows := entry.get("cases"), list) and rows else 1)
            times = math.prod(cases) * (repeat if isinstance(repeat, int) and repeat > 0 else 1)
            total += min(times, MOST_STEPS + 1) * (1 + count_steps(entry.get("step"), depth + 1))
    return total


class Expander:
    def __init__(self, document: Document, bench: Bench, reader: StepReader) -> None:
        self._document, self._reader = document, reader
        self._settable = settable_names(bench)
        self._names: set[str] = set()

    def read(
        self, entries: list[Any], place: KeyPath, parent: str, outer: Case
    ) -> tuple[Step, ...]:
        steps = []
        for index, entry in enumerate(entries):
            if not isinstance(entry, dict):
                self._document.problem((*place, index), "should be a table: head it with [[step]].")
                continue
            # `[finally]` is one table and `[[finally]]` a list of them.
            is_lone = place == (FINALLY,) and isinstance(self._document.data.get(FINALLY), dict)
            own_place = place if is_lone else (*place, index)
            unnamed = FINALLY if is_lone else f"{place[-1]} {index + 1}"
            for case, suffix in self._cases(entry, own_place):
                filled = {
                    k: v if k == "step" else _fill(v, {**outer, **case})
                    for k, v in entry.items()
                    if k not in ("matrix", "cases")
                }
                if table := self._document.table(StepTable, filled, *own_place):
                    name = f"{parent}{table.name or unnamed}{suffix}"
                    varied_in = "matrix" if "matrix" in entry else "cases"
                    known = {**outer, **case}
                    steps.append(self._step(name, table, own_place, case, known, varied_in))
        return tuple(steps)

    def _cases(self, entry: dict[str, Any], place: KeyPath) -> Iterator[tuple[Case, str]]:
        """The values of each case, and what tells its name from the others."""
        keys = {key: entry[key] for key in RepetitionTable.model_fields if key in entry}
        table = self._document.table(
            RepetitionTable, keys, *place
        ) or RepetitionTable.model_validate({})
        listed = dict.fromkeys((key for row in table.cases for key in row), "cases")
        for key, where in (listed | dict.fromkeys(table.matrix, "matrix")).items():
            if key not in self._settable and f"{{{key}}}" not in str(entry):
                fix = likely_fix(key, self._settable)
                self._document.problem(
                    (*place, where, key), f"is no parameter, and no text uses {{{key}}}.{fix}"
                )
            # A setting stays until changed, so a case without it would inherit the one before's.
            holders = sum(key in row for row in table.cases)
            if holders != (0 if where == "matrix" else len(table.cases)):
                self._document.problem(
                    (*place, "cases"), f"give '{key}' in every case, or only in `matrix`."
                )
        for row, values in product(table.cases, product(*table.matrix.values())):
            case = row | dict(zip(table.matrix, values, strict=True))
            told = ", ".join(
                f"{k}={_spelt(v)}"
                for k, v in case.items()
                if f"{{{k}}}" not in str(entry.get("name"))
            )
            for turn in range(1, (table.repeat or 1) + 1):
                yield case, (f" ({told})" if told else "") + (f" {turn}" if table.repeat else "")

    def _step(
        self, name: str, table: StepTable, place: KeyPath, case: Case, known: Case, varied_in: str
    ) -> Step:
        document, reader = self._document, self._reader
        if name in self._names:
            document.problem(
                (*place, "name"), f"two steps are called '{name}'. Rename one, or use `repeat`."
            )
        self._names.add(name)
        if table.step:
            for key in table.model_fields_set - _OF_A_GROUP:
                document.problem(
                    (*place, key.rstrip("_")), "belongs in one of the steps inside this one."
                )
        varied = {key: value for key, value in case.items() if key in self._settable}
        changes = reader.changes(varied, (*place, varied_in)) | reader.changes(
            table.set, (*place, "set")
        )
        before = dict(reader.settings)
        programmes = reader.programmes(table, place)
        for programme in programmes:
            for waypoint in programme.waypoints():
                parameters = {
                    key: value for key, value in waypoint.items() if key in self._settable
                }
                keys = (key for key in ("ramp", "sine") if waypoint.keys() & getattr(table, key))
                reader.changes(parameters, (*place, next(keys, "profile")))
        conditions = reader.conditions(table, place)
        waits = conditions or table.ask or table.until_time or table.for_ is not None
        lengths = [table.for_ or 0.0] if waits else [p.length_s(before) for p in programmes]
        shortest_s = max(lengths, default=0.0)
        if table.timeout is not None and table.timeout < shortest_s:
            document.problem(
                (*place, "timeout"), "is shorter than the step, so it would always strike."
            )
        checks = reader.checks(table, place)
        children = self.read(table.step, (*place, "step"), f"{name}/", known)
        return Step(
            name,
            table,
            changes,
            tuple(programmes),
            tuple(conditions),
            tuple(checks),
            children,
            shortest_s,
        )


def _spelt(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _fill(value: Any, case: Case) -> Any:
    """Put a matrix's values in for `{name}`."""
    if isinstance(value, dict):
        return {key: _fill(each, case) for key, each in value.items()}
    if isinstance(value, list):
        return [_fill(each, case) for each in value]
    if isinstance(value, str):
        return re.sub(r"\{(\w+)\}", lambda found: _spelt(case.get(found[1], found[0])), value)
    return value

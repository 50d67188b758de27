"""Gathers a bench's named expressions, and translates each after those that it uses."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from thermorig.daq.bench.model import Kind
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.parameters import as_table
from thermorig.daq.bench.schema import ExpressionTable
from thermorig.daq.expressions.compiler import Translator
from thermorig.daq.expressions.dimensions import check_units
from thermorig.daq.expressions.ordering import in_order
from thermorig.daq.expressions.program import Statement
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

MOST_TERMS_IN_ALL = 200_000


class Draft:
    """One statement being written. A faulty part is noted, and stands in as 0."""

    def __init__(self, document: Document, names: Names, owner: str) -> None:
        self._document, self._names, self._owner = document, names, owner
        self.translator = Translator(names.symbols, owner)
        self.is_condition: bool | None = None

    def part(
        self,
        written: object,
        place: KeyPath,
        *,
        condition: bool = False,
        choices: Sequence[str] = (),
        unit: str = "",
    ) -> str:
        source, self.is_condition = "0.0", None
        with self._document.at(*place):
            source, self.is_condition = self.translator.translate(
                written, condition=condition, choices=choices
            )
            if written not in choices:
                check_units(str(written), self._names.symbols, self._owner, unit)
        return source if self.is_condition else f"Finite({source})"

    def name(self, name: str) -> str:
        return self.translator.reference(name)


Writer = Callable[[Draft], str]


class Statements:
    def __init__(self, document: Document, names: Names) -> None:
        self._document, self._names = document, names
        self._writers: dict[str, Writer] = {}
        self.done: dict[str, Statement] = {}

    def add(self, name: str, writer: Writer) -> None:
        self._writers[name] = writer

    def read_expressions(self, kind: Kind, entries: Mapping[str, object]) -> None:
        """`[logic]` or `[derived]`."""
        for name, entry in entries.items():
            place = (kind, name)
            table = self._document.table(ExpressionTable, as_table(entry), *place)
            if self._names.declare(name, kind, place, is_condition=None) and table:
                self._names.amend(name, unit=table.unit, description=table.description)
                where = (*place, "value") if isinstance(entry, dict) else place
                self.add(
                    name, partial(Draft.part, written=table.value, place=where, unit=table.unit)
                )

    def translate(self) -> None:
        # A name's type comes from its expression, so the first pass only finds the order.
        uses, terms = {}, 0
        for name in self._writers:
            draft = Draft(self._document, self._names, name)
            self._writers[name](draft)
            uses[name] = draft.translator.code.names
            if (terms := terms + draft.translator.terms) > MOST_TERMS_IN_ALL:
                limit = f"the limit of {MOST_TERMS_IN_ALL} terms. Name the groups that repeat."
                self._document.problem(
                    self._names.places[name], f"brings the expressions over {limit}"
                )
                self._document.raise_problems()
        order, cycles = in_order(uses)
        for cycle in cycles:
            shown = [name for name in cycle[:-1] if "." not in name]
            fix = f"Break it, or use previous({shown[0]}) for the value a cycle ago."
            self._document.problem(
                self._names.places[shown[0]], f"a cycle: {' → '.join([*shown, shown[0]])}. {fix}"
            )
        untyped = {name for name in order if self._names.variables[name].is_condition is None}
        self._write(order, untyped)
        if any(statement.code.recalled for statement in self.done.values()):
            self._write(order, untyped)  # previous() can name what comes later
        for statement in self.done.values():
            for timer in statement.timers:
                self._names.declare(timer, "timer", (), unit="s", initial=0.0)

    def _write(self, order: list[str], untyped: set[str]) -> None:
        for name in order:
            draft = Draft(self._document, self._names, name)
            code = draft.translator.finish(self._writers[name](draft), draft.is_condition)
            if name in untyped:
                self._names.amend(name, is_condition=code.is_condition)
            self.done[name] = Statement(name, self._names.symbols[name].slot, code)

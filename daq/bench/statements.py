"""Gathers a bench's named expressions, and translates each after those that it uses."""

from collections.abc import Callable, Mapping, Sequence

from thermorig.daq.bench.model import Kind
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.parameters import as_table
from thermorig.daq.bench.schema import ExpressionTable
from thermorig.daq.expressions.compiler import Code, Translator
from thermorig.daq.expressions.ordering import in_order
from thermorig.daq.expressions.program import Statement
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath


class Draft:
    """One statement being written. A faulty part is noted, and stands in as 0."""

    def __init__(self, document: Document, names: Names, owner: str) -> None:
        self._document = document
        self.translator = Translator(names.symbols, owner)
        self.is_condition: bool | None = None

    def part(
        self,
        written: object,
        place: KeyPath,
        *,
        condition: bool = False,
        choices: Sequence[str] = (),
    ) -> str:
        source, self.is_condition = "0.0", None
        with self._document.at(*place):
            source, self.is_condition = self.translator.translate(
                written, condition=condition, choices=choices
            )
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
                self.add(
                    name,
                    _expression(
                        table.value, (*place, "value") if isinstance(entry, dict) else place
                    ),
                )

    def translate(self) -> None:
        # Twice, because a name's type comes from its expression: the first pass finds the order.
        order, cycles = in_order({name: self._write(name).names for name in self._writers})
        for cycle in cycles:
            shown = [name for name in cycle if "." not in name]
            fix = f"Break it, or use previous({shown[-1]}) for the value a cycle ago."
            self._document.problem(
                self._names.places[shown[0]], f"a cycle: {' → '.join(shown)}. {fix}"
            )
        for name in order:
            code = self._write(name)
            if self._names.variables[name].is_condition is None:
                self._names.amend(name, is_condition=code.is_condition)
            self.done[name] = Statement(name, self._names.symbols[name].slot, code)
            for timer in self.done[name].timers:
                self._names.declare(timer, "timer", (), unit="s", initial=0.0)

    def _write(self, name: str) -> Code:
        draft = Draft(self._document, self._names, name)
        source = self._writers[name](draft)
        return draft.translator.finish(source, draft.is_condition)


def _expression(written: object, place: KeyPath) -> Writer:
    return lambda draft: draft.part(written, place)

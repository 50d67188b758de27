"""Names: their spelling, rows of them written once, and the slot that each one gets."""

import keyword
import re
from dataclasses import replace
from typing import Any

from thermorig.daq.bench.model import Kind, Variable
from thermorig.daq.expressions.compiler import LITERALS, Symbol
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

MOST_CHANNELS = 5000
_RESERVED = {"time", "step", "scan_period", *LITERALS}


def expand(pattern: str) -> list[str]:
    """`t_{a,b}_{1..2}` is t_a_1, t_a_2, t_b_1, t_b_2. `{01..12}` keeps its zeros."""
    names = [""]
    for place, part in enumerate(re.split(r"\{([^{}]*)\}", pattern)):
        options = [option.strip() for option in part.split(",")] if place % 2 else [part]
        if place % 2 and (ends := re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", part.strip())):
            numbers = range(int(ends[1]), int(ends[2]) + 1)[: MOST_CHANNELS + 1]
            options = [str(number).zfill(len(ends[1])) for number in numbers]
            if not options:
                raise ValueError(f"'{{{part}}}' should count upwards.")
        if len(names) * len(options) > MOST_CHANNELS:
            raise ValueError(f"'{pattern}' makes more than the limit of {MOST_CHANNELS} channels.")
        names = [name + option for name in names for option in options]
    return names


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError(
            f"'{name}' can't be a name. Start with a letter, and use up to 64 plain letters, "
            "digits and _. Accents and spaces can go in the description."
        )
    if keyword.iskeyword(name) or name in _RESERVED:
        raise ValueError(f"'{name}' is a reserved word. Choose another name.")


class Names:
    """The variables of a bench, as its file is read."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.variables: dict[str, Variable] = {}
        self.symbols: dict[str, Symbol] = {}
        self.places: dict[str, KeyPath] = {}

    def declare(self, name: str, kind: Kind, place: KeyPath, **fields: Any) -> bool:
        """Whether the name was free."""
        if kind not in ("reason", "timer", "mode"):
            with self._document.at(*place):
                check_name(name)
        if other := self.variables.get(name):
            clash = f"'{name}' is already the name of a {other.kind} channel. Rename one of them."
            self._document.problem(place or self.places[name], clash)
            return False
        self.places[name] = place
        self._put(Variable(name, len(self.variables), kind, **fields))
        return True

    def amend(self, name: str, **fields: Any) -> None:
        self._put(replace(self.variables[name], **fields))

    def _put(self, variable: Variable) -> None:
        self.variables[variable.name] = variable
        self.symbols[variable.name] = Symbol(
            variable.slot, variable.is_condition, variable.choices, variable.kind == "measured"
        )

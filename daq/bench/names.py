"""Names: their spelling, rows of them written once, and the slot that each one gets."""

import keyword
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from thermorig.daq.bench.model import Kind, Variable
from thermorig.daq.expressions.compiler import LITERALS, Symbol
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

MOST_CHANNELS = 5000
MOST_VARIABLES = 10_000
_LONGEST_NAME = 64
_OURS = ("reason", "timer", "mode", "counter", "clock")
_KINDS = {
    "measured": "a sensor",
    "parameter": "a parameter",
    "constant": "a constant",
    "derived": "a derived channel",
    "logic": "a line of [logic]",
    "actuator": "an actuator",
    "output": "an output",
}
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
            raise ValueError(
                f"'{pattern:.80}' makes more than the limit of {MOST_CHANNELS} channels."
            )
        names = [name + option[: _LONGEST_NAME + 1] for name in names for option in options]
        if len(names[0]) > _LONGEST_NAME:
            check_name(names[0])
    return names


def expand_all(patterns: Iterable[str]) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        names += expand(pattern)
        if len(names) > MOST_CHANNELS:
            raise ValueError(f"makes more than the limit of {MOST_CHANNELS} channels.")
    return names


def check_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError(
            f"'{name:.80}' can't be a name. Start with a letter, and use up to 64 plain letters, "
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
        """Whether the name was free and sound. One that is only misspelt is known from now on."""
        if len(self.variables) >= MOST_VARIABLES:
            self._document.problem(place, f"is past the limit of {MOST_VARIABLES} names in all.")
            self._document.raise_problems()
        is_ours = kind in _OURS
        if other := self.variables.get(name):
            if is_ours or other.kind in _OURS:
                clash = f"thermorig makes a channel named '{name}' itself. Choose another name."
            else:
                clash = f"'{name}' is already the name of {_KINDS[other.kind]}. Rename one of them."
            self._document.problem(self.places[name] if is_ours else place, clash)
            return False
        self.places[name] = place
        self._put(Variable(name, len(self.variables), kind, **fields))
        with self._document.at(*place):
            if not is_ours:
                check_name(name)
            return True
        return False

    def amend(self, name: str, **fields: Any) -> None:
        self._put(replace(self.variables[name], **fields))

    def _put(self, variable: Variable) -> None:
        self.variables[variable.name] = variable
        self.symbols[variable.name] = Symbol(
            variable.slot,
            variable.is_condition,
            variable.choices,
            variable.kind == "measured",
            variable.unit,
        )

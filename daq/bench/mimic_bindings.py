"""What ties a diagram to its bench: `{name}` in its texts, and its `data-` attributes."""

import re
from difflib import get_close_matches

from thermorig.daq.bench.mimic import FIELD, WHY, Part, length
from thermorig.daq.bench.mimic_xml import Element, Problems
from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.expressions.compiler import Code, compile_expression

BINDINGS = ("data-show", "data-channel", "data-width")
LONGEST_TEXT = 500
MOST_BINDINGS = 1000
_MOST_CONDITION_BYTES = 100_000


class Bindings:
    def __init__(self, bench: Bench, problems: Problems) -> None:
        self._bench, self._problems = bench, problems
        self._names = [n for n, v in bench.variables.items() if v.is_logged or v.kind == "constant"]
        self._count = self._condition_bytes = 0

    def check_fields(self, element: Element, text: str) -> None:
        if len(text) > LONGEST_TEXT:
            self._problems.add(element, f"this text is over {LONGEST_TEXT} characters. Split it.")
            return
        if re.search("[{}]", FIELD.sub("", text)):
            self._problems.add(
                element, f"the braces in '{text[:60]}' don't pair up. Write {{name}}."
            )
        for name in FIELD.findall(text):
            self._count_binding(element)
            if not name.endswith(WHY):
                self._check_channel(element, name)
            elif (actuator := name.removesuffix(WHY)) not in self._bench.actuators:
                fix = likely_fix(actuator, self._bench.actuators)
                self._problems.add(element, f"'{actuator}' is not an actuator, so has no why.{fix}")

    def _check_channel(self, element: Element, name: str) -> None:
        if name not in self._names:
            self._problems.add(
                element, f"unknown channel '{name[:60]}'.{likely_fix(name, self._names)}"
            )

    def _count_binding(self, element: Element) -> None:
        self._count += 1
        if self._count > MOST_BINDINGS:
            raise self._problems.fatal(
                element, f"more than {MOST_BINDINGS} things are bound to channels."
            )

    def read(self, element: Element, part: Part) -> None:
        for key, value in element.attributes.items():
            if key in BINDINGS:
                self._count_binding(element)
            if key == "data-show":
                part.show = self._condition(element, value)
            elif key == "data-channel":
                part.channel = value.strip()
                self._check_channel(element, part.channel)
            elif key == "data-width":
                part.width = length(value)
                if part.width <= 0:
                    self._problems.add(element, 'data-width should be a width, such as "120".')
            elif key.startswith("data") and (meant := get_close_matches(key, BINDINGS, 1, 0.8)):
                self._problems.add(
                    element, f"unknown attribute '{key}'. Did you mean '{meant[0]}'?"
                )

    def _condition(self, element: Element, written: str) -> Code | None:
        try:
            code = compile_expression(written, self._bench.symbols, condition=True)
        except InputError as error:
            for problem in error.problems:
                self._problems.add(element, f"data-show: {problem}")
            return None
        self._condition_bytes += len(code.source)
        if self._condition_bytes > _MOST_CONDITION_BYTES:
            raise self._problems.fatal(
                element, "the conditions are too long in all. Name them in [derived]."
            )
        if code.blocks or any(name not in self._names for name in code.names):
            fix = "Name it in the bench's [derived], and use that name."
            self._problems.add(element, f"data-show: a diagram has no clock and no memory. {fix}")
        return code

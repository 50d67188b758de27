"""How Structured Text spells literals, operators and comments."""

import re
import textwrap
from collections.abc import Iterable
from typing import Literal

from thermorig.drivers.modbus.points import as_float32

Type = Literal["BOOL", "UINT", "UDINT", "REAL"]

LARGEST_REAL, SMALLEST_REAL = 3.4028234e38, 1.1754944e-38
INDENT = "    "
_WIDTH = 100
# From the loosest to the tightest.
_OPERATORS = (("OR",), ("AND",), ("=", "<>", "<", "<=", ">", ">="), ("+", "-"), ("*", "/"))
_COMPARISON, _UNARY, _PRIMARY = 2, 5, 6


def literal(value: float, type_: Type = "REAL") -> str:
    if type_ == "BOOL":
        return "TRUE" if value else "FALSE"
    if type_ != "REAL":
        return str(int(value))
    if value and not SMALLEST_REAL <= abs(value) <= LARGEST_REAL:
        raise ValueError(f"{value:g} does not fit a PLC's REAL, which holds 1e-37 to 1e38.")
    digits, _, exponent = repr(as_float32(value)).partition("e")
    return digits + ("" if "." in digits else ".0") + (f"E{int(exponent)}" if exponent else "")


def time_literal(seconds: float) -> str:
    rest = round(seconds * 1000)
    parts: list[str] = []
    for unit, size in (("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)):
        count, rest = divmod(rest, size)
        if count or (parts and rest):  # the grammar lets no unit be skipped
            parts.append(f"{count}{unit}")
    return "T#" + ("".join(parts) or "0s")


def comment(text: str) -> str:
    """On one line. Nothing in `text` can end it, or open another comment or a pragma."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    text = re.sub(r"(?<=[(/])(?=[*/])|(?<=\*)(?=[)/])", " ", text)
    return f"(* {text.replace('{', '[').replace('}', ']')} *)"


def paragraph(text: str) -> list[str]:
    return textwrap.wrap(comment(text), _WIDTH, subsequent_indent="   ", break_long_words=False)


def heading(title: str) -> list[str]:
    return ["", f"(* ---- {title} ".ljust(_WIDTH - 3, "-") + " *)"]


def indented(lines: Iterable[str]) -> list[str]:
    return [INDENT + line for line in lines]


def call(instance: str, arguments: dict[str, str]) -> list[str]:
    given = [f"{name} := {value}" for name, value in arguments.items()]
    if len(line := f"{instance}({', '.join(given)});") <= _WIDTH:
        return [line]
    return [f"{instance}(", *indented([*(f"{each}," for each in given[:-1]), f"{given[-1]});"])]


def binary(left: str, operator: str, right: str) -> str:
    level = next(place for place, signs in enumerate(_OPERATORS) if operator in signs)
    if level < _COMPARISON:
        sides = (s if _level(s) == level else _within(s, _COMPARISON) for s in (left, right))
        return f" {operator} ".join(sides)
    right = f"({right})" if right.startswith("-") else _within(right, level + 1)
    return f"{_within(left, level + (level == _COMPARISON))} {operator} {right}"


def minus(text: str) -> str:
    return f"-{_within(text, _PRIMARY)}"


def negation(text: str) -> str:
    if text in ("TRUE", "FALSE"):
        return literal(text == "FALSE", "BOOL")
    if text.startswith("NOT ") and _level(text) == _UNARY:
        return text.removeprefix("NOT ")
    return f"NOT {_within(text, _PRIMARY)}"


def all_of(conditions: Iterable[str]) -> str:
    return _joined(conditions, "AND", "TRUE")


def any_of(conditions: Iterable[str]) -> str:
    return _joined(conditions, "OR", "FALSE")


def select(condition: str, if_false: str, if_true: str) -> str:
    if condition in ("TRUE", "FALSE") or if_false == if_true:
        return if_true if condition == "TRUE" else if_false
    for fixed, other, when in (
        (if_false, if_true, condition),
        (if_true, if_false, negation(condition)),
    ):
        if fixed == "FALSE":
            return all_of([when, other])
        if fixed == "TRUE":
            return any_of([negation(when), other])
    return f"SEL({condition}, {if_false}, {if_true})"


def _joined(conditions: Iterable[str], operator: str, neutral: str) -> str:
    parts = [part for part in dict.fromkeys(conditions) if part != neutral] or [neutral]
    if negation(neutral) in parts:
        return negation(neutral)
    text = parts[0]
    for part in parts[1:]:
        text = binary(text, operator, part)
    return text


def _within(text: str, level: int) -> str:
    return text if _level(text) >= level else f"({text})"


def _level(text: str) -> int:
    """That of its loosest operator outside brackets."""
    count = 1
    while count:
        text, count = re.subn(r"\([^()]*\)", "_", text)
    words = set(text.split())
    for level, signs in enumerate(_OPERATORS):
        if words.intersection(signs):
            return level
    return _UNARY if text.startswith(("NOT ", "-")) else _PRIMARY

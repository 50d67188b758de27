"""Checks an expression and translates it to Python over numbered slots.

Nothing the user wrote reaches the translation: names become slot numbers, numbers are printed
anew, and functions come from our own tables. So a file from a colleague can't run code.
"""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise

from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.expressions.blocks import BLOCKS, Block, Previous, PreviousReading, Window
from thermorig.daq.expressions.functions import FUNCTIONS, GROUPS
from thermorig.daq.expressions.symbols import Symbol as Symbol
from thermorig.daq.expressions.symbols import is_pattern, members
from thermorig.daq.expressions.syntax import DEEPEST, TOO_DEEP, parse

MOST_TERMS = 50_000
_MOST_SUGGESTIONS = 10
LITERALS = {"true": "1.0", "false": "0.0", "pi": repr(math.pi)}

_INFIX = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_HINTS = {
    ast.BitAnd: "Write 'and'.",
    ast.BitOr: "Write 'or'.",
    ast.BitXor: "Write ** for a power.",
    ast.FloorDiv: "Write floor(a / b).",
    ast.Tuple: "Write decimals with a point.",
}


@dataclass
class Code:
    """A translated expression. `source` has a `{}` where each of `blocks` goes."""

    source: str = "0.0"
    is_condition: bool | None = False
    names: dict[str, None] = field(default_factory=dict)
    """What must be evaluated before it."""
    blocks: list[type[Block]] = field(default_factory=list)
    recalled: dict[int, str] = field(default_factory=dict)
    """By place in `blocks`: the name that a `previous` remembers."""
    host_only: list[str] = field(default_factory=list)
    """The functions it uses that a PLC lacks."""


@dataclass(frozen=True)
class _Term:
    source: str
    is_condition: bool | None = False
    choices: tuple[str, ...] = ()


class Translator:
    """Translates the expressions of one statement, gathering what they use in `code`."""

    def __init__(self, symbols: Mapping[str, Symbol], owner: str = "") -> None:
        self.code = Code()
        self._symbols = symbols
        self._owner = owner
        self._problems: list[str] = []
        self._member: dict[ast.AST, str] = {}
        self.terms = 0

    def finish(self, source: str, is_condition: bool | None) -> Code:
        self.code.source, self.code.is_condition = source, is_condition
        return self.code

    def translate(
        self, written: object, *, condition: bool = False, choices: Sequence[str] = ()
    ) -> tuple[str, bool | None]:
        """Its source, and whether it is a condition. Raises all its problems at once."""
        if written in choices:
            return repr(float(choices.index(written))), len(choices) == 2
        self._problems = []
        term = (self._condition if condition else self._term)(
            parse(str(written)), 0, tuple(choices)
        )
        if self._problems:
            raise InputError(*dict.fromkeys(self._problems))
        return term.source, term.is_condition

    def reference(self, name: str) -> str:
        """The source for a variable that the program itself names."""
        return self._name(name).source

    def _refuse(self, message: str) -> _Term:
        self._problems.append(message)
        return _Term("0.0", None)

    def _condition(self, node: ast.expr, depth: int, choices: tuple[str, ...] = ()) -> _Term:
        term = self._term(node, depth, choices)
        if term.is_condition is False and term.source not in ("0.0", "1.0"):
            text = ast.unparse(node)
            self._refuse(f"'{text}' is a number where a condition is needed. Compare it: … > 0.")
        return _Term(term.source, True)

    def _term(self, node: ast.expr, depth: int, choices: tuple[str, ...] = ()) -> _Term:
        self.terms += 1
        if depth > DEEPEST or self.terms > MOST_TERMS:
            raise InputError(TOO_DEEP)
        depth += 1
        match node:
            case ast.Constant(value=bool(value)):
                return _Term(repr(float(value)), True)
            case ast.Constant(value=int(value) | float(value)):
                return _Term(repr(float(value)))
            case ast.Constant(value=str(text)):
                return self._text(node, text, choices)
            case ast.Name(id=name) if name in choices and name not in self._symbols:
                return self._refuse(f"put the state in quotes: '{name}'.")
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.Not()):
                return _Term(f"(1.0 - {self._condition(node.operand, depth).source})", True)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = "-" if isinstance(node.op, ast.USub) else ""
                return _Term(f"({sign}{self._term(node.operand, depth).source})")
            case ast.BinOp(
                op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() | ast.Mod() | ast.Pow()
            ):
                left, right = (self._term(side, depth).source for side in (node.left, node.right))
                if sign := _INFIX.get(type(node.op), ""):
                    return _Term(f"({left} {sign} {right})")
                return _Term(f"{type(node.op).__name__}({left}, {right})")
            case ast.BoolOp():
                depth += len(node.values) - 2
                parts = [self._condition(value, depth).source for value in node.values]
                return _Term(_fold(type(node.op).__name__, parts), True)
            case ast.Compare():
                return self._comparison(node, depth + len(node.ops) - 1)
            case ast.IfExp():
                test = self._condition(node.test, depth)
                a, b = (self._term(side, depth, choices) for side in (node.body, node.orelse))
                kinds = (a.is_condition, b.is_condition)
                is_condition = False not in kinds and (True in kinds or None)
                return _Term(f"If({test.source}, {a.source}, {b.source})", is_condition)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, node, depth)
        hint = _HINTS.get(type(node.op if isinstance(node, ast.BinOp) else node), "")
        return self._refuse(f"'{ast.unparse(node)[:60]}' is not allowed here. {hint}".strip())

    def _name(self, name: str) -> _Term:
        if symbol := self._symbols.get(name):
            self.code.names[name] = None
            return _Term(f"v[{symbol.slot}]", symbol.is_condition, symbol.choices)
        if name in LITERALS:
            return _Term(LITERALS[name], name != "pi")
        return self._refuse(f"unknown name '{name}'.{self._nearest(name)}")

    def _nearest(self, text: str) -> str:
        if len(self._problems) >= _MOST_SUGGESTIONS:  # each searches every name
            return ""
        return likely_fix(text, (name for name in self._symbols if "." not in name))

    def _text(self, node: ast.expr, text: str, choices: tuple[str, ...]) -> _Term:
        if node in self._member:
            return self._name(self._member[node])
        if text in choices:
            return _Term(repr(float(choices.index(text))), len(choices) == 2)
        if choices:
            return self._refuse(f"'{text}' is not one of its states.{likely_fix(text, choices)}")
        try:
            return _Term(repr(parse_duration(text)))
        except ValueError as error:
            if is_pattern(node):
                fix = "inside mean, min, max, std or sum, one to each argument"
                return self._refuse(f"the group '{text}' must be {fix}.")
            if text in self._symbols:
                return self._refuse(f"write the name {text} without quotes here.")
            return self._refuse(str(error))

    def _comparison(self, node: ast.Compare, depth: int) -> _Term:
        sides = [node.left, *node.comparators]
        names = [name for side in sides if (name := _name_in(side))]
        symbols = [self._symbols.get(name) for name in names]
        choices = next((symbol.choices for symbol in symbols if symbol and symbol.choices), ())
        if not choices and any(not symbol or symbol.is_condition is None for symbol in symbols):
            # Its own fault is told elsewhere; any word may be one of its states.
            words = (side.value for side in sides if isinstance(side, ast.Constant))
            choices = tuple(w for w in words if isinstance(w, str) and w[:1].isalpha())
        parts = []
        for operator, pair in zip(node.ops, pairwise(sides), strict=True):
            if isinstance(operator, ast.In | ast.NotIn | ast.Is | ast.IsNot):
                return self._refuse("'in' and 'is' are not allowed here. Compare with == or !=.")
            left, right = (self._term(side, depth, choices).source for side in pair)
            parts.append(f"{type(operator).__name__}({left}, {right})")
        return _Term(_fold("And", parts), True)

    def _call(self, name: str, node: ast.Call, depth: int) -> _Term:
        if name in BLOCKS:
            return self._block(name, node, depth)
        special = {"bad": (1, 1), "previous": (1, 1), "interp": (3, 3), "only": (2, 2)}
        if name not in special and name not in FUNCTIONS:
            fix = likely_fix(name, [*FUNCTIONS, *BLOCKS, *special])
            return self._refuse(f"unknown function '{name}'.{fix}")
        fewest, most = special.get(name) or FUNCTIONS[name].arguments
        if node.keywords:
            return self._refuse(f"{name}() takes its arguments in order, without names.")
        if not fewest <= len(node.args) <= most:
            more = "" if fewest == most else " or more" if most > 9 else f" to {most}"
            return self._refuse(f"{name}() takes {fewest}{more} argument(s), not {len(node.args)}.")
        if name == "bad":
            return _Term(f"Bad({self._term(node.args[0], depth).source})", True)
        if name == "only":
            self.code.host_only.append(name)
            value, test = self._term(node.args[0], depth), self._condition(node.args[1], depth)
            return _Term(f"Only({value.source}, {test.source})", value.is_condition)
        if name == "previous":
            return self._previous(node.args[0])
        if name == "interp":
            return self._interpolation(node, depth)
        if not FUNCTIONS[name].in_plc:
            self.code.host_only.append(name)
        if name in GROUPS and any(patterns := [_pattern_in(a) for a in node.args]):
            return self._group(name, dict(zip(node.args, patterns, strict=True)), depth)
        return _Term(f"{name}({', '.join(self._term(a, depth).source for a in node.args)})")

    def _group(
        self, name: str, arguments: dict[ast.expr, ast.Constant | None], depth: int
    ) -> _Term:
        if not all(arguments.values()):
            # Skipping bad members would leave the plain arguments to pass for the result.
            grouped, plain = (
                ", ".join(ast.unparse(a) for a, found in arguments.items() if bool(found) == wanted)
                for wanted in (True, False)
            )
            fix = f"Quote every name, or write {name}({name}({grouped}), {plain})."
            return self._refuse(f"{name}() can't mix a group with plain values. {fix}")
        sources: dict[str, None] = {}  # a channel that two patterns match counts once
        for argument, pattern in arguments.items():
            assert pattern is not None
            text = str(pattern.value)
            if not (found := members(text, self._symbols, self._owner)):
                fix = " Use * or [1-4], not braces." if "{" in text else self._nearest(text)
                self._refuse(f"no channel matches '{text}'.{fix}")
            for self._member[pattern] in found:
                sources[self._term(argument, depth).source] = None
        return _Term(f"group_{name}({', '.join(sources)})")

    def _previous(self, node: ast.expr) -> _Term:
        if not isinstance(node, ast.Name) or node.id in LITERALS:
            return self._refuse("previous() takes the name of a channel or of a condition.")
        if (symbol := self._symbols.get(node.id)) is None:
            return self._name(node.id)
        self.code.recalled[len(self.code.blocks)] = node.id
        # Feedback needs a start, and must outlive an unknown, or it would be unknown for ever.
        is_stepped = symbol.is_condition is not False or symbol.choices
        feeds_back = node.id == self._owner or (is_stepped and not symbol.is_measured)
        handle = self._new(Previous if feeds_back else PreviousReading)
        return _Term(f"{handle}.value", symbol.is_condition, symbol.choices)

    def _interpolation(self, node: ast.Call, depth: int) -> _Term:
        self.code.host_only.append("interp")
        try:
            lists = (table.elts for table in node.args[1:] if isinstance(table, ast.List))
            xs, ys = (tuple(float(ast.literal_eval(item)) for item in items) for items in lists)
        except (ValueError, TypeError, OverflowError):
            xs = ys = ()
        rising = all(a < b for a, b in pairwise(xs)) and all(map(math.isfinite, xs + ys))
        if len(xs) != len(ys) or len(xs) < 2 or not rising:
            return self._refuse("interp(x, [x1, x2, …], [y1, y2, …]) needs as many y as rising x.")
        return _Term(f"Interp({self._term(node.args[0], depth).source}, {xs}, {ys})")

    def _block(self, name: str, node: ast.Call, depth: int) -> _Term:
        block = BLOCKS[name]
        kinds = dict(part.split(":") for part in block.signature.split())
        given = dict(zip(kinds, node.args, strict=False))
        given.update((keyword.arg or "", keyword.value) for keyword in node.keywords)
        required = {key for key, kind in kinds.items() if "=" not in kind}
        has_extra = len(given) < len(node.args) + len(node.keywords)
        if has_extra or not required <= given.keys() <= kinds.keys():
            return self._refuse(f"write it as {name}({', '.join(kinds)}).")
        if not block.in_plc:
            self.code.host_only.append(name)
        sources = []
        for key, kind in kinds.items():
            translate = self._condition if kind.startswith("bool") else self._term
            default = kind.partition("=")[2]
            sources.append(translate(given[key], depth).source if key in given else f"{default}.0")
            if key in given and kind.startswith("time"):
                self._check_time(given[key], sources[-1], issubclass(block, Window) and not default)
        return _Term(f"{self._new(block)}.step(dt, {', '.join(sources)})", block.gives_condition)

    def _check_time(self, node: ast.expr, source: str, is_window: bool) -> None:
        text = ast.unparse(node)
        if (symbol := self._symbols.get(text)) and symbol.unit not in ("", "s"):
            fix = 'Remove its `unit`, and write its value like "2 h".'
            self._refuse(f"'{text}' is in '{symbol.unit}', but times are in seconds. {fix}")
        elif re.fullmatch(r"\(-[\d.]+\)", source) or (
            is_window and source == "0.0" and not self._problems
        ):
            self._refuse(f"{text} is too short a time. Write it like '10 s'.")

    def _new(self, block: type[Block]) -> str:
        self.code.blocks.append(block)
        return f"{{{len(self.code.blocks) - 1}}}"


def compile_expression(
    written: object, symbols: Mapping[str, Symbol], *, condition: bool = False, owner: str = ""
) -> Code:
    translator = Translator(symbols, owner)
    source, is_condition = translator.translate(written, condition=condition)
    return translator.finish(source if is_condition else f"Finite({source})", is_condition)


def _pattern_in(node: ast.AST, *, whole: bool = True) -> ast.Constant | None:
    """What makes this argument a group: a quoted name, or a pattern anywhere in it."""
    if isinstance(node, ast.Constant):
        is_name = isinstance(node.value, str) and node.value.isidentifier()
        return node if is_pattern(node) or (whole and is_name) else None
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") in GROUPS:
        return None
    found = (_pattern_in(child, whole=False) for child in ast.iter_child_nodes(node))
    return next(filter(None, found), None)


def _name_in(node: ast.expr) -> str:
    match node:
        case ast.Name(id=name) | ast.Call(func=ast.Name(id="previous"), args=[ast.Name(id=name)]):
            return name
    return ""


def _fold(function: str, parts: list[str]) -> str:
    return reduce(lambda left, right: f"{function}({left}, {right})", parts)

"""Checks an expression and translates it to Python over numbered slots.

Nothing the user wrote reaches the translation: names become slot numbers, numbers are printed
anew, and functions come from our own tables. So a file from a colleague can't run code.
"""

import ast
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import reduce
from itertools import pairwise

from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.expressions.blocks import BLOCKS, Block, Previous
from thermorig.daq.expressions.functions import FUNCTIONS, GROUPS

LONGEST_TEXT = 4000
DEEPEST = 80
MOST_TERMS = 50_000
LITERALS = {"true": "1.0", "false": "0.0", "pi": repr(math.pi)}

_INFIX = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_HINTS = {
    ast.BitAnd: "Write 'and'.",
    ast.BitOr: "Write 'or'.",
    ast.BitXor: "Write ** for a power.",
    ast.Tuple: "Write decimals with a point.",
}


@dataclass(frozen=True)
class Symbol:
    slot: int
    is_condition: bool | None = False
    """None where a fault elsewhere in the file hides it, so that no second error follows."""
    choices: tuple[str, ...] = ()
    is_measured: bool = False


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
        self._terms = 0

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
        tree = _parse(str(written))
        term = self._condition(tree, 0) if condition else self._term(tree, 0, tuple(choices))
        if self._problems:
            raise InputError(*dict.fromkeys(self._problems))
        return term.source, term.is_condition

    def reference(self, name: str) -> str:
        """The source for a variable that the program itself names."""
        return self._name(name).source

    def _refuse(self, message: str) -> _Term:
        self._problems.append(message)
        return _Term("0.0", None)

    def _condition(self, node: ast.expr, depth: int) -> _Term:
        term = self._term(node, depth)
        if term.is_condition is False and term.source not in ("0.0", "1.0"):
            text = ast.unparse(node)
            self._refuse(f"'{text}' is a number where a condition is needed. Compare it: … > 0.")
        return _Term(term.source, True)

    def _term(self, node: ast.expr, depth: int, choices: tuple[str, ...] = ()) -> _Term:
        self._terms += 1
        if depth > DEEPEST or self._terms > MOST_TERMS:
            raise InputError("is nested too deeply or too long. Split it into named parts.")
        depth += 1
        match node:
            case ast.Constant(value=bool(value)):
                return _Term(repr(float(value)), True)
            case ast.Constant(value=int(value) | float(value)) if abs(value) < 1e300:
                return _Term(repr(float(value)))
            case ast.Constant(value=str(text)):
                return self._text(node, text, choices)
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
                return _Term(
                    f"If({test.source}, {a.source}, {b.source})", a.is_condition and b.is_condition
                )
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
        return self._refuse(f"unknown name '{name}'.{likely_fix(name, self._symbols)}")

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
            if _is_pattern(node) or text in self._symbols:
                return self._refuse(
                    f"the group '{text}' must be inside mean, min, max, std or sum."
                )
            return self._refuse(str(error))

    def _comparison(self, node: ast.Compare, depth: int) -> _Term:
        sides = [node.left, *node.comparators]
        named = (self._symbols.get(side.id) for side in sides if isinstance(side, ast.Name))
        choices = next((symbol.choices for symbol in named if symbol and symbol.choices), ())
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
        special = {"bad": (1, 1), "previous": (1, 1), "interp": (3, 3)}
        if name not in special and name not in FUNCTIONS:
            fix = likely_fix(name, [*FUNCTIONS, *BLOCKS, *special])
            return self._refuse(f"unknown function '{name}'.{fix}")
        fewest, most = special.get(name) or FUNCTIONS[name].arguments
        if node.keywords or not fewest <= len(node.args) <= most:
            count = (
                fewest
                if fewest == most
                else f"{fewest} or more"
                if most > 9
                else f"{fewest} to {most}"
            )
            return self._refuse(f"{name}() takes {count} argument(s), without names.")
        if name == "bad":
            return _Term(f"Bad({self._term(node.args[0], depth).source})", True)
        if name == "previous":
            return self._previous(node.args[0])
        if name == "interp":
            return self._interpolation(node, depth)
        if not FUNCTIONS[name].in_plc:
            self.code.host_only.append(name)
        if name in GROUPS and (members := self._group(node.args, depth)):
            return _Term(f"group_{name}({', '.join(members)})")
        return _Term(f"{name}({', '.join(self._term(a, depth).source for a in node.args)})")

    def _group(self, arguments: list[ast.expr], depth: int) -> list[str]:
        """Each member's source, if every argument is a quoted name or holds a pattern."""
        patterns = [self._pattern_in(argument) for argument in arguments]
        members: list[str] = []
        if not all(patterns):
            return members
        for argument, pattern in zip(arguments, filter(None, patterns), strict=True):
            text = str(pattern.value)
            found = [n for n in self._symbols if fnmatchcase(n, text) and n != self._owner]
            # Sensors first, so that `t_pcm_max` is no member of mean("t_pcm_*").
            found = [name for name in found if self._symbols[name].is_measured] or found
            if not found:
                fix = likely_fix(text, self._symbols)
                members.append(self._refuse(f"no channel matches '{text}'.{fix}").source)
            for self._member[pattern] in found:
                members.append(self._term(argument, depth).source)
        return members

    def _pattern_in(self, node: ast.AST, *, whole: bool = True) -> ast.Constant | None:
        if isinstance(node, ast.Constant):
            return node if _is_pattern(node) or (whole and node.value in self._symbols) else None
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in GROUPS:
            return None
        found = (self._pattern_in(child, whole=False) for child in ast.iter_child_nodes(node))
        return next(filter(None, found), None)

    def _previous(self, node: ast.expr) -> _Term:
        if not isinstance(node, ast.Name):
            return self._refuse("previous() takes the name of a channel or of a condition.")
        if (symbol := self._symbols.get(node.id)) is None:
            return self._name(node.id)
        self.code.recalled[len(self.code.blocks)] = node.id
        return _Term(f"{self._new(Previous)}.value", symbol.is_condition, symbol.choices)

    def _interpolation(self, node: ast.Call, depth: int) -> _Term:
        self.code.host_only.append("interp")
        try:
            xs, ys = (tuple(map(float, ast.literal_eval(table))) for table in node.args[1:])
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
        if len(given) < len(node.args) + len(node.keywords) or not required <= set(given) <= set(
            kinds
        ):
            return self._refuse(f"write it as {name}({', '.join(kinds)}).")
        if not block.in_plc:
            self.code.host_only.append(name)
        sources = []
        for key, kind in kinds.items():
            translate = self._condition if kind.startswith("bool") else self._term
            default = kind.partition("=")[2]
            sources.append(translate(given[key], depth).source if key in given else f"{default}.0")
        return _Term(f"{self._new(block)}.step(dt, {', '.join(sources)})", block.gives_condition)

    def _new(self, block: type[Block]) -> str:
        self.code.blocks.append(block)
        return f"{{{len(self.code.blocks) - 1}}}"


def compile_expression(
    written: object, symbols: Mapping[str, Symbol], *, condition: bool = False, owner: str = ""
) -> Code:
    translator = Translator(symbols, owner)
    source, is_condition = translator.translate(written, condition=condition)
    return translator.finish(source if is_condition else f"Finite({source})", is_condition)


def _parse(text: str) -> ast.expr:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"is longer than {LONGEST_TEXT} characters. Split it into named parts.")
    try:
        return ast.parse(f"({text}\n)", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", "too deeply nested").split(". ")[0]
        hints = {"&&": "and", "||": "or", " = ": "==", "<>": "!=", " AND ": "and", " OR ": "or"}
        hint = next((f" Write '{fix}'." for slip, fix in hints.items() if slip in text), "")
        raise InputError(f"can't read `{text.strip()[:80]}`: {cause}.{hint}") from None


def _is_pattern(node: ast.AST) -> bool:
    text = node.value if isinstance(node, ast.Constant) else None
    return isinstance(text, str) and any(sign in text for sign in "*?[")


def _fold(function: str, parts: list[str]) -> str:
    return reduce(lambda left, right: f"{function}({left}, {right})", parts)

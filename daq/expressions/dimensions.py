"""Finds units that can't be right in an expression, without ever converting one.

A bare factor may be a conversion or stand for any quantity, so a product that holds one has no
known unit, and passes.
"""

import ast
import math
from collections.abc import Mapping

from thermorig.daq.expressions.symbols import Symbol, is_pattern, members
from thermorig.daq.expressions.syntax import parse
from thermorig.daq.units import ratio

Powers = dict[str, int]

_SECONDS = {"s": 1}
_KEEP_THE_UNIT = ("min", "max", "mean", "sum", "std", "abs", "clip", "hysteresis")
_OF_THE_FIRST = {"previous": 0, "only": 0, "spread": 0, "average": 0, "integral": 1, "slope": -1}
_GIVE = {"air_density": {"kg/m³": 1}, "air_cp": {"J/(kg·K)": 1}, "on_time": _SECONDS}


def check_units(text: str, symbols: Mapping[str, Symbol], owner: str, declared: str = "") -> None:
    """Of an expression that translates. Raises ValueError for the first mismatch."""
    found = _Units(symbols, owner).of(parse(text))
    if found is None or not declared or (factor := _factor(found, {declared: 1})) == 1.0:
        return
    fix = f", or multiply by {factor:.6g}" if factor else ""
    raise ValueError(f"this is in {_spelt(found)}, not '{declared}'. Correct `unit`{fix}.")


class _Units:
    def __init__(self, symbols: Mapping[str, Symbol], owner: str) -> None:
        self._symbols, self._owner = symbols, owner

    def of(self, node: ast.expr) -> Powers | None:
        match node:
            case ast.Name(id=name):
                return self._named(name)
            case ast.Constant(value=str(text)) if is_pattern(node) or text in self._symbols:
                return _shared(
                    [(n, self._named(n)) for n in members(text, self._symbols, self._owner)]
                )
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.of(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._alike([node.left, node.right])
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                sign = 1 if isinstance(node.op, ast.Mult) else -1
                left, right = self.of(node.left), self.of(node.right)
                return None if left is None or right is None else _times(left, right, sign)
            case ast.IfExp():
                self.of(node.test)
                return self._alike([node.body, node.orelse])
            case ast.Compare():
                self._alike([node.left, *node.comparators])
                return None
            case ast.Call(func=ast.Name(id=name)) if name in _KEEP_THE_UNIT:
                found = self._alike(node.args)
                return None if name == "hysteresis" else found
            case ast.Call(func=ast.Name(id=name), args=[first, *_]) if name in _OF_THE_FIRST:
                found = self.of(first)
                return found and _times(found, _SECONDS, _OF_THE_FIRST[name])
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.expr):
                self.of(child)
        return _GIVE.get(getattr(node.func, "id", "")) if isinstance(node, ast.Call) else None

    def _named(self, name: str) -> Powers | None:
        symbol = self._symbols.get(name)
        return {symbol.unit: 1} if symbol and symbol.unit else None

    def _alike(self, nodes: list[ast.expr]) -> Powers | None:
        return _shared([(node, self.of(node)) for node in nodes])


def _shared(parts: list[tuple[ast.expr | str, Powers | None]]) -> Powers | None:
    known = [(part, powers) for part, powers in parts if powers is not None]
    for other in known[1:]:
        if _factor(known[0][1], other[1]) != 1.0:
            one, two = (f"'{_text(part):.60}' is in {_spelt(u)}" for part, u in (known[0], other))
            raise ValueError(f"{one} and {two}. Correct a `unit`, or convert one with a factor.")
    return known[0][1] if known else None


def _text(part: ast.expr | str) -> str:
    return part if isinstance(part, str) else ast.unparse(part)


def _times(left: Powers, right: Powers, power: int) -> Powers:
    total = {unit: left.get(unit, 0) + power * right.get(unit, 0) for unit in left | right}
    return {unit: power for unit, power in total.items() if power}


def _factor(powers: Powers, to: Powers) -> float | None:
    left = _times(powers, to, -1)
    factor = ratio(left) if left else 1.0
    return 1.0 if factor and math.isclose(factor, 1.0) else factor


def _spelt(powers: Powers) -> str:
    parts = (f"'{unit}'" + (f"^{power}" if power != 1 else "") for unit, power in powers.items())
    return " × ".join(parts) or "no unit"

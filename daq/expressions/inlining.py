"""Writes a program's operators out in place: calling one costs more than working it out."""

import ast
from collections.abc import Mapping

from thermorig.daq.expressions.blocks import Block
from thermorig.daq.expressions.functions import TEMPLATES

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_DEEPEST_CHOICE = 50
"""Python's parser gives up on a much longer chain of `else`."""


class Inliner:
    """The lines of a function of `v` and `dt`. `blocks` are by their name in its namespace."""

    def __init__(self, blocks: Mapping[str, Block]) -> None:
        self.lines = ["pass"]
        self._blocks = blocks
        self._locals: dict[str, str] = {}
        """By element of `v`: the local that holds it."""

    def assign(self, slot: int, source: str) -> None:
        """Every argument is worked out first, so a block is stepped in a branch not taken too."""
        value = self._written(ast.parse(source, mode="eval").body)
        self._locals[f"v[{slot}]"] = self._keep(f"v[{slot}] = {value}")

    def _keep(self, text: str) -> str:
        self.lines.append(f"{(name := f'x{len(self.lines)}')} = {text}")
        return name

    def _held(self, node: ast.expr) -> str:
        """What may be used several times."""
        text = self._written(node)
        return text if isinstance(node, ast.Constant) or text.isidentifier() else self._keep(text)

    def _written(self, node: ast.expr) -> str:
        match node:
            case ast.Subscript():
                if (element := ast.unparse(node)) not in self._locals:
                    self._locals[element] = self._keep(element)
                return self._locals[element]
            case ast.Call(func=ast.Name(id=name), args=args) if name in TEMPLATES:
                return f"({TEMPLATES[name].format(*map(self._held, args))})"
            case ast.Call(func=ast.Name(id="Pick"), args=[place, *values]):
                return f"({', '.join(map(self._written, values))},)[int({self._written(place)})]"
            case ast.Call(func=ast.Name(id="FirstTrue"), args=args) if len(args) <= _DEEPEST_CHOICE:
                choices = [
                    f"({place}.0 if {held} == 1.0 else 0.0) if {held} != 0.0 else "
                    for place, held in enumerate(map(self._held, args), 1)
                ]
                return f"({''.join(choices)}{len(args) + 1}.0)"
            case ast.Call(func=ast.Attribute(value=ast.Name(id=name)), args=args):
                given = list(map(self._held, args))
                call = f"{name}.step({', '.join(given)})"
                at_rest = self._blocks[name].at_rest.format(*given, b=name)
                return f"({at_rest} else {call})" if at_rest else call
            case ast.Call(func=function, args=args):
                return f"{ast.unparse(function)}({', '.join(map(self._written, args))})"
            case ast.BinOp(left=left, op=operator, right=right):
                return f"({self._written(left)} {_SIGNS[type(operator)]} {self._written(right)})"
        return ast.unparse(node)

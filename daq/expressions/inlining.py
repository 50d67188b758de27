"""Writes the operators out in place: calling one costs more than working it out."""

import ast

from thermorig.daq.expressions.functions import TEMPLATES


def inlined(source: str, lines: list[str]) -> str:
    """An expression for `source`, to follow what this adds to `lines`.

    Every argument is worked out first, so a block is still stepped in a branch that is not taken.
    """

    def held(node: ast.expr) -> str:
        if isinstance(node, ast.Constant | ast.Name):
            return ast.unparse(node)
        text = written(node)
        lines.append(f"x{len(lines)} = {text}")
        return f"x{len(lines) - 1}"

    def written(node: ast.expr) -> str:
        match node:
            case ast.Call(func=ast.Name(id=name), args=args) if name in TEMPLATES:
                return f"({TEMPLATES[name].format(*map(held, args))})"
            case ast.Call(func=ast.Name(id="Pick"), args=[place, *values]):
                return f"({', '.join(map(written, values))},)[int({written(place)})]"
            case ast.Call(func=function, args=args):
                return f"{ast.unparse(function)}({', '.join(map(written, args))})"
            case ast.BinOp(left=left, op=operator, right=right):
                sign = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}[type(operator)]
                return f"({written(left)} {sign} {written(right)})"
        return ast.unparse(node)

    return written(ast.parse(source, mode="eval").body)

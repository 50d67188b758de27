"""The names that an expression may use, and the groups that a pattern makes of them."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Symbol:
    slot: int
    is_condition: bool | None = False
    """None where a fault elsewhere in the file hides it, so that no second error follows."""
    choices: tuple[str, ...] = ()
    is_measured: bool = False
    unit: str = ""


def is_pattern(node: ast.AST) -> bool:
    text = node.value if isinstance(node, ast.Constant) else None
    return isinstance(text, str) and any(sign in text for sign in "*?[{")


def members(pattern: str, symbols: Mapping[str, Symbol], owner: str) -> list[str]:
    found = [n for n in symbols if fnmatchcase(n, pattern) and n != owner and "." not in n]
    # Sensors first, so that `t_pcm_max` is no member of mean("t_pcm_*").
    return [name for name in found if symbols[name].is_measured] or found

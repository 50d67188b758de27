"""From an expression's text to a tree of bounded size."""

import ast
import re
import warnings

from thermorig.daq.errors import InputError

LONGEST_TEXT = 4000
DEEPEST = 80
TOO_DEEP = "is nested too deeply or too long. Split it into named parts."

_SLIPS = (
    (r"&&|\bAND\b", "Write 'and'."),
    (r"\|\||\bOR\b", "Write 'or'."),
    (r"!(?!=)|\bNOT\b", "Write 'not'."),
    (r"<>", "Write '!='."),
    (r"=>|=<|[≥≤]", "Write '>=' or '<='."),
    (r"(?<![\w.'\"])[\d.]+\s*(ms|s|min|h|d)\b", "Put a duration in quotes: '10 s'."),
    (r"\w\*\s*[,)]", "Put a group in quotes: mean('t_*')."),
    (r"\d\s*(°|[KWV]\b)", "Write numbers without their unit."),
    (r"(?<![=!<>])=(?!=)", "Write '==' to compare."),
)


def parse(text: str) -> ast.expr:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"is longer than {LONGEST_TEXT} characters. Split it into named parts.")
    if not re.sub(r"#.*", "", text).strip():
        raise InputError("is empty. Write an expression, or remove it.")
    try:
        with warnings.catch_warnings(action="ignore"):
            # Brackets let it run over several lines. The second kind shows up `a) + (b`.
            tree = ast.parse(f"({text}\n)", mode="eval").body
            ast.parse(f"[{text}\n]", mode="eval")
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise InputError(TOO_DEEP) from None
        cause = error.msg.split(". ")[0]
        cause = "its brackets don't pair up" if text.count("(") != text.count(")") else cause
        hint = next((f" {hint}" for slip, hint in _SLIPS if re.search(slip, text)), "")
        raise InputError(f"can't read `{' '.join(text.split())[:80]}`: {cause}.{hint}") from None
    except ValueError:
        raise InputError("holds a character that can't be read. Type it again.") from None
    except (RecursionError, MemoryError):
        raise InputError(TOO_DEEP) from None
    _check_size(tree)
    return tree


def _check_size(tree: ast.AST) -> None:
    """Whatever walks the tree or prints a part of it can then do so safely."""
    level = [tree]
    for _ in range(DEEPEST + 2):
        for node in level:
            number = node.value if isinstance(node, ast.Constant) else None
            if isinstance(number, int | float) and abs(number) >= 1e300:
                raise InputError("holds a number that is too large. The limit is 1e300.")
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise InputError(TOO_DEEP)

"""The functions and function blocks of library.st, of which a program gets those it uses."""

import re
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from string import Template


@cache
def units() -> dict[str, str]:
    """By name, each after those that it calls."""
    text = files(__package__).joinpath("library.st").read_text(encoding="utf-8")
    found = re.finditer(r"(?ms)\S.*?^FUNCTION\w* (\w+).*?^END_FUNCTION\w*$", text)
    return {match[1]: match[0] for match in found}


def used_by(program: str, tables: Mapping[str, str]) -> list[str]:
    """`tables` holds the declaration of each Modbus table."""
    words, used = _words(program), []
    for name, text in reversed(units().items()):
        if name in words:
            words |= _words(text)
            used.append(Template(text).substitute(tables))
    return used[::-1]


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", re.sub(r"(?s)\(\*.*?\*\)", "", text)))

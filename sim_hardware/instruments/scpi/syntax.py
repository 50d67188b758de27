"""SCPI's grammar: lines into commands, and the spellings of a header."""

import re
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from thermorig.sim_hardware.instruments.scpi.errors import Error

_QUOTED = r""""[^"]*"|'[^']*'"""
_UNIT = re.compile(rf"""(?:{_QUOTED}|[^;"'])*""")
_PARAMETER = re.compile(rf"""(?:{_QUOTED}|\([^()]*\)|[^,"'()])*""")
_HEADER = re.compile(r"(\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(\??)(?=\s|$)", re.IGNORECASE)
_NODE = re.compile(r"(\[?):?([*\w]+):?\]?")
_UNPRINTABLE = re.compile(r"[^\t\r -~]")


class Command(NamedTuple):
    header: str
    """From the root and in capitals, ending in "?" if it is a query."""
    parameters: tuple[str, ...]


@lru_cache(maxsize=256)
def parse_line(line: bytes) -> tuple[Command | Error, ...]:
    """The commands of a line, as far as the first that is malformed."""
    text = line.decode("latin-1")
    commands: list[Command | Error] = []
    path = ""
    for unit in _split(text, _UNIT, ";"):
        if unit == "":
            continue
        if unit is None or _UNPRINTABLE.search(unit):
            return (*commands, Error.SYNTAX if unit is None else Error.INVALID_CHARACTER)
        match = _HEADER.match(unit)
        if match is None:
            return (*commands, Error.SYNTAX)
        header = match[1].upper()
        if not header.startswith("*"):
            # Without a leading colon, a header carries on from the branch of the one before.
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        rest = unit[match.end() :].strip()
        parameters = _split(rest, _PARAMETER, ",") if rest else []
        if not all(parameters):
            return (*commands, Error.MALFORMED_LIST if "(@" in rest else Error.SYNTAX)
        commands.append(Command(header + match[2], tuple(filter(None, parameters))))
    return tuple(commands)


def _split(text: str, piece: re.Pattern[str], separator: str) -> list[str | None]:
    """None stands for a rest that is malformed, such as one with an unclosed quote."""
    pieces: list[str | None] = []
    position = 0
    while position <= len(text):
        match = piece.match(text, position)
        if match is None or text[match.end() : match.end() + 1] not in ("", separator):
            return [*pieces, None]
        pieces.append(match[0].strip(" \t\r"))
        position = match.end() + 1
    return pieces


def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


@cache
def spellings(pattern: str) -> tuple[str, ...]:
    """Every header that a manual's pattern, such as `[SENSe:]VOLTage[:DC]:NPLC?`, stands for."""
    choices = [
        {short_form(node), node.upper()} | ({""} if optional else set())
        for optional, node in _NODE.findall(pattern)
    ]
    query = "?" if pattern.endswith("?") else ""
    return tuple(":".join(filter(None, nodes)) + query for nodes in product(*choices))


def block(data: str) -> str:
    """A definite-length block."""
    length = str(len(data))
    return f"#{len(length)}{length}{data}"

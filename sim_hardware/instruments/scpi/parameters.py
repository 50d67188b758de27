"""Reading the parameters of a SCPI command."""

import re
from collections.abc import Sequence
from functools import lru_cache

from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.syntax import short_form

Parameters = tuple[str, ...]
ChannelList = tuple[tuple[int, int], ...]
"""The first and last channel of each entry."""

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(E[+-]?\d+)?", re.IGNORECASE)
_ENTRY = re.compile(r"\s*(\d{1,5})\s*(?::\s*(\d{1,5})\s*)?")


def expect(parameters: Parameters, least: int, most: int | None = None) -> Parameters:
    """Check their number, and fill in those left out as "DEF"."""
    most = least if most is None else most
    if len(parameters) < least:
        raise ScpiError(Error.MISSING_PARAMETER)
    if len(parameters) > most:
        raise ScpiError(Error.EXTRA_PARAMETER)
    return parameters + ("DEF",) * (most - len(parameters))


def only(parameters: Parameters) -> str:
    return expect(parameters, 1)[0]


def is_word(text: str, *mnemonics: str) -> bool:
    return any(text.upper() in (short_form(each), each.upper()) for each in mnemonics)


def choice(text: str, *mnemonics: str, default: str | None = None) -> str:
    """The short form of the one that is named."""
    if default is not None and is_word(text, "DEFault"):
        return default
    for mnemonic in mnemonics:
        if is_word(text, mnemonic):
            return short_form(mnemonic)
    raise ScpiError(Error.ILLEGAL_VALUE)


def switch(text: str) -> bool:
    return choice(text, "ON", "1", "OFF", "0") in ("ON", "1")


def number(text: str, low: float, high: float, default: float | None = None) -> float:
    if is_word(text, "MINimum"):
        return low
    if is_word(text, "MAXimum"):
        return high
    if default is not None and is_word(text, "DEFault"):
        return default
    if not _NUMBER.fullmatch(text):
        raise ScpiError(Error.DATA_TYPE)
    if not low <= float(text) <= high:
        raise ScpiError(Error.OUT_OF_RANGE)
    return float(text)


def step_up(text: str, steps: Sequence[float], default: float | None = None) -> float:
    """The lowest of the ascending steps that reaches the number, as for a range."""
    wanted = number(text, 0.0, steps[-1], default)
    return next(step for step in steps if step >= wanted)


def one_of(text: str, numbers: Sequence[int], default: int | None = None) -> int:
    value = number(text, min(numbers), max(numbers), default)
    if value not in numbers:
        raise ScpiError(Error.ILLEGAL_VALUE)
    return int(value)


def split_channels(parameters: Parameters) -> tuple[Parameters, ChannelList | None]:
    """Take a channel list off the end, if there is one."""
    if parameters and parameters[-1].startswith("("):
        return parameters[:-1], channel_list(parameters[-1])
    return parameters, None


@lru_cache(maxsize=256)
def channel_list(text: str) -> ChannelList:
    if not (text.startswith("(@") and text.endswith(")")):
        raise ScpiError(Error.MALFORMED_LIST)
    entries = []
    for entry in text[2:-1].split(",") if text[2:-1].strip() else ():
        match = _ENTRY.fullmatch(entry)
        if match is None:
            raise ScpiError(Error.MALFORMED_LIST)
        entries.append((int(match[1]), int(match[2] or match[1])))
    return tuple(entries)

"""The settings of a serial line, as they follow its address: `?baud=9600&parity=E`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

CHOICES: Mapping[str, Sequence[str]] = {
    "parity": ("N", "E", "O"),
    "bits": ("7", "8"),
    "stop": ("1", "2"),
    "flow": ("none", "xonxoff", "rtscts", "dtrdsr"),
}


@dataclass(frozen=True)
class SerialLine:
    baud: int = 9600
    parity: str = "N"
    bits: int = 8
    stop: int = 1
    flow: str = "none"


def parse_line(
    written: str, usual: SerialLine, choices: Mapping[str, Sequence[str]] = CHOICES
) -> SerialLine:
    """`usual`, with the settings that are written. Raises ValueError, with the likely fix."""
    given: dict[str, str] = {}
    for setting in filter(None, written.split("&")):
        key, _, value = setting.partition("=")
        if key != "baud" and key not in choices:
            raise ValueError(f"there is no setting {key!r}; use {_listed(['baud', *choices])}")
        if key in given:
            raise ValueError(f"give {key} only once")
        given[key] = value = value.upper() if key == "parity" else value.lower()
        if key == "baud":
            if not (value.isdecimal() and len(value) < 9 and 50 <= int(value) <= 4_000_000):
                raise ValueError("baud must be a rate such as 9600 or 19200")
        elif value not in choices[key]:
            raise ValueError(f"{key} must be {_listed(choices[key], 'or')}")
    return replace(
        usual,
        baud=int(given.get("baud", usual.baud)),
        parity=given.get("parity", usual.parity),
        bits=int(given.get("bits", usual.bits)),
        stop=int(given.get("stop", usual.stop)),
        flow=given.get("flow", usual.flow),
    )


def _listed(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}"

"""The SCPI that a bench file holds. A value reaches an instrument only as a formatted number."""

import math
import re

from thermorig.drivers.errors import RefusedError

_LONGEST = 500
_PLACEHOLDER = re.compile(r"\{value(?::\.(\d)f)?\}")
_SELECTION = re.compile(r":?INST(?:RUMENT)?(?::N?SEL(?:ECT)?)?", re.IGNORECASE)


def check_command(text: str) -> None:
    """Raises ValueError, with the likely fix, as the other checks do."""
    if any(header.endswith("?") for header in _headers(text)):
        raise ValueError(f"'{text}' holds a query, whose answer nothing would read. Remove it.")


def check_query(text: str) -> None:
    """Reading must move nothing, so the only command allowed is one that picks an output."""
    *before, last = _headers(text)
    if not last.endswith("?"):
        raise ValueError(f"'{text}' should end in a query, such as \"MEAS:VOLT?\".")
    for header in before:
        if not (header.endswith("?") or _SELECTION.fullmatch(header)):
            raise ValueError(
                f"'{header}' is a command, and reading must move nothing. Use `setup`."
            )


def check_template(text: str, *, is_bit: bool) -> None:
    check_command(text)
    found, rest = _PLACEHOLDER.findall(text), _PLACEHOLDER.sub("", text)
    if len(found) != 1 or "{" in rest or "}" in rest:
        example = "OUTP {value}" if is_bit else "VOLT {value:.3f}"
        raise ValueError(f'should hold the value once, like "{example}".')
    if not is_bit and not found[0]:
        raise ValueError("should say how many decimals the instrument keeps, like {value:.3f}.")


def fill(template: str, value: float) -> tuple[str, float, float]:
    """The command, the number as it stands there, and the size of its last digit."""
    if not math.isfinite(value):
        raise RefusedError(f"{value} can't be written with {template}")
    match = _PLACEHOLDER.search(template)
    assert match, template
    decimals = int(match[1] or 0)
    number = f"{value:z.{decimals}f}"
    command = template[: match.start()] + number + template[match.end() :]
    return command, float(number), 10.0**-decimals


def _headers(text: str) -> list[str]:
    if not (text.isascii() and text.isprintable() and 0 < len(text.strip()) <= _LONGEST):
        raise ValueError(f"should be one line of plain ASCII, of up to {_LONGEST} characters.")
    units = re.sub(r""""[^"]*"|'[^']*'""", "", text).split(";")
    return [unit.split()[0] for unit in units if unit.strip()] or [""]

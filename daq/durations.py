"""Durations as people write them: `90s`, `20 min`, `1h30min`, `6 d`."""

import math
import re

from thermorig.daq.units import parse_decimal

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        0.001: "ms",
        1: "s sec secs second seconds",
        60: "m min mins mn minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
        604800: "w week weeks",
    }.items()
    for spelling in spellings.split()
}
_PART = re.compile(r"(\d+(?:[.,]\d+)?|\.\d+)\s*([a-z]+)\s*")
LONGEST_S = 10 * 366 * 86400


def parse_duration(written: object) -> float:
    """Seconds. A bare number is taken as seconds, and `500 W` is never weeks."""
    seconds = math.nan
    if isinstance(written, int | float) and not isinstance(written, bool):
        seconds = float(max(min(written, LONGEST_S + 1), -1))
    elif isinstance(written, str) and len(written) < 100 and not re.search(r"[\d\s]W\b", written):
        text = written.strip().lower()
        parts = _PART.findall(text)
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            seconds = parse_decimal(text)
        elif parts and not _PART.sub("", text) and all(unit in _SECONDS for _, unit in parts):
            seconds = sum(parse_decimal(n) * _SECONDS[unit] for n, unit in parts)
    if not seconds >= 0:
        raise ValueError(
            f"{written!r:.60} is not a duration. Write it like '90s', '20 min' or '6 d'."
        )
    if seconds > LONGEST_S:
        raise ValueError(f"{written!r} is longer than the limit of 10 years.")
    return seconds


def format_duration(seconds: float) -> str:
    """The two largest units: `1 h 12 min`."""
    if not 60 <= seconds < math.inf:
        return f"{seconds:.3g} s"
    rest = round(seconds)
    parts: list[tuple[int, str]] = []
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min"), (1, "s")):
        count, rest = divmod(rest, size)
        if count or parts:
            parts.append((count, unit))
    return " ".join(f"{count} {unit}" for count, unit in parts[:2] if count)

"""Units, through pint. Used while loading a file, never during a scan."""

import math
import re
from functools import cache
from typing import Any

from thermorig.daq.errors import closest

_COMMON = ("°C", "K", "W", "W/m²", "m³/h", "m/s", "kg/h", "Pa", "V", "mA", "%", "kWh", "MJ", "s")
_MISTAKES = {"C": "°C", "F": "°F", "Kwh": "kWh", "KWh": "kWh", "kwh": "kWh", "w": "W", "v": "V"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# pint evaluates what it parses, so digits may only be small exponents or the 1 of `1/s`.
_SPELLING = re.compile(r"(?:1/)?(?:[^\W\d_]|[°%/()·. *_-]|(?<![\d^*])\^-?\d(?![\d^]))*")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _parse(unit: str) -> Any:
    text = unit.replace("º", "°").replace("Nm³", "m³").replace("Nm3", "m³").replace("**", "^")
    text = re.sub(r"(?<=[a-zA-Z])(-?[1-4])\b", r"^\1", re.sub(r"%\s*(RH|HR)", "%", text))
    try:
        if unit in _MISTAKES or len(unit) > 40 or not _SPELLING.fullmatch(text):
            raise ValueError(unit)
        return _registry().Unit(text.replace(".", "*"))
    except Exception:  # pint's parser lets through whatever its tokenizer raises
        guess = _MISTAKES.get(unit) or closest(unit, _COMMON)
        fix = f"Did you mean '{guess}'?" if guess else "Write it like '°C', 'W/m²' or 'm³/h'."
        raise ValueError(f"'{unit}' is not a unit we know. {fix}") from None


def check_unit(unit: str) -> str:
    if unit and unit not in _COMMON:
        _parse(unit)
    return unit


def convert(value: float, unit: str, to: str) -> float:
    if unit == to:
        return value
    source, target = _parse(unit), _parse(to)
    try:
        return float(_registry().Quantity(value, source).to(target).magnitude)
    except TypeError:  # the base of pint's errors of dimension
        raise ValueError(f"'{unit}' can't be converted to '{to}'.") from None


def factor(unit: str, to: str) -> float:
    """For a difference, where 1 °C is 1 K."""
    return float(f"{convert(1.0, unit, to) - convert(0.0, unit, to):.12g}")


def product(unit: str, operator: str, other: str) -> str:
    """The unit of a product (`*`) or a quotient (`/`) of differences."""
    left, right = (f"({u.replace('°C', 'K')})" if u else "dimensionless" for u in (unit, other))
    return f"{left}{operator}{right}"


def split_quantity(written: object) -> tuple[float, str]:
    """`"2,5 kW"` is `(2.5, "kW")`; a bare number has no unit."""
    match = None if isinstance(written, bool) else _QUANTITY.fullmatch(str(written)[:100])
    number = float(match[1].replace(",", ".")) if match else math.nan
    if not match or not math.isfinite(number):
        raise ValueError(f"{written!r} is not a number.")
    return number, match[2]


def parse_quantity(written: object, unit: str) -> float:
    """A number in `unit`, which it is taken to have unless it names another."""
    number, given = split_quantity(written)
    return convert(number, given, unit) if given else number

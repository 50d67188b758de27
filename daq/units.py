"""Units, through pint. Used while loading a file, never during a scan."""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from thermorig.daq.errors import closest

_COMMON = ("°C", "K", "W", "W/m²", "m³/h", "m/s", "kg/h", "Pa", "V", "mA", "%", "kWh", "MJ", "s")
_MISTAKES = {"C": "°C", "F": "°F", "Kwh": "kWh", "KWh": "kWh", "kwh": "kWh", "w": "W", "v": "V"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_THOUSANDS = re.compile(r"(?<![\d.,])([1-9]\d{0,2}),(\d{3})(?!\d)")
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_HIGHEST_POWER = 12
# pint evaluates what it parses, so digits may only be small exponents or the 1 of `1/s`.
_SPELLING = re.compile(r"(?:[^\W\d_]|[°%/()·. *_-]|(?<![^(])1/|(?<![\d^*])\^-?\d(?![\d^]))*")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _parse(unit: str) -> Any:
    try:
        if unit in _MISTAKES or len(unit) > 100 or not _SPELLING.fullmatch(text := _respelt(unit)):
            raise ValueError(unit)
        powers = _registry().parse_units_as_container(text)
        if any(abs(power) > _HIGHEST_POWER for power in powers.values()):
            raise ValueError(unit)
        return _registry().Unit(powers)
    except Exception:  # pint's parser lets through whatever its tokenizer raises
        guess = _MISTAKES.get(unit) or closest(unit, _COMMON)
        fix = f"Did you mean '{guess}'?" if guess else "Write it like '°C', 'W/m²' or 'm³/h'."
        raise ValueError(f"'{unit}' is not a unit we know. {fix}") from None


def _respelt(unit: str) -> str:
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)}", unit)
    text = re.sub(r"%\s*(RH|HR)", "%", text.replace("º", "°").replace("**", "^"))
    text = re.sub(r"(?<=[a-zA-Z])(-?[1-4])(?!\d)", r"^\1", text).replace("Nm^3", "m^3")
    text = re.sub(r"(?<=\d)(?=[^\W\d]|°)|\.", "*", text)
    # Whoever writes W/m²K means both under the stroke.
    return re.sub(r"/([^/()]+)(?=$|\))", r"/(\1)", text)


def check_unit(unit: str) -> str:
    if unit and unit not in _COMMON:
        _parse(unit)
    return unit


def convert(value: float, unit: str, to: str) -> float:
    if unit == to:
        return value
    source, target = _parse(unit), _parse(to)
    try:
        converted = float(_registry().Quantity(value, source).to(target).magnitude)
    except (TypeError, ArithmeticError):  # pint's errors of dimension are TypeErrors
        converted = math.nan
    if not math.isfinite(converted):
        raise ValueError(f"'{unit}' can't be converted to '{to}'.")
    return converted


def factor(unit: str, to: str) -> float:
    """For a difference, where 1 °C is 1 K."""
    span = 1e6  # so that the 273.15 of a temperature costs no digits
    return float(f"{(convert(span, unit, to) - convert(0.0, unit, to)) / span:.12g}")


def ratio(powers: Mapping[str, int]) -> float | None:
    """The number that a product of units comes to, as differences; None if a dimension is left."""
    total = _registry().Quantity(1.0)
    try:
        for unit, power in powers.items():
            one, zero = (_registry().Quantity(number, _parse(unit)) for number in (1.0, 0.0))
            total *= (one - zero) ** power
        return float(total.to("dimensionless").magnitude)
    except (TypeError, ArithmeticError):
        return None


def product(unit: str, operator: str, other: str) -> str:
    """The unit of a product (`*`) or a quotient (`/`) of differences."""
    left, right = (f"({u.replace('°C', 'K')})" if u else "dimensionless" for u in (unit, other))
    return f"{left}{operator}{right}"


def parse_decimal(text: str) -> float:
    """With a decimal point or comma, unless the comma could be one of thousands."""
    if parts := _THOUSANDS.search(text):
        whole, rest = parts.groups()
        raise ValueError(f"'{text}' can be read two ways. Write {whole}{rest} or {whole}.{rest}.")
    return float(text.replace(",", "."))


def split_quantity(written: object) -> tuple[float, str]:
    """`"2,5 kW"` is `(2.5, "kW")`; a bare number has no unit."""
    text = str(written)
    match = None if isinstance(written, bool) or len(text) > 100 else _QUANTITY.fullmatch(text)
    number = parse_decimal(match[1]) if match else math.nan
    if not match or not math.isfinite(number):
        raise ValueError(f"{written!r:.60} is not a number.")
    return number, match[2]


def parse_quantity(written: object, unit: str) -> float:
    """A number in `unit`, which it is taken to have unless it names another."""
    number, given = split_quantity(written)
    return convert(number, given, unit) if given else number

"""What `--vary` says: a name, and a list or range of values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.units import parse_decimal, split_quantity

MOST_CASES = 10_000
FILE_AXES = ("weather", "faults")
_WITHOUT_DECIMALS = (*FILE_AXES, "seed", "start", "sim.start")
_RANGE = re.compile(r"(.+?)\.\.([^:]+)(?::(.+))?")
_WHOLE = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class Axis:
    name: str
    values: tuple[str, ...]
    """As `--set` would take them."""


def parse_axes(written: Sequence[str]) -> list[Axis]:
    axes: dict[str, Axis] = {}
    for each in written:
        name, equals, text = (part.strip() for part in each.partition("="))
        try:
            if not name or not equals:
                raise ValueError("write it as NAME=1,2,4 or NAME=10..20:5.")
            if name in axes:
                raise ValueError(f"{name} is varied twice. Give all its values in one list.")
            axes[name] = Axis(name, _values(name, text))
        except ValueError as error:
            raise InputError(f"--vary {each}: {error}") from None
    return list(axes.values())


def _values(name: str, text: str) -> tuple[str, ...]:
    items = [item.strip() for item in text.removesuffix(";").split(";" if ";" in text else ",")]
    if not all(items):
        raise ValueError("a value is missing.")
    if name not in _WITHOUT_DECIMALS:
        if ";" in text:
            items = [re.sub(r"\d+,\d+", lambda n: repr(parse_decimal(n[0])), i) for i in items]
        elif _may_have_decimal_commas(text, items):
            raise ValueError(
                "a comma here may be a decimal one, or may part two values. Write decimals with a "
                "point and the values in order (0.5,1,1.5), or use semicolons: '0,5;1;1,5'."
            )
    if name not in FILE_AXES:
        items = [value for item in items for value in _expand(item)]
    if repeated := [item for item, count in Counter(items).items() if count > 1]:
        raise ValueError(f"'{repeated[0]}' is there twice.")
    return tuple(items)


def _may_have_decimal_commas(text: str, items: list[str]) -> bool:
    """`1,2,4` is three values. What is odd as a list, such as `0,5,1` or `1,5h,2h`, is not."""
    if not re.search(r"\d,\d", text):
        return False
    if ".." in text or re.search(r",\s|,0\d|[a-zA-Z]\d+,\d", text):
        return True
    joinable = [b for a, b in pairwise(items) if _WHOLE.fullmatch(a) and re.match(r"\d", b)]
    if not joinable or re.search(r"\d\.\d", text):  # whoever writes a point has no decimal comma
        return False
    if any(not re.fullmatch(r"\d+", item) for item in joinable):
        return True
    numbers = [int(item) for item in items if _WHOLE.fullmatch(item)]
    return sorted(set(numbers)) not in (numbers, numbers[::-1])


def _expand(item: str) -> list[str]:
    if ".." not in item:
        return [item]
    if "..." in item or not (found := _RANGE.fullmatch(item)):
        raise ValueError(f"write the range '{item}' as FIRST..LAST:STEP.")
    parts = [part for part in found.groups() if part]
    numbers, units = zip(*map(split_quantity, parts), strict=True)
    named = set(units) - {""}
    if len(named) > 1 and all(units):
        try:
            sizes_s = {unit: parse_duration(f"1 {unit}") for unit in named}
        except ValueError:
            raise ValueError(f"write all of '{item}' in one unit.") from None
        unit = min(sizes_s, key=sizes_s.__getitem__)
        numbers = tuple(round(parse_duration(part) / sizes_s[unit], 9) for part in parts)
    elif len(named) > 1 or (named and not all(units)):
        raise ValueError(f"give each number of '{item}' its unit.")
    else:
        unit = units[0]
    first, last, step = (Decimal(repr(number)) for number in (*numbers, 1)[:3])
    if step <= 0 or last < first:
        raise ValueError(f"the range '{item}' should go upwards, by a step above 0.")
    if (steps := (last - first) / step) >= MOST_CASES:
        raise ValueError(f"'{item}' goes past the limit of {MOST_CASES:,} cases.")
    if steps % 1:
        raise ValueError(f"steps of {step.normalize():f} miss the end. Write FIRST..LAST:STEP.")
    return [f"{(first + n * step).normalize():f}{unit}" for n in range(int(steps) + 1)]

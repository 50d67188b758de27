"""The operators and functions without memory, for single values and for whole columns."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import nan
from typing import Any

import numpy as np

from thermorig.daq.expressions import air


@dataclass(frozen=True)
class Function:
    scalar: Callable[..., float]
    vector: Callable[..., Any]
    arguments: tuple[int, int] = (1, 1)
    """The fewest and the most."""
    in_plc: bool = True


def _guarded(function: Callable[..., Any]) -> Callable[..., float]:
    """Outside its domain, or given an unknown, a function is unknown."""

    def call(*values: float) -> float:
        try:
            result = float(function(*values)) if all(map(math.isfinite, values)) else nan
        except (ArithmeticError, ValueError):
            return nan
        return result if result - result == 0.0 else nan

    return call


def _finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, nan)


def _plain(
    scalar: Callable[..., Any],
    vector: Callable[..., Any],
    arguments: tuple[int, int] = (1, 1),
    *,
    in_plc: bool = True,
) -> Function:
    def on_columns(*columns: Any) -> Any:
        unknown = reduce(operator.add, (0.0 * np.asarray(column) for column in columns))
        return _finite(vector(*columns)) + unknown

    return Function(_guarded(scalar), on_columns, arguments, in_plc)


def _air(formula: Callable[..., Any], fewest: int, most: int) -> Function:
    return _plain(np.errstate(all="ignore")(formula), formula, (fewest, most), in_plc=False)


def _stack(columns: Sequence[Any]) -> Any:
    return np.stack(np.broadcast_arrays(*columns))


def _across(scalar: Callable[..., float], vector: Callable[..., Any]) -> Function:
    return _plain(lambda *v: scalar(v), lambda *c: vector(_stack(c), axis=0), (1, 10_000))


def _skipping(scalar: Callable[..., float], vector: Callable[..., Any]) -> Function:
    def on_values(*values: float) -> float:
        good = [value for value in values if value == value]
        return scalar(good) if good else nan

    def on_columns(*columns: Any) -> Any:
        stacked = _stack(columns)
        none_left = np.isnan(stacked).all(axis=0)
        return np.where(none_left, nan, vector(np.where(none_left, 0.0, stacked), axis=0))

    return Function(on_values, on_columns)


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


def _deviation(values: Sequence[float]) -> float:
    mean = _mean(values)
    return math.sqrt(_mean([(value - mean) * (value - mean) for value in values]))


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    if not xs[0] <= x <= xs[-1]:
        return nan
    i = min(bisect_right(xs, x), len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


def _first_true(*conditions: float) -> float:
    """Its place, counted from 1; 0 if an unknown comes before it."""
    place = 1.0
    for condition in conditions:
        if condition:
            return place if condition == 1.0 else 0.0
        place += 1.0
    return place


TEMPLATES = {
    "Lt": "1.0 if {0} < {1} else 0.0 if {0} >= {1} else nan",
    "LtE": "1.0 if {0} <= {1} else 0.0 if {0} > {1} else nan",
    "Gt": "1.0 if {0} > {1} else 0.0 if {0} <= {1} else nan",
    "GtE": "1.0 if {0} >= {1} else 0.0 if {0} < {1} else nan",
    "Eq": "1.0 if {0} == {1} else 0.0 if {0} < {1} or {0} > {1} else nan",
    "NotEq": "0.0 if {0} == {1} else 1.0 if {0} < {1} or {0} > {1} else nan",
    "Div": "{0} / {1} if {1} else nan",
    "And": "0.0 if {0} == 0.0 or {1} == 0.0 else {0} * {1}",
    "Or": "1.0 if {0} == 1.0 or {1} == 1.0 else {0} + {1}",
    "If": "{1} if {0} == 1.0 or {1} == {2} else {2} if {0} == 0.0 else nan",
    "Only": "{0} if {1} == 1.0 else nan",
    "Bad": "0.0 if {0} == {0} else 1.0",
    "Finite": "{0} if {0} - {0} == 0.0 else nan",
    "Known": "{0} if {0} == {0} else {1}",
}
"""The commonest operators on single values, as text, so that a program can hold them in place."""


def _templated(name: str, vector: Callable[..., Any]) -> dict[str, Function]:
    text = f"lambda a, b=nan, c=nan: {TEMPLATES[name].format('a', 'b', 'c')}"
    return {name: Function(eval(text, {"nan": nan}), vector)}


def _compare(name: str, vector: Callable[..., Any]) -> dict[str, Function]:
    return _templated(name, lambda a, b: np.where(np.isnan(a) | np.isnan(b), nan, vector(a, b)))


FUNCTIONS = {
    "abs": Function(abs, np.abs),
    "sqrt": _plain(math.sqrt, np.sqrt),
    "exp": _plain(math.exp, np.exp),
    "log": _plain(math.log, np.log),
    "log10": _plain(math.log10, np.log10),
    "sin": _plain(math.sin, np.sin),
    "cos": _plain(math.cos, np.cos),
    "tan": _plain(math.tan, np.tan),
    "asin": _plain(math.asin, np.arcsin),
    "acos": _plain(math.acos, np.arccos),
    "atan": _plain(math.atan, np.arctan),
    "floor": _plain(math.floor, np.floor, in_plc=False),
    "clip": _plain(lambda x, low, high: min(max(x, low), high), np.clip, (3, 3)),
    "min": _across(min, np.min),
    "max": _across(max, np.max),
    "sum": _across(sum, np.sum),
    "mean": _across(_mean, np.mean),
    "std": _across(_deviation, np.std),
    "air_density": _air(air.density, 1, 2),
    "air_cp": Function(air.heat_capacity, air.heat_capacity, (0, 1), in_plc=False),
    "saturation_pressure": _air(air.saturation_pressure, 1, 1),
    "ice_pressure": _air(air.ice_pressure, 1, 1),
    "dew_point": _air(air.dew_point, 2, 2),
    "humidity_ratio": _air(air.humidity_ratio, 2, 3),
}

GROUPS = {
    "min": _skipping(min, np.nanmin),
    "max": _skipping(max, np.nanmax),
    "mean": _skipping(_mean, np.nanmean),
    "std": _skipping(_deviation, np.nanstd),
    "sum": FUNCTIONS["sum"],  # without a member it would be wrong, not just less sure
}

_OPERATORS = {
    **_compare("Lt", np.less),
    **_compare("LtE", np.less_equal),
    **_compare("Gt", np.greater),
    **_compare("GtE", np.greater_equal),
    **_compare("Eq", np.equal),
    **_compare("NotEq", np.not_equal),
    **_templated("Div", lambda a, b: np.where(b, np.divide(a, b), nan)),
    **_templated("And", lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b)),
    **_templated("Or", lambda a, b: np.where((a == 1) | (b == 1), 1.0, a + b)),
    **_templated("If", lambda c, a, b: np.where((c == 1) | (a == b), a, np.where(c == 0, b, nan))),
    **_templated("Only", lambda x, c: np.where(c == 1, x, nan)),
    **_templated("Bad", lambda x: np.isnan(x) * 1.0),
    **_templated("Finite", _finite),
    **_templated("Known", lambda x, fallback: np.where(np.isnan(x), fallback, x)),
    "Mod": _plain(operator.mod, np.mod),
    "Pow": _plain(math.pow, np.float_power),
    "State": Function(
        lambda x, count: x if 0.0 <= x < count and x % 1.0 == 0.0 else nan,
        lambda x, count: np.where((x >= 0) & (x < count) & (np.mod(x, 1) == 0), x, nan),
    ),
    "Interp": Function(_interpolate, lambda x, xs, ys: np.interp(x, xs, ys, nan, nan)),
    "FirstTrue": Function(_first_true, np.vectorize(_first_true, otypes=[float])),
    "Pick": Function(
        lambda place, *values: float(values[int(place)]),
        lambda place, *values: np.choose(np.asarray(place, dtype=int), values),
    ),
}

_ALL = {**FUNCTIONS, **_OPERATORS, **{f"group_{name}": group for name, group in GROUPS.items()}}
ON_VALUES = {name: function.scalar for name, function in _ALL.items()}
ON_COLUMNS = {name: function.vector for name, function in _ALL.items()}

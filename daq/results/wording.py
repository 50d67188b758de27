"""An estimate in words, with no more digits than it deserves."""

import math
from collections.abc import Iterable

from thermorig.daq.results.uncertainty import Estimate

_MOST_DECIMALS = 6


def _decimals(estimate: Estimate) -> int:
    """Two significant digits of the uncertainty (GUM 7.2.6), or with none, three of the value."""
    if estimate.uncertainty > 1e-4 * abs(estimate.value):
        return max(1 - math.floor(math.log10(estimate.uncertainty)), 0)
    if estimate.value == round(estimate.value):
        return 0
    return max(2 - math.floor(math.log10(abs(estimate.value))), 0)


def figures(estimate: Estimate, among: Iterable[Estimate] = ()) -> tuple[str, str, str]:
    """The value, its uncertainty and its worst case. The last two are empty if it has none."""
    if math.isnan(estimate.value):
        return "no data", "", ""
    known = [each for each in (estimate, *among) if not math.isnan(each.value)]
    digits = _decimals(max(known, key=lambda e: (e.uncertainty, e.value % 1 > 0, abs(e.value))))
    power = 0
    if digits > _MOST_DECIMALS:  # nobody can count such zeros: each goes its own way
        digits = _decimals(estimate)
    if digits > _MOST_DECIMALS:
        power = math.floor(math.log10(max(abs(estimate.value), estimate.uncertainty)))

    def written(number: float) -> str:
        scaled = round(number / 10.0**power, digits + power) + 0.0
        return f"{scaled:.{digits + power}f}" + (f"e{power}" if power else "")

    if not estimate.uncertainty > 0:
        return written(estimate.value), "", ""
    # Beside a far larger one, an uncertainty would round to zero and claim to be exact.
    expanded, worst = (max(e, 10**-digits) for e in (estimate.uncertainty, estimate.worst_case))
    return written(estimate.value), written(expanded), written(worst)


def format_estimate(estimate: Estimate, among: Iterable[Estimate] = ()) -> str:
    """`2.31 ± 0.04`, without its unit. `among` others of its row, it takes their decimals."""
    row = list(among)
    value, uncertainty, _ = figures(estimate, row)
    figure = f"{value} ± {uncertainty}" if uncertainty else value
    return figure + own_unit(estimate, (each.unit for each in row))


def own_unit(estimate: Estimate, beside: Iterable[str]) -> str:
    """To follow the figure where its row has another: a revised bench may change a result's."""
    is_plain = math.isnan(estimate.value) or all(unit == estimate.unit for unit in beside)
    return "" if is_plain else f" {estimate.unit or '(no unit)'}"


def format_coverage(coverage: float) -> str:
    """Rounded down, so that a gap never shows as 100 %."""
    return f"{math.floor(coverage * 1000 + 1e-6) / 10:g} %"

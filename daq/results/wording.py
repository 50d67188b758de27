"""An estimate in words, with no more digits than it deserves."""

import math
from collections.abc import Iterable

from thermorig.daq.results.uncertainty import Estimate


def decimals(estimate: Estimate) -> int:
    """Two significant digits of the uncertainty (GUM 7.2.6), or with none, three of the value."""
    if estimate.uncertainty > 1e-4 * abs(estimate.value):
        return min(max(1 - math.floor(math.log10(estimate.uncertainty)), 0), 9)
    if estimate.value == round(estimate.value):
        return 0
    return min(max(2 - math.floor(math.log10(abs(estimate.value))), 0), 9)


def format_estimate(estimate: Estimate, among: Iterable[Estimate] = ()) -> str:
    """`2.31 ± 0.04`, without its unit. `among` others of its row, it takes their decimals."""
    if math.isnan(estimate.value):
        return "no data"
    known = [each for each in (estimate, *among) if not math.isnan(each.value)]
    digits = decimals(max(known, key=lambda e: (e.uncertainty, e.value % 1 > 0, abs(e.value))))
    value = f"{round(estimate.value, digits) + 0.0:.{digits}f}"
    return f"{value} ± {estimate.uncertainty:.{digits}f}" if estimate.uncertainty else value


def format_coverage(coverage: float) -> str:
    """Rounded down, so that a gap never shows as 100 %."""
    return f"{math.floor(coverage * 1000 + 1e-6) / 10:g} %"

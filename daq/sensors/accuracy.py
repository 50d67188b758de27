"""Declared accuracies, as the systematic errors that they allow."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from thermorig.daq.units import factor, split_quantity

Distribution = Literal["rectangular", "normal"]


@dataclass(frozen=True)
class ErrorSource:
    """One unknown error, the same for every reading of every variable that it affects."""

    name: str
    """What a budget calls it: a sensor's offset and gain share their sensor's name."""
    variables: tuple[str, ...]
    limit: float
    """A rectangular distribution's half-width, or two standard deviations of a normal one."""
    is_relative: bool = False
    distribution: Distribution = "rectangular"
    limits: Callable[[Any], Any] | None = None
    """Gives the limit at each value, where `limit` holds only over a range."""

    @property
    def deviation(self) -> float:
        return self.limit / (math.sqrt(3) if self.distribution == "rectangular" else 2.0)

    def limit_at(self, values: Any) -> Any:
        if self.limits:
            return self.limits(values)
        return self.limit * abs(values) if self.is_relative else self.limit

    def applied(self, values: Any, deviations: float) -> Any:
        """The values as they would read with this error."""
        if self.limits:
            return values + deviations * self.deviation * self.limits(values) / self.limit
        return values + deviations * self.deviation * (values if self.is_relative else 1.0)


def parse_accuracy(
    written: str, name: str, variables: tuple[str, ...], unit: str, distribution: Distribution
) -> list[ErrorSource]:
    """`"0.3 K"`, `"2 %"` of the reading, or `"0.5 % + 0.1 K"`. A bare number is in `unit`."""
    sources = []
    for term in re.split(r"(?<![eE])\+", written.replace("±", "").replace("+/-", "")):
        try:
            number, given = split_quantity(term)
        except ValueError:
            number, given = -1.0, ""
        if number < 0:
            raise ValueError(f"'{written}' is not an accuracy. Write '0.3 K' or '2 % + 0.1 K'.")
        is_relative = given == "%"
        limit = number / 100 if is_relative else number * factor(given or unit, unit)
        sources.append(ErrorSource(name, variables, limit, is_relative, distribution))
    return [source for source in sources if source.limit]

"""Combines independent errors by the GUM (JCGM 100:2008)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import isfinite
from typing import Any

import numpy as np

from thermorig.daq.sensors.accuracy import ErrorSource
from thermorig.daq.sensors.converter import Floats

PROBABILITY = 0.95
_TERMS, _PERIOD = 1000, 16.0
_FACTORS = np.linspace(1.55, 2.05, 51)


@dataclass(frozen=True)
class Estimate:
    value: float
    unit: str
    coverage: float
    """The share of the period that had the readings it needs. Gaps are left out, not filled."""
    standard_uncertainty: float = 0.0
    uncertainty: float = 0.0
    """Expanded: half the 95 % interval."""
    worst_case: float = 0.0
    """Every error at its limit, and all the same way."""
    budget: tuple[tuple[str, float], ...] = ()
    """Each source's share of the variance, largest first."""

    def as_json(self) -> dict[str, Any]:
        fields = {**vars(self), "budget": dict(self.budget)}
        return {
            k: None if isinstance(v, float) and not isfinite(v) else v for k, v in fields.items()
        }


def combine(cases: Floats, sources: Sequence[ErrorSource], unit: str, coverage: float) -> Estimate:
    """`cases` is the value, then the value with each source one deviation up and one down."""
    value = float(cases[0])
    if not isfinite(value):
        return Estimate(np.nan, unit, coverage, np.nan, np.nan, np.nan)
    up, down = np.abs(cases[1::2] - value), np.abs(cases[2::2] - value)
    # At the edge of a formula's domain, one side has to do.
    effects = np.where(
        np.isnan(up + down), np.fmax(up, down), np.abs(cases[1::2] - cases[2::2]) / 2
    )
    effects = np.where(effects > 1e-12 * abs(value), effects, 0.0)
    standard = float(np.sqrt(effects @ effects))
    if not standard:
        return Estimate(value, unit, coverage)
    shares: dict[str, float] = defaultdict(float)
    for source, effect in zip(sources, effects.tolist(), strict=True):
        if effect:
            shares[source.name] += (effect / standard) ** 2
    is_flat = np.array([source.distribution == "rectangular" for source in sources])
    worst = float(effects @ [source.limit / source.deviation for source in sources])
    factor = coverage_factor(effects[is_flat & (effects > 0)] / standard)
    budget = tuple(sorted(shares.items(), key=lambda share: -share[1]))
    return Estimate(value, unit, coverage, standard, factor * standard, worst, budget)


def coverage_factor(rectangular: Floats) -> float:
    """For 95 % of a sum of unit variance: rectangular parts of these deviations, the rest normal.

    Where one rectangular error dominates, k = 2 would reach past its limits (GUM G.6.5). So the
    distributions are convolved, as a Fourier series: k runs from 1.65 to 1.96.
    """
    frequencies, series = _fourier_series()
    normal_variance = max(1.0 - float(rectangular @ rectangular), 0.0)
    transform = np.exp(-normal_variance * frequencies**2 / 2)
    transform *= np.sinc(np.outer(rectangular, frequencies) * np.sqrt(3) / np.pi).prod(axis=0)
    return float(np.interp(PROBABILITY, 2 * _FACTORS / _PERIOD + series @ transform, _FACTORS))


@cache
def _fourier_series() -> tuple[Floats, Floats]:
    orders = np.arange(1.0, _TERMS + 1)
    frequencies = 2 * np.pi * orders / _PERIOD
    return frequencies, 2 / np.pi * np.sin(np.outer(_FACTORS, frequencies)) / orders

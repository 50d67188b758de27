"""A published figure beside the simulated one."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    quantity: str
    published: str
    simulated: str
    tolerance: str
    is_met: bool | None
    """None where the source gives nothing to hold it to."""
    was_fitted: bool = False
    """A value of the model was chosen by looking at this row."""
    reason: str = ""
    """For a miss."""


def within(
    quantity: str,
    published: float,
    simulated: float,
    tolerance: float,
    *,
    relative: bool = False,
    was_fitted: bool = False,
    reason: str = "",
) -> Row:
    """With `relative`, the tolerance is in per cent of the published value."""
    allowed = abs(published) * tolerance / 100 if relative else tolerance
    is_met = bool(abs(simulated - published) <= allowed)
    told = f"±{tolerance:g}{' %' if relative else ''}"
    return Row(quantity, f"{published:g}", f"{simulated:.4g}", told, is_met, was_fitted, reason)


def between(
    quantity: str,
    published: str,
    simulated: float,
    low: float,
    high: float,
    *,
    spec: str = ".4g",
    was_fitted: bool = False,
) -> Row:
    is_met = bool(low <= simulated <= high)
    return Row(
        quantity, published, f"{simulated:{spec}}", f"{low:g} to {high:g}", is_met, was_fitted
    )


def result_values(told: dict[str, Any], by: str) -> dict[str, dict[str, float]]:
    """Of a run's `--json`: by "day" or "step", then by name."""
    periods = told["results"][f"by_{by}"].items()
    return {period: {name: r["value"] for name, r in found.items()} for period, found in periods}

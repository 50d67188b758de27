"""A published figure beside the simulated one."""

from dataclasses import dataclass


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

"""One line of a run's event log."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Any

CAMPAIGN = "campaign"
"""The `who` of what a campaign does."""
TRANSITIONS = ("actuator", "output")
"""The kinds that tell of switching."""


@dataclass(frozen=True)
class Event:
    kind: str
    source: str
    """What it happened to: an actuator, a parameter, an instrument, a step."""
    message: str
    who: str = ""
    old: float = nan
    new: float = nan
    details: Mapping[str, Any] = field(default_factory=dict)
    at_s: float = 0.0
    """Seconds since the run's start. Until it is logged: relative to that moment."""

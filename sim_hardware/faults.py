"""What can be made to go wrong, and when."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

TargetType = Literal["instrument", "channel", "actuator"]

INSTRUMENT_KINDS = (
    "offline",
    "slow",
    "late",
    "garbage",
    "cut",
    "exception",
    "half_open",
    "reboot",
)
CHANNEL_KINDS = ("open", "stuck", "drift", "spike", "value", "garbage")
ACTUATOR_KINDS = ("jammed",)
KINDS: Mapping[TargetType, tuple[str, ...]] = {
    "instrument": INSTRUMENT_KINDS,
    "channel": CHANNEL_KINDS,
    "actuator": ACTUATOR_KINDS,
}
KINDS_NEEDING_VALUE = ("drift", "spike", "value")


class FaultError(ValueError):
    """A fault that can't be made on this rig. The message says why."""


@dataclass(frozen=True)
class Fault:
    """Active from `at_s` up to, but not at, `at_s + duration_s`. With no duration it stays."""

    at_s: float
    duration_s: float | None
    target: str
    kind: str
    value: float | None = None


def check_fault(fault: Fault, targets: Mapping[TargetType, Collection[str]]) -> TargetType:
    """Say what type of thing the fault strikes, or raise `FaultError`."""
    types = [type_ for type_ in KINDS if fault.target in targets[type_]]
    if not types:
        close = get_close_matches(fault.target, [n for names in targets.values() for n in names])
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise FaultError(f"No instrument, channel or actuator is called {fault.target!r}.{hint}")
    fitting = [type_ for type_ in types if fault.kind in KINDS[type_]]
    if not fitting:
        kinds = ", ".join(kind for type_ in types for kind in KINDS[type_])
        raise FaultError(f"{fault.target!r} has no fault {fault.kind!r}. Choose from: {kinds}.")
    _check_numbers(fault)
    return fitting[0]


def _check_numbers(fault: Fault) -> None:
    subject = f"The fault {fault.kind!r} on {fault.target!r}"
    if not all(0 <= seconds < math.inf for seconds in (fault.at_s, fault.duration_s or 0.0)):
        raise FaultError(f"{subject} needs a start and a duration of 0 s or more.")
    if fault.value is None:
        if fault.kind in KINDS_NEEDING_VALUE:
            raise FaultError(f"{subject} needs a value.")
    elif not math.isfinite(fault.value):
        raise FaultError(f"{subject} needs a finite value.")
    elif fault.kind in ("slow", "late") and fault.value <= 0:
        raise FaultError(f"{subject} needs a delay above 0 s as its value.")
    elif fault.kind == "exception" and fault.value not in range(1, 256):
        raise FaultError(f"{subject} needs an exception code from 1 to 255 as its value.")

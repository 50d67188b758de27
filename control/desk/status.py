"""How an experiment stands, as plain data. Times are seconds since 1970, on the run's clock."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from thermorig.daq.bench.schema import Priority

StateName = Literal["normal", "unacknowledged", "acknowledged", "returned", "shelved"]
"""`returned` has cleared before anyone acknowledged it."""
TO_ACKNOWLEDGE = ("unacknowledged", "returned")


class Reading(NamedTuple):
    value: float
    """NaN unless `quality` is "good"."""
    quality: str
    raw: float
    """NaN for what is not measured."""
    good_at: float
    """When it was last good; NaN if never."""


@dataclass(frozen=True)
class ActuatorStatus:
    value: float
    is_manual: bool
    is_interlocked: bool
    why: str
    """Such as "recharging, 1 h 12 min left"."""


@dataclass(frozen=True)
class AlarmStatus:
    name: str
    state: StateName
    is_active: bool
    priority: Priority
    message: str
    raised_at: float
    shelved_until: float | None

    @property
    def is_pressing(self) -> bool:
        return self.is_active and self.state != "shelved"


@dataclass(frozen=True)
class CampaignStatus:
    title: str
    state: str
    """running, paused, asking, finishing or done."""
    step: str
    waiting_for: str
    prompt: str
    failures: int
    least_left_s: float
    most_left_s: float
    """Infinite where a step has no timeout."""


@dataclass(frozen=True)
class Status:
    state: str
    """"running", until it is the final status of the run."""
    now: float
    scan_time: float | None
    readings: dict[str, Reading]
    """Every logged channel at `scan_time`, as the journal has it."""
    polled: dict[str, Reading]
    """Newer readings from the PLC, for display only."""
    settings: dict[str, float]
    """Parameters and modes, as last asked for."""
    actuators: dict[str, ActuatorStatus]
    alarms: list[AlarmStatus]
    """Those that are not normal, the most pressing first."""
    campaign: CampaignStatus | None
    events: int
    """Grows with each event."""
    speed: float | None
    """Simulated seconds per second; None on real hardware."""
    faults: list[str]
    """Those being simulated now, in words."""

    def newest(self, channel: str) -> Reading | None:
        return self.polled.get(channel) or self.readings.get(channel)

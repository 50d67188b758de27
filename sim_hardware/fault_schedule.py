"""Which faults are in force as simulated time passes."""

import math
from bisect import insort
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from thermorig.sim_hardware.faults import Fault, TargetType


@dataclass(eq=False)
class Episode:
    """A fault on the schedule."""

    fault: Fault
    target_type: TargetType
    struck_s: float | None = None
    """When a fault that happens only once did so."""

    @property
    def end_s(self) -> float:
        fault = self.fault
        if self.struck_s is not None:
            return math.nextafter(self.struck_s, math.inf)
        if fault.duration_s is not None:
            return fault.at_s + fault.duration_s
        return fault.at_s if fault.kind == "reboot" else math.inf


class FaultSchedule:
    def __init__(self) -> None:
        self._coming: list[Episode] = []
        self.active: list[Episode] = []

    def add(self, episode: Episode) -> None:
        insort(self._coming, episode, key=lambda coming: coming.fault.at_s)

    def clear(self) -> None:
        self._coming, self.active = [], []

    @property
    def due_s(self) -> float:
        """When the next fault starts or ends."""
        start_s = self._coming[0].fault.at_s if self._coming else math.inf
        return min([start_s, *(episode.end_s for episode in self.active)])

    def update(self, now_s: float) -> list[Episode]:
        """Bring `active` up to date. Returns those that began, even if they are over already."""
        begun = []
        while self._coming and self._coming[0].fault.at_s <= now_s:
            begun.append(self._coming.pop(0))
        self.active = [episode for episode in self.active + begun if episode.end_s > now_s]
        return begun

    def save(self) -> dict[str, Any]:
        return {
            "coming": [asdict(episode) for episode in self._coming],
            "active": [asdict(episode) for episode in self.active],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._coming, self.active = (
            [Episode(**saved | {"fault": Fault(**saved["fault"])}) for saved in state[group]]
            for group in ("coming", "active")
        )

"""What models have in common: actuators that move every second, and heat that moves in steps."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from thermorig.sim_hardware.models.info import ModelInfo


class Part(Protocol):
    def save(self) -> Any: ...

    def restore(self, state: Any) -> None: ...


class SteppedModel:
    """All state is in `parts`, in `signals` (running totals too) and in the two counters."""

    def __init__(
        self, info: ModelInfo, step: int, longest_step: float, parts: Mapping[str, Part]
    ) -> None:
        self.commands = dict.fromkeys(info.commands, 0.0)
        self.signals = dict.fromkeys(info.signals, 0.0)
        self.jammed: set[str] = set()
        self.actuators = info.actuators
        self.revision = 0
        self._parts = parts
        self._step = step
        self._substeps = math.ceil(step / longest_step)
        self._steps_taken = 0
        self._seconds_to_step = step

    def save(self) -> dict[str, Any]:
        return {
            "commands": dict(self.commands),
            "signals": dict(self.signals),
            "jammed": sorted(self.jammed),
            "revision": self.revision,
            "steps_taken": self._steps_taken,
            "seconds_to_step": self._seconds_to_step,
            "parts": {name: part.save() for name, part in self._parts.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        # In place, since the instruments hold on to these three.
        self.commands.update(state["commands"])
        self.signals.update(state["signals"])
        self.jammed.clear()
        self.jammed.update(state["jammed"])
        self.revision = state["revision"]
        self._steps_taken = state["steps_taken"]
        self._seconds_to_step = state["seconds_to_step"]
        for name, part in self._parts.items():
            part.restore(state["parts"][name])

    def _take_step(self) -> None:
        """For `tick` to call once it has counted `_seconds_to_step` down to zero."""
        self._seconds_to_step = self._step
        self._steps_taken += 1
        self._advance()
        self.revision += 1

    def _advance(self) -> None:
        """Move the heat by one step, and update `signals`."""
        raise NotImplementedError

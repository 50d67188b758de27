"""What models have in common: actuators that move every second, and heat that moves in steps."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.settings import ModelSettings


class Part(Protocol):
    def save(self) -> Any: ...

    def restore(self, state: Any) -> None: ...


class SteppedModel:
    """All state is in `parts`, in `signals` (running totals too) and in the two counters."""

    def __init__(
        self,
        info: ModelInfo,
        scene: Scene,
        settings: ModelSettings,
        longest_step: float,
        parts: Mapping[str, Part],
    ) -> None:
        self.commands = dict.fromkeys(info.commands, 0.0)
        self.signals = dict.fromkeys(info.signals, 0.0)
        self.jammed: set[str] = set()
        self.actuators = info.actuators
        self.revision = 0
        self._parts = parts
        self._step = step = settings.step
        self._substeps = math.ceil(step / longest_step)
        self._steps_taken = 0
        self._seconds_to_step = step
        own = [name for name in info.boundary if name in type(settings).model_fields]
        self.boundary = {name: float(getattr(settings, name)) for name in own}
        """The settings that a record can vary, as they stand now. Their signals follow them."""
        self._boundary_signals = info.boundary
        self._recorded = {n: each for n, each in (scene.boundary or {}).items() if n in own}
        self._switches = {name for name in own if isinstance(getattr(settings, name), bool)}
        self._follow_boundary()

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
        if self._recorded:
            self._follow_boundary()
        self._advance()
        self.revision += 1

    def _follow_boundary(self) -> None:
        for name, series in self._recorded.items():
            value = float(np.interp(self._steps_taken * self._step, *series))
            self.boundary[name] = float(value > 0.5) if name in self._switches else value
        for name, value in self.boundary.items():
            self.signals.update(dict.fromkeys(self._boundary_signals[name], value))

    def _advance(self) -> None:
        """Move the heat by one step, and update `signals`."""
        raise NotImplementedError

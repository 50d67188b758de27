"""A model that sees each command as its mean over a step. Any of them can be jammed."""

from collections.abc import Mapping

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.settings import ModelSettings
from thermorig.sim_hardware.models.stepped import Part, SteppedModel
from thermorig.sim_hardware.physics.actuators import Actuator


class CommandedModel(SteppedModel):
    def __init__(
        self,
        info: ModelInfo,
        scene: Scene,
        settings: ModelSettings,
        longest_step: float,
        parts: Mapping[str, Part],
    ) -> None:
        self._drives = {name: Actuator() for name in info.commands}
        drives = {f"command {name}": drive for name, drive in self._drives.items()}
        super().__init__(info, scene, settings, longest_step, {**parts, **drives})

    def tick(self) -> None:
        for name, drive in self._drives.items():
            if name in self.jammed:
                drive.hold()
            else:
                drive.follow(self.commands[name])
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        self._respond({name: drive.take_mean(self._step) for name, drive in self._drives.items()})

    def _respond(self, commands: dict[str, float]) -> None:
        raise NotImplementedError

"""What can be known of a model without loading its physics."""

from collections.abc import Mapping
from dataclasses import dataclass

from thermorig.sim_hardware.models.settings import ModelSettings


@dataclass(frozen=True)
class ModelInfo:
    name: str
    signals: tuple[str, ...]
    commands: tuple[str, ...]
    actuators: tuple[str, ...]
    settings: type[ModelSettings]

    def check(self, settings: Mapping[str, object]) -> None:
        """Raise a ModelError with one line for each setting that can't be used."""
        self.settings.read(settings)

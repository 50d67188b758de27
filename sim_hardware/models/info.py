"""What can be known of a model without loading its physics."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from thermorig.sim_hardware.models.settings import ModelSettings


@dataclass(frozen=True)
class ModelInfo:
    name: str
    signals: tuple[str, ...]
    commands: tuple[str, ...]
    actuators: tuple[str, ...]
    settings: type[ModelSettings]
    boundary: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What acts on it from outside, with the signals that measure each, for a record to supply.

    A key is one of `recorded_weather.QUANTITIES`, or a setting read from `SteppedModel.boundary`.
    """
    initial: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The settings that say how it starts, with the signals whose first readings give each."""

    def check(self, settings: Mapping[str, object]) -> None:
        """Raise a ModelError with one line for each setting that can't be used."""
        self.settings.read(settings)

"""What a physics model offers to the simulated instruments. It knows no protocol."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from thermorig.sim_hardware.physics.kernel import Floats


class ModelError(ValueError):
    """A model name, setting or weather file that can't be used. The message says why."""


class Series(NamedTuple):
    """Known values, joined by straight lines. Times are seconds since the scene's start."""

    times_s: "Floats"
    values: "Floats"


class WeatherTable(NamedTuple):
    """A weather file that is no EPW, already read."""

    path: Path
    series: Mapping[str, Series]


@dataclass(frozen=True)
class Scene:
    """Where and when the rig stands."""

    start: datetime
    """Aware, in the bench's time zone."""
    seed: int = 0
    latitude: float | None = None
    longitude: float | None = None
    altitude: float = 0.0
    weather_file: Path | None = None
    boundary: Mapping[str, Series] | None = None
    """What a run recorded of `ModelInfo.boundary`. It replaces the weather and those settings."""
    weather_table: WeatherTable | None = None


class Model(Protocol):
    commands: dict[str, float]
    """What drives it, by the bench's output names. Instruments write here; it starts unpowered."""
    signals: dict[str, float]
    """True values now, by the bench's channel names and in its units; updated in place.

    Names that start with `true_` are what no sensor sees, such as running totals of energy in J.
    """
    jammed: set[str]
    """Those of `actuators` that stay where they are, whatever the commands."""
    actuators: tuple[str, ...]
    revision: int
    """Goes up whenever `signals` has changed."""

    def tick(self) -> None:
        """Let one second pass."""

    def save(self) -> dict[str, Any]:
        """All state, as data that `json.dumps` takes."""

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on exactly as the model that saved `state` would have."""

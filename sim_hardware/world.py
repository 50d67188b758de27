"""What the simulated instruments of one rig share."""

from dataclasses import dataclass
from datetime import datetime

from thermorig.sim_hardware.models.model import Model
from thermorig.sim_hardware.wiring import Drive


@dataclass(slots=True)
class World:
    model: Model
    start: datetime
    seed: int
    now_s: float = 0.0

    def drive(self, drive: Drive | None, number: float) -> None:
        """Pass an output's number on to the model, if the output is wired to it."""
        if drive is not None:
            self.model.commands[drive.command] = number * drive.scale + drive.offset

"""The sensors and setpoints of an instrument whose values go by name."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.wiring import Drive, NamedValue, WiringError
from thermorig.sim_hardware.world import World


def check_drive(drive: Drive | None, world: World) -> None:
    if drive and drive.command not in (known := world.model.commands):
        raise WiringError(
            f"The model has no command {drive.command!r}. Set `sim_command` to one of: "
            f"{', '.join(known)}."
        )


class NamedValues:
    def __init__(self, values: Sequence[NamedValue], world: World) -> None:
        self._world = world
        self.probes = {value: Probe(value.sensor, world) for value in values if value.sensor}
        self._held = {value: 0.0 for value in values if not value.sensor}
        for value in self._held:
            check_drive(value.drive, world)

    def read(self, value: NamedValue) -> float:
        """NaN for an open sensor that has no code of its own."""
        if value in self._held:
            return self._held[value]
        number = self.probes[value].read(moment_key(self._world.now_s))
        if value.is_bit:
            return float(number >= 0.5)
        return value.open_code if math.isnan(number) and value.open_code is not None else number

    def write(self, value: NamedValue, number: float) -> None:
        self._held[value] = number
        self._world.drive(value.drive, number)

    def clear(self) -> None:
        self.restore({})

    def save(self) -> dict[str, Any]:
        return {f"{value.name} {value.field}": number for value, number in self._held.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        for value in self._held:
            self.write(value, state.get(f"{value.name} {value.field}", 0.0))

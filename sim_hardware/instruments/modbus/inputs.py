"""From a sensor to the number in its register."""

import math

from thermorig.sim_hardware.instruments.modbus.tables import Point
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.wiring import Input
from thermorig.sim_hardware.world import World


class WiredInput:
    def __init__(self, wiring: Input, world: World) -> None:
        self.point = point = Point(wiring.register)
        self.probe = Probe(
            wiring.sensor, world, None if point.is_float else (point.low, point.high)
        )
        self.counts_pulses = wiring.sensor.kind == "count"
        # Wrapped, so that 0x8000 and -32768 name the same code.
        self.open_code = None if wiring.open_code is None else point.wrapped(wiring.open_code)

    def sample(self, moment: int) -> float:
        if self.counts_pulses:
            return self.point.wrapped(self.probe.pulses)
        return self.number_for(self.probe.read(moment))

    def number_for(self, quantity: float) -> float:
        return (self.open_code or 0) if math.isnan(quantity) else self.point.nearest(quantity)

"""A small windowless room: its air, its lining and a convector, ventilated from outdoors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.network import NetworkPlan, ThermalNetwork

# Only sets how hot the convector's element runs, which no sensor sees.
_CONVECTOR_CONDUCTANCE = 10.0
# In W/K, above any ventilation that a room this small gets: for the step's stability.
_LARGEST_VENTILATION = 100.0


@dataclass(frozen=True)
class RoomDesign:
    volume: float
    envelope_conductance: float
    air_capacity: float
    lining_capacity: float
    lining_conductance: float
    """Between the air and the lining."""
    convector_lag: float


class Room:
    def __init__(self, design: RoomDesign, temperature: float, vapour_pressure: float) -> None:
        plan = NetworkPlan()
        self._air = plan.add_node(design.air_capacity)
        self._lining = plan.add_node(design.lining_capacity)
        self._convector = plan.add_node(_CONVECTOR_CONDUCTANCE * design.convector_lag)
        plan.link(self._air, self._lining, 1 / design.lining_conductance)
        plan.link(self._air, self._convector, 1 / _CONVECTOR_CONDUCTANCE)
        plan.link_to_ambient(self._lining, design.envelope_conductance)
        self.network = ThermalNetwork(plan, temperature)
        self.longest_step = self.network.longest_step(np.array([_LARGEST_VENTILATION, 0.0, 0.0]))
        self._volume = design.volume
        self._vapour_pressure = vapour_pressure

    @property
    def t_air(self) -> float:
        return self.network.temperatures.item(self._air)

    @property
    def t_globe(self) -> float:
        """In still air a black globe is about as close to the walls as to the air."""
        return (self.t_air + self.network.temperatures.item(self._lining)) / 2

    @property
    def humidity_percent(self) -> float:
        return min(100.0, 100 * self._vapour_pressure / air.saturation_pressure(self.t_air))

    def advance(
        self,
        seconds: float,
        t_outdoor: float,
        ventilation_rate: float,
        gains: float,
        convector_power: float,
    ) -> float:
        """Take one step. Returns the W lost through the envelope and with the extracted air.

        `ventilation_rate` is ṁ·c_p of all fresh air; `gains` include any preheating of it.
        """
        extracted = ventilation_rate * (self.t_air - t_outdoor)
        self.network.heat[self._air] = gains - extracted
        self.network.heat[self._convector] = convector_power
        return extracted - self.network.advance(seconds, t_outdoor)

    def renew_air(self, seconds: float, flow_m3h: float, outdoor_vapour_pressure: float) -> None:
        renewed = -math.expm1(-seconds * flow_m3h / 3600 / self._volume)
        self._vapour_pressure += renewed * (outdoor_vapour_pressure - self._vapour_pressure)

    def save(self) -> dict[str, Any]:
        return {"network": self.network.save(), "vapour_pressure": self._vapour_pressure}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.network.restore(state["network"])
        self._vapour_pressure = state["vapour_pressure"]

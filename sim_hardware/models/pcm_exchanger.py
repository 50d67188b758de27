"""A fan, a chiller and a heater that feed a tube jacketed in PCM (Chevalier and others, 1982).

The `true_` totals count from the start, and close one balance: e_air + e_room = enthalpy.
"""

import math

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.pcm_exchanger_info import (
    PCM_EXCHANGER,
    PCM_PROBES,
    PcmExchangerSettings,
)
from thermorig.sim_hardware.models.stepped import SteppedModel
from thermorig.sim_hardware.physics.actuators import Lag, saturate
from thermorig.sim_hardware.physics.jacketed_tube import (
    AIR_HEAT_PER_M3,
    AirTube,
    Jacket,
    JacketedTube,
)
from thermorig.sim_hardware.physics.probes import Probes, probe_along

# Where the hardware saturates, whatever it is asked for.
_FULL_FLOW_M3H = 5.0
_FULL_POWER = 100.0
_HOTTEST_AIR = 150.0
_VENTURI_PA_AT_FULL_FLOW = 250.0
# W/K from the duct to the room. It brings the inlet probe to the room's temperature in still air.
_DUCT_LOSS = 0.01
# The heater's loop needs fresh readings of the inlet, however long the element's step.
_SUPPLY_EVERY_S = 10


def build_element(settings: PcmExchangerSettings) -> tuple[AirTube, Jacket]:
    jacket = Jacket(
        thickness=settings.pcm_thickness / 1000,
        conductivity=settings.pcm_conductivity * (settings.fin_factor if settings.fins else 1),
        melting_point=settings.melting_point,
        latent_heat=settings.latent_heat * settings.latent_share * 1e6,
        solid_heat=settings.solid_heat * 1e6,
        liquid_heat=settings.liquid_heat * 1e6,
        loss_per_m=settings.loss_coefficient,
    )
    return AirTube(settings.bore / 2000, settings.length, settings.tape), jacket


class PcmExchanger(SteppedModel):
    def __init__(self, scene: Scene, settings: PcmExchangerSettings) -> None:
        self._settings = settings
        self._tube, jacket = build_element(settings)
        self._element = JacketedTube(self._tube, jacket, settings.initial_temperature)
        self._fan = Lag(settings.fan_lag)
        self._chiller = Lag(settings.chiller_lag)
        self._heater = Lag(settings.heater_lag)
        network = self._element.network
        parts = {"fan": self._fan, "chiller": self._chiller, "heater": self._heater}
        super().__init__(
            PCM_EXCHANGER, scene, settings, self._element.longest_step, {"pcm": network, **parts}
        )
        # Nothing settles in the model, so the probes above and below the tube agree.
        ends = self._element.nodes[[0, 0, -1, -1]]
        middles = [probe_along(rings, (len(rings) - 1) / 2) for rings in ends]
        self._probes = Probes(dict(zip(PCM_PROBES, middles, strict=True)))
        self._energy_at_start = network.energy
        self._publish_element(settings.initial_temperature)
        self._publish_supply()

    def tick(self) -> None:
        commands, jammed = self.commands, self.jammed
        if "fan" in jammed:
            self._fan.hold()
        else:
            self._fan.follow(saturate(commands["fan"], 0.0, _FULL_FLOW_M3H))
        if "chiller" in jammed:
            self._chiller.hold()
        else:
            self._chiller.follow(saturate(commands["chiller"], 0.0, 1.0))
        if "heater" in jammed:
            self._heater.hold()
        else:
            self._heater.follow(saturate(commands["heater"], 0.0, _FULL_POWER))
        self._seconds_to_step -= 1
        if not self._seconds_to_step % _SUPPLY_EVERY_S:
            if not self._seconds_to_step:
                self._take_step()
            self._publish_supply()
            self.revision += 1

    def _advance(self) -> None:
        step, signals = self._step, self.signals
        flow_m3h = self._fan.take_mean(step)
        t_inlet = self._t_inlet(
            flow_m3h, self._chiller.take_mean(step), self._heater.take_mean(step)
        )
        film = self._settings.film_coefficient or self._tube.film_coefficient(flow_m3h)
        t_outlet, from_air, from_room = self._element.advance(
            step, flow_m3h, film, t_inlet, self.boundary["ambient_temperature"]
        )
        signals["true_e_air"] += from_air
        signals["true_e_room"] += from_room
        self._publish_element(t_outlet)

    def _t_inlet(self, flow_m3h: float, chilling: float, heater_power: float) -> float:
        t_room = self.boundary["ambient_temperature"]
        rate = AIR_HEAT_PER_M3 * flow_m3h / 3600
        if rate < 1e-9:
            return t_room
        t_chilled = t_room - chilling * max(t_room - self._settings.chilled_temperature, 0.0)
        t_heated = min(t_chilled + heater_power / rate, _HOTTEST_AIR)
        return t_room + (t_heated - t_room) * math.exp(-_DUCT_LOSS / rate)

    def _publish_supply(self) -> None:
        signals, flow_m3h = self.signals, self._fan.value
        signals["T_in"] = self._t_inlet(flow_m3h, self._chiller.value, self._heater.value)
        signals["true_flow"] = flow_m3h
        signals["venturi"] = _VENTURI_PA_AT_FULL_FLOW * (flow_m3h / _FULL_FLOW_M3H) ** 2
        signals["dP"] = self._tube.pressure_drop(flow_m3h)

    def _publish_element(self, t_outlet: float) -> None:
        network = self._element.network
        self._probes.read_into(self.signals, network.temperatures)
        self.signals["T_out"] = t_outlet
        self.signals["true_enthalpy"] = network.energy - self._energy_at_start

"""Three columns of the PCM store in a laboratory, under a heating film (Basecq, 2015).

The `true_` totals count from the start, and close one balance: e_wall + e_env − e_air = enthalpy.
"""

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.pcm_store_info import (
    PCM_STORE,
    PROBE_LEVELS,
    THERMOCOUPLES,
    PcmStoreSettings,
)
from thermorig.sim_hardware.models.stepped import SteppedModel
from thermorig.sim_hardware.models.store_design import design_store
from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.actuators import Actuator, Lag, Ramp, saturate
from thermorig.sim_hardware.physics.probes import Probes
from thermorig.sim_hardware.physics.store import ColumnGroup, PcmStore
from thermorig.sim_hardware.physics.store_column import HEIGHT, WIDTH

_COLUMNS = 3
_FILM_AREA = _COLUMNS * WIDTH * HEIGHT
# Where the hardware saturates, whatever it is asked for.
_FILM_LIMIT = 600.0
_BATH_LIMITS = (-20.0, 90.0)
# Flow goes as this power of the fan's speed: 8 % under proportional at a third of it.
_FAN_EXPONENT = 1.08
# Contact resistance makes each fluxmeter read this share of the true flux.
_FLUXMETER_BIASES = {"flux_1": 0.88, "flux_2": 0.92, "flux_3": 0.85}
_SLAB_OF_PLACE = {1: 0, 2: 5, 3: 2, 4: 4, 5: 1}


class LaboratoryStore(SteppedModel):
    def __init__(self, scene: Scene, settings: PcmStoreSettings) -> None:
        self._settings = settings
        t_start = settings.initial_temperature
        self._store = PcmStore(
            design_store(settings), [ColumnGroup(_COLUMNS)], t_start, insulated_front=True
        )
        self._film = Actuator()
        self._fan = Lag(settings.fan_lag)
        self._bath = Ramp(settings.bath_ramp / 3600, t_start)
        super().__init__(
            PCM_STORE,
            scene,
            settings,
            self._store.longest_step,
            parts={"store": self._store, "film": self._film, "fan": self._fan, "bath": self._bath},
        )
        self._probes = _place_probes(self._store)
        self._energy_at_start = self._store.network.energy
        self.commands["bath"] = self.signals["true_t_outlet"] = t_start
        self._publish()

    def tick(self) -> None:
        commands, jammed = self.commands, self.jammed
        if "film" in jammed:
            self._film.hold()
        else:
            before = self._film.value
            self._film.follow(saturate(commands["film"], 0.0, _FILM_LIMIT))
            if self._film.value != before:
                self._publish_film()
                self.revision += 1
        if "fan" in jammed:
            self._fan.hold()
        else:
            self._fan.follow(saturate(commands["fan"], 0.0, 100.0))
        if "bath" in jammed:
            self._bath.hold()
        else:
            self._bath.follow(saturate(commands["bath"], *_BATH_LIMITS))
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        settings, signals, step = self._settings, self.signals, self._step
        flux = self._film.take_mean(step) * settings.film_efficiency
        flow_m3h = self._flow_m3h(self._fan.take_mean(step)) * (1 - settings.leak)
        t_inlet = self._bath.take_mean(step)
        seconds = step / self._substeps
        for _ in range(self._substeps):
            # The hot wire is downstream, so it measures a volume of outlet air.
            rate = air.capacity_rate(flow_m3h, signals["true_t_outlet"])
            signals["true_t_outlet"], from_room = self._store.advance(
                seconds, flux, rate, t_inlet, self.boundary["ambient_temperature"]
            )
            signals["true_e_air"] += rate * (signals["true_t_outlet"] - t_inlet) * seconds
            signals["true_e_env"] += from_room * seconds
        signals["true_e_wall"] += flux * _FILM_AREA * step
        self._publish()

    def _flow_m3h(self, fan_percent: float) -> float:
        return float(self._settings.full_flow * (fan_percent / 100) ** _FAN_EXPONENT)

    def _publish_film(self) -> None:
        self.signals["film_power"] = self._film.value * _FILM_AREA
        for name, bias in _FLUXMETER_BIASES.items():
            self.signals[name] = self._film.value * self._settings.film_efficiency * bias

    def _publish(self) -> None:
        signals = self.signals
        self._probes.read_into(signals, self._store.network.temperatures)
        signals["t_inlet"] = signals["t_bath"] = self._bath.value
        signals["t_outlet"] = signals["true_t_outlet"]
        if self._settings.probes_in_bath:
            signals.update(dict.fromkeys(THERMOCOUPLES, self._bath.value))
        signals["flow"] = self._flow_m3h(self._fan.value)
        signals["true_enthalpy"] = self._store.network.energy - self._energy_at_start


def _place_probes(store: PcmStore) -> Probes:
    (nodes,) = store.groups
    probes = {}
    for level in PROBE_LEVELS:
        height = HEIGHT * (level - 0.5) / len(PROBE_LEVELS)
        for place, slab in _SLAB_OF_PLACE.items():
            probes[f"t_pcm_{level}{place}"] = store.probe(nodes.slabs[:, slab], height)
        faces = {
            "front": nodes.front,
            "back": nodes.back,
            "left": nodes.fins[:, 2],
            "right": nodes.fins[:, 3],
        }
        for face, stack in faces.items():
            probes[f"t_{face}_{level}"] = store.probe(stack, height)
    return Probes(probes)

"""A latent-heat solar wall on a test cell, and an indoor stand for one of its elements.

After Bourdeau, Jaffrin and Moisan (1980). The `true_` totals close three balances:

    wall:     absorbed − front_lost − back_lost − conditioned − to_room = stored
    room:     to_room − room_lost = room_stored
    element:  element_in − element_out = element_stored
"""

import math

import numpy as np

from thermorig.sim_hardware.models.diode_wall_info import (
    DIODE_WALL,
    ELEMENT_PROBES,
    WALL_FACES,
    DiodeWallSettings,
)
from thermorig.sim_hardware.models.diode_wall_weather import WallWeather
from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.stepped import SteppedModel
from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.actuators import Actuator, Lag
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.glazed_plate import GlazedPlate, PlateState
from thermorig.sim_hardware.physics.probes import Probes, probe_along
from thermorig.sim_hardware.physics.storage_walls import (
    CONCRETE,
    WATER,
    BlockDesign,
    BlockWall,
    Slab,
    Substance,
)

_PVC_SKIN = 0.0025 / 0.16
_PLASTER = 0.05
_TROMBE_CELLS, _ELEMENT_CELLS = 7, 12
# A block's two shells and its webs, which together make up the wall's 130 kJ/(m²·K).
_BLOCK_SHELL = (0.0275, 0.2)
_STILL_AIR_COEFFICIENT = 9.0
_HOT_AIR_COEFFICIENT, _AT_SPEED, _SPEED_EXPONENT = 25.0, 2.0, 0.6
# W/K that cool the heater: its casing, and the air at each m/s.
_HEATER_CASING, _HEATER_AIR = 10.0, 15.0
_BACKFLOW_AT_K = 20.0
# A fan that is this slow has stopped.
_STOPPED = 1e-6


class DiodeWall(SteppedModel):
    def __init__(self, scene: Scene, settings: DiodeWallSettings) -> None:
        self._settings = settings
        self._weather = WallWeather(scene, settings)
        self._wall = _TrombeWall(settings) if settings.variant == "trombe" else _LoopWall(settings)
        self._stand = _Stand(settings)
        self._fan, self._blower, self._heater = Lag(settings.fan_lag), Actuator(), Actuator()
        room_conductance = settings.room_loss + settings.room_coefficient * settings.area
        room_step = settings.room_capacity / room_conductance
        super().__init__(
            DIODE_WALL,
            scene,
            settings,
            min(self._wall.longest_step, self._stand.longest_step, room_step),
            parts={
                "wall": self._wall.store.network,
                "element": self._stand.slab.network,
                "fan": self._fan,
                "blower": self._blower,
                "heater": self._heater,
            },
        )
        self._wall_energy_at_start = self._wall.energy
        self._element_energy_at_start = self._stand.slab.network.energy
        signals = self.signals
        signals["T_ext"], signals["G"] = self._weather.after(0)
        signals["T_room"], signals["T_air"] = settings.room_temperature, signals["T_lab"]
        self._wall.advance(0.0, 0.0, signals)
        self._publish()

    def tick(self) -> None:
        commands, jammed = self.commands, self.jammed
        if "fan" in jammed:
            self._fan.hold()
        else:
            self._fan.follow(1.0 if commands["fan"] > 0.5 else 0.0)
        if "blower" in jammed:
            self._blower.hold()
        else:
            self._blower.follow(1.0 if commands["blower"] > 0.5 else 0.0)
        if "heater" in jammed:
            self._heater.hold()
        else:
            self._heater.follow(commands["heater"])
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        settings, signals, step = self._settings, self.signals, self._step
        signals["T_ext"], signals["G"] = self._weather.after(self._steps_taken)
        fan, blower = self._fan.take_mean(step), self._blower.take_mean(step)
        heater = min(max(self._heater.take_mean(step) / 100, 0.0), 1.0) * settings.heater_power
        seconds = step / self._substeps
        for _ in range(self._substeps):
            self._stand.advance(seconds, blower, heater, signals)
            to_room = self._wall.advance(seconds, fan if fan > _STOPPED else 0.0, signals)
            lost = settings.room_loss * (signals["T_room"] - signals["T_ext"])
            lost = to_room if settings.room_held else lost
            signals["T_room"] += (to_room - lost) * seconds / settings.room_capacity
            signals["true_to_room"] += to_room * seconds
            signals["true_room_lost"] += lost * seconds
        self._publish()

    def _publish(self) -> None:
        settings, signals = self._settings, self.signals
        self._wall.publish(signals)
        self._stand.publish(self._blower.value, signals)
        signals["true_melted"] = self._wall.store.melted
        signals["true_stored"] = self._wall.energy - self._wall_energy_at_start
        warmed = signals["T_room"] - settings.room_temperature
        signals["true_room_stored"] = settings.room_capacity * warmed
        element = self._stand.slab.network.energy
        signals["true_element_stored"] = element - self._element_energy_at_start


class _LoopWall:
    """The collector and the blocks, joined by air that a fan or its own buoyancy drives."""

    def __init__(self, settings: DiodeWallSettings) -> None:
        self._settings = settings
        self._collector = GlazedPlate(
            settings.area,
            settings.panes,
            settings.plate_convection,
            settings.glass_convection,
            settings.wind_convection,
            settings.emissivity,
        )
        design = BlockDesign(
            settings.area,
            settings.slices,
            settings.concrete_capacity,
            _pcm(settings),
            settings.pcm_depth,
            settings.air_coefficient,
            settings.pcm_coefficient,
            settings.room_coefficient,
            settings.outdoor_coefficient,
        )
        self.store = BlockWall(design, settings.initial_temperature)
        self.longest_step = self.store.longest_step
        self._faces = _probes(WALL_FACES, (1 / 8, 1 / 2, 7 / 8), settings.slices)

    @property
    def energy(self) -> float:
        return self.store.network.energy

    def advance(self, seconds: float, fan: float, signals: dict[str, float]) -> float:
        """Returns the W given to the room."""
        settings, store, t_outdoor = self._settings, self.store, signals["T_ext"]
        absorbed = _absorbed(settings, signals["G"])
        state, is_reversed = self._collect(absorbed, t_outdoor, fan)
        channel = store.upward if is_reversed else store.downward
        t_leaving = channel.blow(state.capacity_rate, state.t_outlet)
        path = [state.t_outlet, *channel.temperatures[0].tolist()]
        if not state.capacity_rate:
            path[0] = path[1]  # the probe then reads the block beside it
        top, bottom = (path[-1], path[0]) if is_reversed else (path[0], state.t_inlet)
        signals["T_sup"], signals["T_ret"], signals["T_abs"] = top, bottom, state.t_plate
        signals["T_mid"] = (path[len(path) // 2] + path[(len(path) - 1) // 2]) / 2
        signals["m_dot"] = 0.0 if is_reversed else state.flow_kgh

        to_room, back_lost = store.advance(seconds, t_outdoor, signals["T_room"])
        signals["true_absorbed"] += absorbed * settings.area * seconds
        signals["true_front_lost"] += state.lost * seconds
        signals["true_back_lost"] += back_lost * seconds
        if settings.return_held and not is_reversed:
            conditioned = state.capacity_rate * (t_leaving - state.t_inlet)
            signals["true_conditioned"] += conditioned * seconds
        return to_room

    def _collect(self, absorbed: float, t_outdoor: float, fan: float) -> tuple[PlateState, bool]:
        """The collector's state, and whether the air runs backwards through it."""
        settings, store, collector = self._settings, self.store, self._collector
        outside = (absorbed, t_outdoor, t_outdoor - settings.sky_depression)
        if settings.variant == "fanless":
            return collector.rising(*outside, settings.plate_height, self._return_air), False
        state = collector.blown(*outside, _capacity_rate(settings.flow * fan), self._return_air)
        if fan or not settings.backflow:
            return state, False
        # With no flap, air that the collector chills sinks, and draws the wall's after it.
        excess = float(store.faces.mean()) - state.t_outlet
        if excess <= 0:
            return state, False
        rate = _capacity_rate(settings.backflow * math.sqrt(excess / _BACKFLOW_AT_K))
        return collector.blown(*outside, rate, lambda r: store.return_air(r, upward=True)), True

    def _return_air(self, rate: float) -> tuple[float, float]:
        if self._settings.return_held:
            return 0.0, self._settings.return_temperature
        return self.store.return_air(rate)

    def publish(self, signals: dict[str, float]) -> None:
        self._faces.read_into(signals, self.store.faces)
        over_room = signals["Ts_mid"] - signals["T_room"]
        signals["q_room"] = self._settings.room_coefficient * over_room


class _TrombeWall:
    """A slab behind the glass, with no vents. The loop's probes read its outer face."""

    def __init__(self, settings: DiodeWallSettings) -> None:
        self._settings = settings
        substance = {"pcm": _pcm(settings), "concrete": CONCRETE, "water": WATER}[settings.slab]
        skin = 0.0 if settings.slab == "concrete" else _PVC_SKIN
        self.store = Slab(
            substance,
            settings.slab_thickness,
            _TROMBE_CELLS,
            (skin, skin),
            settings.room_coefficient,
            settings.initial_temperature,
        )
        self._loss = (settings.single_glazing_u, settings.double_glazing_u)[settings.panes - 1]
        self.longest_step = self.store.longest_step(self._loss)

    @property
    def energy(self) -> float:
        return self.store.network.energy * self._settings.area

    def advance(self, seconds: float, _fan: float, signals: dict[str, float]) -> float:
        area, absorbed = self._settings.area, _absorbed(self._settings, signals["G"])
        t_face, flux = self.store.front(absorbed, self._loss, signals["T_ext"])
        signals["T_abs"] = signals["T_sup"] = signals["T_mid"] = signals["T_ret"] = t_face
        signals["true_absorbed"] += absorbed * area * seconds
        signals["true_front_lost"] += self._loss * (t_face - signals["T_ext"]) * area * seconds
        return self.store.advance(seconds, flux, signals["T_room"]) * area

    def publish(self, signals: dict[str, float]) -> None:
        signals["q_room"] = flux = self.store.back_flux(signals["T_room"])
        t_face = signals["T_room"] + flux / self._settings.room_coefficient
        signals.update(dict.fromkeys(WALL_FACES, t_face))


class _Stand:
    """Hot air sweeps one face of an element, which is adiabatic without it. Totals are per m²."""

    def __init__(self, settings: DiodeWallSettings) -> None:
        is_tube = settings.element == "tube"
        self.slab = Slab(
            _pcm(settings),
            settings.tube_thickness if is_tube else settings.pcm_depth,
            _ELEMENT_CELLS,
            (_PVC_SKIN, _PVC_SKIN + _PLASTER) if is_tube else (0.0, 0.0),
            _STILL_AIR_COEFFICIENT,
            settings.element_temperature,
            None if is_tube else _BLOCK_SHELL,
        )
        speed = settings.air_speed
        self._coefficient = _HOT_AIR_COEFFICIENT * math.pow(speed / _AT_SPEED, _SPEED_EXPONENT)
        self._air_rate = _HEATER_AIR * speed
        self._heater_capacity = settings.heater_lag * (_HEATER_CASING + self._air_rate)
        self.longest_step = self.slab.longest_step(self._coefficient)
        self._probes = _probes(ELEMENT_PROBES, (1 / 6, 1 / 2, 5 / 6), _ELEMENT_CELLS)

    def advance(
        self, seconds: float, blower: float, power: float, signals: dict[str, float]
    ) -> None:
        t_lab, cooling = signals["T_lab"], _HEATER_CASING + self._air_rate * blower
        closed = -math.expm1(-seconds * cooling / self._heater_capacity)
        signals["T_air"] += closed * (t_lab + power / cooling - signals["T_air"])
        flux = blower * self.slab.front(0.0, self._coefficient, signals["T_air"])[1]
        signals["true_element_in"] += flux * seconds
        signals["true_element_out"] += self.slab.advance(seconds, flux, t_lab) * seconds

    def publish(self, blower: float, signals: dict[str, float]) -> None:
        self._probes.read_into(signals, self.slab.core)
        t_lab = signals["T_lab"]
        signals["T_surf"] = t_lab + self.slab.back_flux(t_lab) / _STILL_AIR_COEFFICIENT
        signals["q_hot"] = blower * self.slab.front(0.0, self._coefficient, signals["T_air"])[1]
        signals["air_proved"] = blower
        signals["true_element_melted"] = self.slab.melted


def _pcm(settings: DiodeWallSettings) -> Substance:
    middle, half = settings.melting_point, settings.melting_range / 2
    curve = EnthalpyCurve(
        (middle - half, middle + half), (0.0, 1.0), settings.latent_heat, settings.pcm_capacity
    )
    return Substance(settings.pcm_conductivity, settings.pcm_capacity, curve)


def _absorbed(settings: DiodeWallSettings, irradiance: float) -> float:
    return settings.absorptance * settings.transmittance**settings.panes * irradiance


def _capacity_rate(flow_kgh: float) -> float:
    return flow_kgh / 3600 * air.SPECIFIC_HEAT


def _probes(names: tuple[str, ...], shares: tuple[float, ...], cells: int) -> Probes:
    """At those shares of the way along a row of cells."""
    row = np.arange(cells)
    places = zip(names, shares, strict=True)
    return Probes({name: probe_along(row, share * cells - 0.5) for name, share in places})

"""Two modules of zeolite behind seven valves, fed with hot or humid air (Tatsidjoodung, 2014).

    supply ─ V1 ─┬─ V3 ─ M1 ─┬─ V5 ──────┬─ V7 ─ exhaust
                 │           V4          │
                 └─ V2 ──────┴─ M2 ─ V6 ─┘

The `true_` totals count from the start, and close two balances: e_air − e_lost = enthalpy, and
water_from_air = what water_1 and water_2 have gained.
"""

from typing import NamedTuple

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.stepped import Part, SteppedModel
from thermorig.sim_hardware.models.zeolite_reactor_info import (
    MODULES,
    VALVES,
    ZEOLITE_REACTOR,
    ZeoliteReactorSettings,
)
from thermorig.sim_hardware.physics import moist_air
from thermorig.sim_hardware.physics.actuators import Actuator, Lag, Travel, saturate
from thermorig.sim_hardware.physics.sorption_bed import BedDesign, Sorbent, SorptionBed, Stream, mix

_SECTION = 0.48
_THINNEST_BED = 1e-3
_EMPTY_DROPS = {1: 1300.0, 2: 1500.0}
"""Pa for each (m³/s)², of a module without its zeolite."""
_VALVE_RESISTANCE = 20.0
"""Pa for each kg/s, wide open."""
_VALVE_TRAVEL_S = 15
_FAN_PRESSURE = 1200.0
_STILL_AIR = 1e-6
"""kg/s. Less is taken for none."""
_FLOW_REFERENCE_C = 20.0
_MIRROR_RANGE_C = (-65.0, 25.0)
# Each unit of the supply holds its own setpoint: its time constant, and the most it can be asked.
_SUPPLY = {"fan": (5.0, 250.0), "heater": (120.0, 200.0), "humidifier": (60.0, 20.0)}
_LONGEST_STEP_S = 30.0


class _Flows(NamedTuple):
    """Of dry air, in kg/s."""

    total: float = 0.0
    m1: float = 0.0
    m2: float = 0.0
    link: float = 0.0
    """Through V4, from M1's outlet to M2's inlet. Negative, it is air that avoids both."""


class ZeoliteReactor(SteppedModel):
    def __init__(self, scene: Scene, settings: ZeoliteReactorSettings) -> None:
        self._settings = settings
        design, t_start = _design(settings), settings.initial_temperature
        self._beds = {m: SorptionBed(design, t_start, settings.initial_loading) for m in MODULES}
        self._supply = {name: Lag(lag_s) for name, (lag_s, _) in _SUPPLY.items()}
        self._valves = {name: Travel(_VALVE_TRAVEL_S) for name in VALVES}
        self._samplers = {f"sample_{m}": Actuator() for m in MODULES}
        parts: dict[str, Part] = {f"m{m}": bed for m, bed in self._beds.items()}
        parts |= {**self._supply, **self._valves, **self._samplers}
        super().__init__(ZEOLITE_REACTOR, scene, settings, _LONGEST_STEP_S, parts)
        self._enthalpy_at_start = sum(bed.enthalpy for bed in self._beds.values())
        for name in VALVES:
            self._publish_switches(name)
        room = self._condition(0.0, 0.0, 0.0)
        self.signals["dew_out_1"] = self.signals["dew_out_2"] = _mirror(room)
        for module in MODULES:
            self._publish_still(module)
        self._publish(room, room)

    def tick(self) -> None:
        commands, jammed = self.commands, self.jammed
        for name, unit in self._supply.items():
            if name in jammed:
                unit.hold()
            else:
                unit.follow(saturate(commands[name], 0.0, _SUPPLY[name][1]))
        for name, valve in self._valves.items():
            # One coil each: powered it opens, and unpowered it shuts.
            opening = commands[name] > 0.5
            if valve.value != opening and name not in jammed:
                valve.drive(opening, not opening)
                self._publish_switches(name)
                self.revision += 1
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _advance(self) -> None:
        signals, step = self.signals, self._step
        for name, sampler in self._samplers.items():
            if name not in self.jammed:
                sampler.value = float(self.commands[name] > 0.5)
        flow_m3h, t_asked, humidity_asked = (u.take_mean(step) for u in self._supply.values())
        asked = self._condition(flow_m3h, t_asked, humidity_asked)
        seconds = step / self._substeps
        for _ in range(self._substeps):
            flows = self._divide(asked.dry_flow)
            supply = asked.part(flows.total)
            exhaust = self._cross(seconds, supply, flows)
            dried = supply.humidity_ratio - exhaust.humidity_ratio
            signals["true_water_from_air"] += flows.total * dried * seconds
            signals["true_e_air"] += (supply.enthalpy_flow - exhaust.enthalpy_flow) * seconds
        self._publish(supply, exhaust)

    def _condition(self, flow_m3h: float, t_asked: float, humidity_asked: float) -> Stream:
        """Room air through the fan, the humidifier and the heater. None of them dries or cools."""
        settings, t_room = self._settings, self.boundary["ambient_temperature"]
        saturated = moist_air.humidity_ratio(moist_air.pressure_over_water(t_room))
        room = min(settings.ambient_humidity / 1e3, saturated)
        wanted = min(max(humidity_asked / 1e3, room), saturated)
        air = Stream(0.0, max(t_asked, t_room), wanted)
        if flow_m3h / 3600 < _STILL_AIR:
            return air
        # Twice, since what the units can reach changes the mass in a cubic metre.
        for _ in range(2):
            air = air.part(flow_m3h / 3600 / self._metered_volume(air))
            humidity = min(wanted, room + settings.humidifier_capacity / 3600 / air.dry_flow)
            air = Stream(air.dry_flow, t_room, humidity)
            hottest = t_room + settings.heater_power / air.capacity_rate
            air = Stream(air.dry_flow, min(max(t_asked, t_room), hottest), humidity)
        return air

    def _metered_volume(self, air: Stream) -> float:
        at_c = air.temperature if self._settings.flow_at_heater else _FLOW_REFERENCE_C
        return moist_air.specific_volume(at_c, air.humidity_ratio)

    def _divide(self, asked: float) -> _Flows:
        """The valves and modules make a bridge, which is solved for a unit pressure across it."""
        v1, v2, v3, v4, v5, v6, v7 = (v.value / _VALVE_RESISTANCE for v in self._valves.values())
        if not (asked and v1 and v7):
            return _Flows()
        # An empty module's drop is quadratic; here it is taken at its flow in parallel.
        r1, r2 = (bed.resistance + _EMPTY_DROPS[m] * asked / 3 for m, bed in self._beds.items())
        share = self._settings.parallel_share
        m1, m2 = v3 / (1 + v3 * r1 * share / (1 - share)), v6 / (1 + v6 * r2)
        if not ((m1 or v2) and (v5 or m2)):
            return _Flows()
        # A junction that is shut on every side may have any pressure.
        at_p, at_q = (m1 + v4 + v5) or 1.0, (v2 + v4 + m2) or 1.0
        determinant = at_p * at_q - v4 * v4
        p, q = (m1 * at_q + v4 * v2) / determinant, (v2 * at_p + v4 * m1) / determinant
        bridge = v5 * p + m2 * q
        total = min(asked, _FAN_PRESSURE / (1 / v1 + 1 / bridge + 1 / v7)) if bridge else 0.0
        if total < _STILL_AIR:
            return _Flows()
        flows = (total / bridge * each for each in (m1 * (1 - p), m2 * q, v4 * (p - q)))
        return _Flows(total, *(flow if abs(flow) > 1e-9 * total else 0.0 for flow in flows))

    def _cross(self, seconds: float, supply: Stream, flows: _Flows) -> Stream:
        """Returns the exhaust."""
        after_m1 = self._cross_module(1, seconds, supply.part(flows.m1))
        linked = max(flows.link, 0.0)
        before_m2 = supply.part(flows.m2)
        if linked:
            entering = after_m1.part(linked)
            leaving = entering.past(self.boundary["ambient_temperature"], self._settings.duct_loss)
            self.signals["true_e_lost"] += (
                entering.enthalpy_flow - leaving.enthalpy_flow
            ) * seconds
            before_m2 = mix(leaving, supply.part(flows.m2 - linked))
        after_m2 = self._cross_module(2, seconds, before_m2)
        if not flows.total:
            return supply
        return mix(after_m1.part(flows.m1 - linked), after_m2, supply.part(linked - flows.link))

    def _cross_module(self, module: int, seconds: float, inlet: Stream) -> Stream:
        bed, signals = self._beds[module], self.signals
        t_room = self.boundary["ambient_temperature"]
        if not inlet.dry_flow:
            signals["true_e_lost"] += bed.rest(seconds, t_room)
            self._publish_still(module)
            return inlet
        outlet, lost = bed.blow(seconds, inlet, t_room)
        signals["true_e_lost"] += lost
        volume_flow = inlet.dry_flow * moist_air.specific_volume(*inlet[1:])
        empty_drop = _EMPTY_DROPS[module] * volume_flow**2
        signals[f"dp_{module}"] = bed.resistance * inlet.dry_flow + empty_drop
        signals[f"t_in_{module}"] = inlet.temperature
        signals[f"t_out_{module}"] = outlet.temperature
        signals[f"true_flow_{module}"] = inlet.dry_flow
        # Valved off, a hygrometer goes on reading the air that is trapped in it.
        if self._samplers[f"sample_{module}"].value:
            signals[f"dew_out_{module}"] = _mirror(outlet)
        return outlet

    def _publish_still(self, module: int) -> None:
        signals = self.signals
        signals[f"t_in_{module}"] = signals[f"t_out_{module}"] = self._beds[module].t_casing
        signals[f"dp_{module}"] = signals[f"true_flow_{module}"] = 0.0

    def _publish_switches(self, name: str) -> None:
        position = self._valves[name].value
        self.signals[f"{name}_is_open"] = float(position == 1.0)
        self.signals[f"{name}_is_shut"] = float(position == 0.0)

    def _publish(self, supply: Stream, exhaust: Stream) -> None:
        signals = self.signals
        signals["t_supply"], signals["dew_in"] = supply.temperature, _mirror(supply)
        signals["q_in"] = 3600 * supply.dry_flow * self._metered_volume(supply)
        kept = 1 - self._settings.leak
        signals["q_out"] = 3600 * kept * exhaust.dry_flow * self._metered_volume(exhaust)
        enthalpy = 0.0
        for module, bed in self._beds.items():
            signals[f"true_water_{module}"] = bed.water
            signals[f"true_binding_energy_{module}"] = bed.binding_energy
            enthalpy += bed.enthalpy
        signals["true_enthalpy"] = enthalpy - self._enthalpy_at_start


def _mirror(air: Stream) -> float:
    coldest, warmest = _MIRROR_RANGE_C
    reading = moist_air.mirror_point(moist_air.vapour_pressure(air.humidity_ratio))
    return min(max(reading, coldest), warmest)


def _design(settings: ZeoliteReactorSettings) -> BedDesign:
    depth = settings.depth if settings.depth >= _THINNEST_BED else 0.0
    sorbent = Sorbent(
        capacity=settings.capacity,
        characteristic_energy=settings.characteristic_energy,
        heterogeneity=settings.heterogeneity,
        printed_isotherm=float(settings.isotherm == "printed"),
        heat_factor=settings.heat_factor,
        specific_heat=settings.specific_heat,
        diffusivity=settings.diffusivity,
        activation_energy=settings.activation_energy,
        bead_diameter=settings.bead_diameter / 1e3,
    )
    return BedDesign(
        sorbent,
        mass=settings.mass_per_depth * depth,
        section=_SECTION,
        depth=depth,
        porosity=settings.porosity,
        cells=settings.cells,
        casing_capacity=settings.casing_capacity,
        casing_to_air=settings.casing_to_air,
        casing_to_room=settings.casing_to_room,
    )

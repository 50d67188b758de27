"""A packed bed of zeolite 13X in its casing, crossed by moist air (Tatsidjoodung, 2014).

Air leaves each cell at the beads' temperature. A loading is kg of water per kg of dry zeolite.
Enthalpies count from dry beads and water vapour at 20 °C, where the heat of adsorption is given;
each cell's temperature follows from its enthalpy, so energy and water are conserved to round-off.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from thermorig.sim_hardware.physics import air, moist_air
from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.kernel import Floats, kernel
from thermorig.sim_hardware.physics.moist_air import (
    MOLAR_MASS_RATIO,
    PRESSURE,
    VAPOUR_SPECIFIC_HEAT,
)

_REFERENCE_C = 20.0
_GAS_CONSTANT = 8.314
_AIR_SPECIFIC_HEAT = air.SPECIFIC_HEAT
_WATER_SPECIFIC_HEAT = 4180.0
# The thesis's differential heat of adsorption in kJ/kg (its equation II.35), highest power first.
_HEAT_OF_ADSORPTION = (8.4e6, -6.1e6, 1.41e6, -7.3e4, -1.5e4, 4124.0)
_FULLEST = 0.35
_DRIEST_AIR = 1e-12
_BISECTIONS = 28
# A kernel can't call `moist_air`, so it reads the saturation curve from a table, one row a kelvin.
_COLDEST_C, _HOTTEST_C = -60, 350
_LOG_SATURATION = np.log(
    [moist_air.pressure_over_water(t) for t in range(_COLDEST_C, _HOTTEST_C + 2)]
)


class Stream(NamedTuple):
    """Moist air on its way."""

    dry_flow: float
    """kg/s"""
    temperature: float
    humidity_ratio: float

    @property
    def capacity_rate(self) -> float:
        return self.dry_flow * (_AIR_SPECIFIC_HEAT + VAPOUR_SPECIFIC_HEAT * self.humidity_ratio)

    @property
    def enthalpy_flow(self) -> float:
        return self.capacity_rate * (self.temperature - _REFERENCE_C)

    def part(self, dry_flow: float) -> "Stream":
        return Stream(dry_flow, self.temperature, self.humidity_ratio)

    def past(self, t_wall: float, conductance: float) -> "Stream":
        """After a wall at one temperature."""
        left = math.exp(-conductance / self.capacity_rate)
        t_after = t_wall + left * (self.temperature - t_wall)
        return Stream(self.dry_flow, t_after, self.humidity_ratio)


def mix(*streams: Stream) -> Stream:
    """At least one must be flowing."""
    flow = water = rate = heat = 0.0
    for stream in streams:
        flow += stream.dry_flow
        water += stream.dry_flow * stream.humidity_ratio
        rate += (own_rate := stream.capacity_rate)
        heat += own_rate * stream.temperature
    return Stream(flow, heat / rate, water / flow)


class Sorbent(NamedTuple):
    """Only floats, so that the kernel is compiled once."""

    capacity: float
    characteristic_energy: float
    """J/mol"""
    heterogeneity: float
    """With the two before it, Dubinin and Astakhov's isotherm."""
    printed_isotherm: float
    """1 for the thesis's equation II.32 instead."""
    heat_factor: float
    specific_heat: float
    diffusivity: float
    """m²/s, before its Arrhenius factor."""
    activation_energy: float
    bead_diameter: float


@dataclass(frozen=True)
class BedDesign:
    sorbent: Sorbent
    mass: float
    """Dry, in kg. With none the casing is empty."""
    section: float
    depth: float
    porosity: float
    cells: int
    casing_capacity: float
    casing_to_air: float
    casing_to_room: float


class SorptionBed:
    def __init__(self, design: BedDesign, temperature: float, loading: float) -> None:
        self._design = design
        cells = design.cells if design.mass else 0
        self._cell_mass = design.mass / design.cells
        self._temperatures: Floats = np.full(cells, float(temperature))
        self._loadings: Floats = np.full(cells, float(loading))
        self.t_casing = float(temperature)
        voids = design.porosity
        permeability = voids**3 * design.sorbent.bead_diameter**2 / (120 * (1 - voids) ** 2)
        self._darcy_per_cell = design.depth / (design.cells * design.section * permeability)
        self.water = self.binding_energy = self.enthalpy = self._capacity = self.resistance = 0.0
        """Darcy's, in Pa for each kg/s of dry air."""
        self._add_up()

    def blow(self, seconds: float, inlet: Stream, t_room: float) -> tuple[Stream, float]:
        """Returns the outlet, and the J lost to the room."""
        design = self._design
        t_air, humidity = _march(
            self._temperatures,
            self._loadings,
            self._cell_mass,
            design.sorbent,
            _LOG_SATURATION,
            float(seconds),
            *inlet,
        )
        leaving = Stream(inlet.dry_flow, t_air, humidity)
        rate = leaving.capacity_rate
        to_air = -rate * math.expm1(-design.casing_to_air / rate)
        inertia = design.casing_capacity / seconds
        self.t_casing = (
            inertia * self.t_casing + to_air * t_air + design.casing_to_room * t_room
        ) / (inertia + to_air + design.casing_to_room)
        self._add_up()
        lost = design.casing_to_room * (self.t_casing - t_room) * seconds
        return leaving.past(self.t_casing, design.casing_to_air), lost

    def rest(self, seconds: float, t_room: float) -> float:
        """With no flow, bed and casing cool as one mass. Returns the J lost to the room."""
        t_mean = _REFERENCE_C + (self.enthalpy + self.binding_energy) / self._capacity
        fall = (t_room - t_mean) * math.expm1(
            -self._design.casing_to_room * seconds / self._capacity
        )
        self.t_casing = t_mean - fall
        self._temperatures.fill(self.t_casing)
        self._add_up()
        return self._capacity * fall

    def save(self) -> list[Any]:
        return [self._temperatures.tolist(), self._loadings.tolist(), self.t_casing]

    def restore(self, state: list[Any]) -> None:
        self._temperatures[:], self._loadings[:], self.t_casing = state
        self._add_up()

    def _add_up(self) -> None:
        design, mass = self._design, self._cell_mass
        loading, bound, capacity, sensible, drag = _sums(
            self._temperatures, self._loadings, design.sorbent.specific_heat
        )
        self.water = mass * loading
        self.binding_energy = mass * design.sorbent.heat_factor * bound
        self._capacity = mass * capacity + design.casing_capacity
        in_casing = design.casing_capacity * (self.t_casing - _REFERENCE_C)
        self.enthalpy = mass * sensible + in_casing - self.binding_energy
        self.resistance = self._darcy_per_cell * drag


@kernel
def _bound_energy(loading: float) -> float:
    """J released by a kg of dry beads in taking up this much: the integral of equation II.35."""
    total, power = 0.0, len(_HEAT_OF_ADSORPTION)
    for coefficient in _HEAT_OF_ADSORPTION:
        total = (total + coefficient / power) * loading
        power -= 1
    return 1e3 * total


@kernel
def _sums(
    temperatures: Floats, loadings: Floats, specific_heat: float
) -> tuple[float, float, float, float, float]:
    """Over cells of 1 kg: water, binding energy, capacity, sensible heat, kinematic viscosity."""
    water = bound = capacity = sensible = drag = 0.0
    for cell in range(len(loadings)):
        own_capacity = specific_heat + _WATER_SPECIFIC_HEAT * loadings[cell]
        kelvin = temperatures[cell] + ZERO_CELSIUS
        water += loadings[cell]
        bound += _bound_energy(loadings[cell])
        capacity += own_capacity
        sensible += own_capacity * (temperatures[cell] - _REFERENCE_C)
        drag += 1.458e-6 * kelvin * math.sqrt(kelvin) / (kelvin + 110.4) * kelvin / 353.0
    return water, bound, capacity, sensible, drag


@kernel
def _equilibrium_loading(
    sorbent: Sorbent, temperature: float, humidity: float, log_saturation: Floats
) -> float:
    temperature = min(max(temperature, _COLDEST_C), _HOTTEST_C)
    row = int(temperature - _COLDEST_C)
    below, above = log_saturation[row], log_saturation[row + 1]
    saturated = below + (above - below) * (temperature - _COLDEST_C - row)
    dryness = max(0.0, saturated - math.log(PRESSURE * humidity / (MOLAR_MASS_RATIO + humidity)))
    if sorbent.printed_isotherm:
        return max(0.0, (3e-6 * temperature - 0.0017) * temperature + 0.3206 - 0.0228 * dryness)
    potential = _GAS_CONSTANT * (temperature + ZERO_CELSIUS) * dryness
    filling = math.pow(potential / sorbent.characteristic_energy, sorbent.heterogeneity)
    return sorbent.capacity * math.exp(-filling)


@kernel
def _march(
    temperatures: Floats,
    loadings: Floats,
    cell_mass: float,
    sorbent: Sorbent,
    log_saturation: Floats,
    seconds: float,
    dry_flow: float,
    t_air: float,
    humidity: float,
) -> tuple[float, float]:
    """Step each cell in the air's direction, and return the air that leaves the last.

    A cell's uptake and its temperature are both implicit, so no step can take more water than
    the air holds. The one unknown is the humidity that leaves, bisected on a log scale.
    """
    for cell in range(len(loadings)):
        air_mass = dry_flow * seconds / cell_mass  # for each kg of beads, as all below
        loading, t_cell = loadings[cell], temperatures[cell]
        slowing = math.exp(-sorbent.activation_energy / (_GAS_CONSTANT * (t_cell + ZERO_CELSIUS)))
        rate = 60 * sorbent.diffusivity * slowing / sorbent.bead_diameter**2
        approach = rate * seconds / (1 + rate * seconds)
        air_capacity = air_mass * (_AIR_SPECIFIC_HEAT + VAPOUR_SPECIFIC_HEAT * humidity)
        bead_capacity = sorbent.specific_heat + _WATER_SPECIFIC_HEAT * loading
        sensible = air_capacity * (t_air - _REFERENCE_C) + bead_capacity * (t_cell - _REFERENCE_C)
        bound = _bound_energy(loading)
        low = max(_DRIEST_AIR, humidity - (_FULLEST - loading) / air_mass)
        high = max(low, humidity + loading / air_mass)
        leaving, uptake = humidity, 0.0
        for _ in range(_BISECTIONS):
            leaving = math.sqrt(low * high)
            uptake = air_mass * (humidity - leaving)
            released = sorbent.heat_factor * (_bound_energy(loading + uptake) - bound)
            condensed = (_WATER_SPECIFIC_HEAT - VAPOUR_SPECIFIC_HEAT) * uptake
            t_cell = _REFERENCE_C + (sensible + released) / (
                air_capacity + bead_capacity + condensed
            )
            wanted = _equilibrium_loading(sorbent, t_cell, leaving, log_saturation)
            if uptake > approach * (wanted - loading):
                low = leaving
            else:
                high = leaving
        loadings[cell], temperatures[cell] = loading + uptake, t_cell
        t_air, humidity = t_cell, leaving
    return t_air, humidity

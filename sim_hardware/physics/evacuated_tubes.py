"""Air through evacuated tubes in series (Tatsidjodoung, 2014, II.4.2 and Annex I).

In each tube the air runs down a copper pipe, and comes back between that pipe and the absorber.
Only radiation crosses the vacuum. The air holds no heat. The solids' heat capacities vary with
temperature, so their state is enthalpy. Temperatures are in kelvin here.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats, kernel

AIR_SPECIFIC_HEAT = 1010.0
"""A mean from 20 to 170 °C."""
COVER, ABSORBER, PIPE = 0, 1, 2

_CELLS = 7  # the pipe stops short of the last
_CELL_LENGTH = 1.8 / _CELLS
_PIPE_LENGTH = _CELL_LENGTH * (_CELLS - 1)
_COVER_OUTSIDE, _COVER_INSIDE = 0.058, 0.054
_ABSORBER_OUTSIDE, _ABSORBER_INSIDE = 0.042, 0.038
_PIPE_WALL = 0.001
_COVER_EMISSIVITY, _LINING_EMISSIVITY, _PIPE_EMISSIVITY = 0.9, 0.08, 0.03
_COVER_ABSORPTANCE = 0.04
_GLASS_DENSITY, _COPPER_DENSITY = 2230.0, 8960.0
_ROUGHNESS = 25e-6
_LAMINAR, _TURBULENT = 2000.0, 4000.0
_PRANDTL, _GAS_CONSTANT, _SIGMA = 0.7, 287.0, 5.670374e-8
# Laminar flow in an annulus, by the ratio of its diameters (Kays and Perkins).
_RATIOS = (0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_INNER_NUSSELT = (11.91, 8.499, 6.583, 5.912, 5.58, 5.385)
_OUTER_NUSSELT = (4.834, 4.883, 4.979, 5.099, 5.24, 5.385)


@dataclass(frozen=True)
class TubeDesign:
    tubes: int
    pipe_diameter: float
    optical_area: float
    """m² of sun that one tube gathers."""
    emissivity: float
    """Of the absorber, towards the vacuum."""
    link_conductance: float
    """W/K from the air to the ambient, after each tube."""
    fitting_loss: float
    """Velocity heads of the pipe, for each tube."""


class Surroundings(NamedTuple):
    incident: float
    absorbed: float
    """Both in W/m² of the optical area."""
    t_air: float
    t_sky: float
    wind_speed: float


class Flows(NamedTuple):
    """In W, of all the tubes."""

    absorbed: float
    to_air: float
    radiated: float
    convected: float
    link_lost: float
    exergy_lost: float
    """With what the covers radiate and convect."""
    exergy_stored: float


class EvacuatedTubes:
    def __init__(self, design: TubeDesign, t_inside: float, t_cover: float) -> None:
        self._design = design
        pipe, bore = design.pipe_diameter, design.pipe_diameter - 2 * _PIPE_WALL
        self._masses = np.array(
            [
                _GLASS_DENSITY * _ring(_COVER_OUTSIDE, _COVER_INSIDE) * _CELL_LENGTH,
                _GLASS_DENSITY * _ring(_ABSORBER_OUTSIDE, _ABSORBER_INSIDE) * _CELL_LENGTH,
                _COPPER_DENSITY * _ring(pipe, bore) * _CELL_LENGTH,
            ]
        )
        ratio = pipe / _ABSORBER_INSIDE
        to_cover = (
            1 / design.emissivity + (1 / _COVER_EMISSIVITY - 1) * _ABSORBER_OUTSIDE / _COVER_INSIDE
        )
        to_pipe = 1 / _LINING_EMISSIVITY + (1 / _PIPE_EMISSIVITY - 1) / ratio
        self._shape = (
            pipe,
            _SIGMA * math.pi * _ABSORBER_OUTSIDE * _CELL_LENGTH / to_cover,
            _SIGMA * math.pi * _ABSORBER_INSIDE * _CELL_LENGTH / to_pipe,
            float(np.interp(ratio, _RATIOS, _INNER_NUSSELT)),
            float(np.interp(ratio, _RATIOS, _OUTER_NUSSELT)),
            design.link_conductance,
        )
        self.temperatures: Floats = np.full((design.tubes, _CELLS, 3), float(t_inside))
        """By tube, by cell from the mouth, and by part."""
        self.temperatures[:, :, COVER] = t_cover
        self._enthalpies: Floats = np.empty_like(self.temperatures)
        for part, t_start in enumerate((t_cover, t_inside, t_inside)):
            self._enthalpies[:, :, part] = _enthalpy(part, float(t_start))[0]
        self.air: Floats = np.full((design.tubes, 4), float(t_inside))
        """By tube: as it enters, turns round, leaves, and has crossed the link."""

    @property
    def energy(self) -> float:
        return float(self._enthalpies.sum(axis=(0, 1)) @ self._masses)

    def longest_step(self, largest_mass_flow: float) -> float:
        """The pipe is the lightest part. Air passes it twice, and the margin is for still air."""
        return float(self._masses[PIPE] * 380 / (2 * largest_mass_flow * AIR_SPECIFIC_HEAT + 1))

    def advance(self, seconds: float, mass_flow: float, t_inlet: float, out: Surroundings) -> Flows:
        area = self._design.optical_area / _CELLS
        return Flows._make(
            _advance(
                seconds,
                mass_flow,
                t_inlet,
                (_COVER_ABSORPTANCE * area * out.incident, area * out.absorbed),
                (out.t_air, out.t_sky, 5.678 + 3.8 * out.wind_speed),
                self._shape,
                self._masses,
                self._enthalpies,
                self.temperatures,
                self.air,
            )
        )

    def pressure_drop(self, mass_flow: float, outlet_pressure: float) -> tuple[float, float]:
        """In Pa, with the fittings' share of it. The air expands on its way."""
        if mass_flow < 1e-9:
            return 0.0, 0.0
        design = self._design
        friction, heads = _resistance(mass_flow, design.pipe_diameter, self.air)
        fittings = design.fitting_loss * heads
        inlet = math.sqrt(outlet_pressure**2 + _GAS_CONSTANT * (friction + fittings))
        return inlet - outlet_pressure, fittings / (friction + fittings)

    def save(self) -> dict[str, Any]:
        return {
            "enthalpies": self._enthalpies.tolist(),
            "temperatures": self.temperatures.tolist(),
            "air": self.air.tolist(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._enthalpies[:] = state["enthalpies"]
        self.temperatures[:] = state["temperatures"]
        self.air[:] = state["air"]


def _ring(outside: float, inside: float) -> float:
    return math.pi / 4 * (outside**2 - inside**2)


@kernel
def _enthalpy(part: int, t: float) -> tuple[float, float]:
    """J/kg from an arbitrary zero, and the specific heat."""
    if part == PIPE:
        return (
            350.32 * (t + 1.52e-4 * t * t - 1307.433 / t),
            350.32 * (1 + 3.04e-4 * t + 1307.433 / (t * t)),
        )
    fitted = min(t, 700.0)  # the fit falls away beyond the glass's working limit
    specific_heat = -13.6 * (1 - 0.27 * fitted + 0.00022 * fitted * fitted)
    enthalpy = -13.6 * fitted * (1 - 0.135 * fitted + 0.00022 / 3 * fitted * fitted)
    return enthalpy + specific_heat * (t - fitted), specific_heat


@kernel
def _duct(mass_flow: float, outer: float, inner: float, t: float) -> tuple[float, float, float]:
    """Of a pipe or an annulus: Reynolds' number, how turbulent it is from 0 to 1, and k/D."""
    viscosity = 1.458e-6 * t * math.sqrt(t) / (t + 110.4)
    conductivity = -0.568e-3 + t * (0.108e-3 + t * (-7.395e-8 + t * 3.73e-11))
    reynolds = 4 * mass_flow / (math.pi * (outer + inner) * viscosity)
    turbulence = min(max((reynolds - _LAMINAR) / (_TURBULENT - _LAMINAR), 0.0), 1.0)
    return reynolds, turbulence, conductivity / (outer - inner)


@kernel
def _nusselt(laminar: float, reynolds: float, turbulence: float) -> float:
    if turbulence == 0.0:
        return laminar
    turbulent = 0.023 * math.pow(reynolds, 0.8) * math.pow(_PRANDTL, 0.4)
    return laminar + turbulence * (turbulent - laminar)


@kernel
def _approach(rate: float, t_in: float, conductance: float, t_wall: float) -> tuple[float, float]:
    """The air's temperature as it leaves a cell, and its mean in there."""
    kept = math.exp(-conductance / rate) if rate > 0 else 0.0
    t_out = t_wall + (t_in - t_wall) * kept
    return t_out, t_wall - rate * (t_out - t_in) / conductance


@kernel
def _advance(
    seconds: float,
    mass_flow: float,
    t_inlet: float,
    sun: tuple[float, float],
    outdoors: tuple[float, float, float],
    shape: tuple[float, float, float, float, float, float],
    masses: Floats,
    enthalpies: Floats,
    temperatures: Floats,
    air: Floats,
) -> tuple[float, float, float, float, float, float, float]:
    on_cover, on_absorber = sun
    t_ambient, t_sky, wind_coefficient = outdoors
    pipe, to_cover, to_pipe, inner_nusselt, outer_nusselt, link = shape
    bore, side = pipe - 2 * _PIPE_WALL, math.pi * _CELL_LENGTH
    cover_area = side * _COVER_OUTSIDE
    rate, t_air = mass_flow * AIR_SPECIFIC_HEAT, t_inlet
    radiated = convected = link_lost = exergy_lost = exergy_stored = 0.0
    heat = np.empty((_CELLS, 3))
    for tube in range(temperatures.shape[0]):
        t = temperatures[tube]
        air[tube, 0] = t_air
        for cell in range(_CELLS):
            across = to_cover * (t[cell, ABSORBER] ** 4 - t[cell, COVER] ** 4)
            to_sky = _COVER_EMISSIVITY * _SIGMA * cover_area * (t[cell, COVER] ** 4 - t_sky**4)
            to_wind = wind_coefficient * cover_area * (t[cell, COVER] - t_ambient)
            radiated += to_sky
            convected += to_wind
            exergy_lost += (to_sky + to_wind) * (1 - t_ambient / t[cell, COVER])
            heat[cell, COVER] = on_cover + across - to_sky - to_wind
            heat[cell, ABSORBER] = on_absorber - across
            heat[cell, PIPE] = 0.0

        for cell in range(_CELLS - 1):
            inward = to_pipe * (t[cell, ABSORBER] ** 4 - t[cell, PIPE] ** 4)
            reynolds, turbulence, per_nusselt = _duct(mass_flow, bore, 0.0, t_air)
            entry = max(1.86 * math.pow(reynolds * _PRANDTL * bore / _PIPE_LENGTH, 1 / 3), 3.66)
            conductance = _nusselt(entry, reynolds, turbulence) * per_nusselt * side * bore
            t_out, _ = _approach(rate, t_air, conductance, t[cell, PIPE])
            heat[cell, ABSORBER] -= inward
            heat[cell, PIPE] += inward - rate * (t_out - t_air)
            t_air = t_out
        air[tube, 1] = t_air

        for cell in range(_CELLS - 1, -1, -1):
            reynolds, turbulence, per_nusselt = _duct(mass_flow, _ABSORBER_INSIDE, pipe, t_air)
            outer = _nusselt(outer_nusselt, reynolds, turbulence) * _ABSORBER_INSIDE
            inner = _nusselt(inner_nusselt, reynolds, turbulence) * pipe * (cell < _CELLS - 1)
            t_wall = (outer * t[cell, ABSORBER] + inner * t[cell, PIPE]) / (outer + inner)
            t_air, t_mean = _approach(rate, t_air, (outer + inner) * per_nusselt * side, t_wall)
            heat[cell, ABSORBER] -= outer * per_nusselt * side * (t[cell, ABSORBER] - t_mean)
            heat[cell, PIPE] -= inner * per_nusselt * side * (t[cell, PIPE] - t_mean)
        air[tube, 2] = t_air
        if link > 0:
            t_air, _ = _approach(rate, t_air, link, t_ambient)
        link_lost += rate * (air[tube, 2] - t_air)
        air[tube, 3] = t_air

        for cell in range(_CELLS):
            for part in range(3):
                exergy_stored += heat[cell, part] * (1 - t_ambient / t[cell, part])
                enthalpies[tube, cell, part] += heat[cell, part] * seconds / masses[part]
                for _ in range(2):  # Newton's method, from the last temperature
                    enthalpy, specific_heat = _enthalpy(part, t[cell, part])
                    t[cell, part] += (enthalpies[tube, cell, part] - enthalpy) / specific_heat
    absorbed = (on_cover + on_absorber) * _CELLS * temperatures.shape[0]
    to_air = rate * (t_air - t_inlet)
    return absorbed, to_air, radiated, convected, link_lost, exergy_lost, exergy_stored


@kernel
def _friction_factor(mass_flow: float, outer: float, inner: float, t: float) -> float:
    """Darcy's: Poiseuille, blended into Colebrook."""
    reynolds, turbulence, _ = _duct(mass_flow, outer, inner, t)
    laminar = 64 / reynolds
    if turbulence == 0.0:
        return laminar
    inverse_root = 5.0
    for _ in range(6):
        rough = _ROUGHNESS / (3.7 * (outer - inner))
        inverse_root = -2 * math.log10(rough + 2.51 * inverse_root / reynolds)
    return laminar + turbulence * (1 / inverse_root**2 - laminar)


@kernel
def _resistance(mass_flow: float, pipe: float, air: Floats) -> tuple[float, float]:
    """Σ (f·L/D)·(ṁ/A)²·T of the ducts, and Σ (ṁ/A)²·T of one velocity head in each tube."""
    bore, ratio = pipe - 2 * _PIPE_WALL, _ABSORBER_INSIDE / pipe
    in_pipe = (4 * mass_flow / (math.pi * bore**2)) ** 2
    in_annulus = (4 * mass_flow / (math.pi * (_ABSORBER_INSIDE**2 - pipe**2))) ** 2
    annular = (ratio - 1) ** 2 / (1 + ratio**2 - (ratio**2 - 1) / math.log(ratio))
    friction = heads = 0.0
    for tube in range(air.shape[0]):
        down, back = (air[tube, 0] + air[tube, 1]) / 2, (air[tube, 1] + air[tube, 2]) / 2
        factor = _friction_factor(mass_flow, bore, 0.0, down)
        friction += factor * _PIPE_LENGTH / bore * in_pipe * down
        factor = annular * _friction_factor(mass_flow, _ABSORBER_INSIDE, pipe, back)
        friction += factor * _PIPE_LENGTH / (_ABSORBER_INSIDE - pipe) * in_annulus * back
        heads += in_pipe * air[tube, 2]
    return friction, heads

"""An air tube in a jacket of phase-change material (Chevalier and others, CSTB, 1982).

Heat moves only along the radius. The melt is still, and neither the tube nor the air holds heat.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from thermorig.sim_hardware.physics.air_channel import AirChannels
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial, ThermalNetwork

AIR_HEAT_PER_M3 = 1220.0
"""J/(m³·K). The source holds the air's properties constant."""
_VISCOSITY, _AIR_CONDUCTIVITY, _PRANDTL = 1.5e-5, 0.026, 0.7
_LAMINAR_NUSSELT = 3.66
_LAMINAR_BELOW, _TURBULENT_ABOVE = 2000.0, 2100.0
_MEASURED_RADIUS = 0.007
_HALF_RANGE_K = 3.0
_COLDEST, _HOTTEST = -40.0, 200.0


@dataclass(frozen=True)
class AirTube:
    radius: float
    length: float
    has_tape: bool
    """A twisted tape stirs the air."""

    def speed(self, flow_m3h: float) -> float:
        return flow_m3h / 3600 / (math.pi * self.radius**2)

    def film_coefficient(self, flow_m3h: float) -> float:
        speed = self.speed(flow_m3h)
        reynolds = 2 * self.radius * speed / _VISCOSITY
        turbulent = 0.0225 * math.pow(max(reynolds, _TURBULENT_ABOVE), 0.8) * _PRANDTL**0.4
        share = _share(reynolds, _LAMINAR_BELOW, _TURBULENT_ABOVE)
        nusselt = _LAMINAR_NUSSELT + share * (turbulent - _LAMINAR_NUSSELT)
        stirring = 1.7 - 0.2 * _share(speed, 3, 5) if self.has_tape else 1.0
        return float(stirring * nusselt * _AIR_CONDUCTIVITY / (2 * self.radius))

    def pressure_drop(self, flow_m3h: float) -> float:
        """Fitted to a metre of 14 mm tube, and carried to others by length over bore."""
        speed = self.speed(flow_m3h)
        measured = 12.9 * math.pow(speed, 1.46) if self.has_tape else 1.97 * speed**2
        return measured * self.length * _MEASURED_RADIUS / self.radius


@dataclass(frozen=True)
class Jacket:
    """Heats are per m³, since the annulus fixes the volume."""

    thickness: float
    conductivity: float
    melting_point: float
    latent_heat: float
    solid_heat: float
    liquid_heat: float
    loss_per_m: float

    def curve(self) -> EnthalpyCurve:
        """Per m³. The latent heat is spread as a triangle, 6 K wide, around the melting point."""
        around = self.melting_point + np.linspace(-_HALF_RANGE_K, _HALF_RANGE_K, 25)
        knots = np.array([_COLDEST, *around, _HOTTEST])
        along = np.clip((knots - self.melting_point) / _HALF_RANGE_K, -1, 1)
        molten = 0.5 + along * (1 - np.abs(along) / 2)
        # A curve has one specific heat, so what either phase has beyond it goes in the table.
        least = min(self.solid_heat, self.liquid_heat)
        beyond = (
            self.latent_heat * molten
            + (self.solid_heat - least) * (np.minimum(knots, self.melting_point) - _COLDEST)
            + (self.liquid_heat - least) * np.maximum(knots - self.melting_point, 0)
        )
        whole = float(beyond[-1])
        return EnthalpyCurve(tuple(knots.tolist()), tuple((beyond / whole).tolist()), whole, least)


class JacketedTube:
    def __init__(
        self,
        tube: AirTube,
        jacket: Jacket,
        temperature: float,
        slices: int = 10,
        ring_thickness: float = 0.002,
    ) -> None:
        rings = max(2, math.ceil(jacket.thickness / ring_thickness - 1e-9))
        faces = np.linspace(tube.radius, tube.radius + jacket.thickness, rings + 1)
        centres = (faces[:-1] + faces[1:]) / 2
        length = tube.length / slices
        per_log = 1 / (2 * math.pi * jacket.conductivity * length)
        material, plan = PhaseChangeMaterial(jacket.curve()), NetworkPlan()
        volumes = (math.pi * np.diff(faces**2) * length).tolist()
        stacks = [[plan.add_pcm_node(material, each) for each in volumes] for _ in range(slices)]
        for stack in stacks:
            for (inner, outer), (r_in, r_out) in zip(
                pairwise(stack), pairwise(centres), strict=True
            ):
                plan.link(inner, outer, per_log * math.log(r_out / r_in))
            plan.link_to_ambient(stack[-1], jacket.loss_per_m * length)
        self.nodes = np.array(stacks, dtype=np.intp)
        """By slice from the inlet, then by ring from the tube."""
        self.network = ThermalNetwork(plan, temperature)
        self._air = AirChannels(self.network, self.nodes[np.newaxis, :, 0], np.ones(1))
        self._wetted_area = 2 * math.pi * tube.radius * length
        self._to_first_ring = per_log * math.log(centres[0] / tube.radius)
        from_air = np.zeros(self.nodes.size)
        from_air[self.nodes[:, 0]] = 1 / self._to_first_ring
        self.longest_step = self.network.longest_step(from_air)

    def advance(
        self, seconds: float, flow_m3h: float, film: float, t_inlet: float, t_room: float
    ) -> tuple[float, float, float]:
        """Returns the last outlet temperature, and the J gained from the air and from the room."""
        rate = AIR_HEAT_PER_M3 * flow_m3h / 3600
        at_wall = film * self._wetted_area
        self._air.conductances.fill(at_wall / (1 + at_wall * self._to_first_ring))
        count = math.ceil(seconds / self.longest_step)
        substep, t_outlet, cooling, from_room = seconds / count, t_inlet, 0.0, 0.0
        for _ in range(count):
            t_outlet = self._air.blow(rate, t_inlet)
            cooling += t_inlet - t_outlet
            from_room += self.network.advance(substep, t_room)
        return t_outlet, rate * cooling * substep, from_room * substep


def _share(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)

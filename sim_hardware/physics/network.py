"""Lumped heat capacities joined by resistances, stepped explicitly.

What leaves one node enters another, so energy is conserved to round-off.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.kernel import Floats, Indices, kernel


@dataclass(frozen=True)
class PhaseChangeMaterial:
    curve: EnthalpyCurve
    liquid_conductivity_factor: float = 1.0
    """Stands in for convection in the melt."""


class NetworkPlan:
    """The nodes and links of a network. A node is known by the number it gets here."""

    def __init__(self) -> None:
        self.capacities: list[float] = []
        self.ambient_conductances: list[float] = []
        self.pcm_masses: dict[PhaseChangeMaterial, dict[int, float]] = defaultdict(dict)
        self.ends: list[tuple[int, int]] = []
        self.resistances: list[tuple[float, float]] = []

    def add_node(self, capacity: float) -> int:
        self.capacities.append(capacity)
        self.ambient_conductances.append(0.0)
        return len(self.capacities) - 1

    def add_pcm_node(self, material: PhaseChangeMaterial, mass: float) -> int:
        node = self.add_node(mass * material.curve.specific_heat)
        self.pcm_masses[material][node] = mass
        return node

    def link(self, a: int, b: int, resistance_in_a: float, resistance_in_b: float = 0.0) -> None:
        """Join two nodes, in K/W. The part that lies in a PCM node falls as that node melts."""
        self.ends.append((a, b))
        self.resistances.append((resistance_in_a, resistance_in_b))

    def link_to_ambient(self, node: int, conductance: float) -> None:
        self.ambient_conductances[node] += conductance


class ThermalNetwork:
    def __init__(self, plan: NetworkPlan, temperature: float) -> None:
        self._capacities = np.array(plan.capacities, dtype=float)
        self._ambient_conductances = np.array(plan.ambient_conductances, dtype=float)
        self._ends = np.array(plan.ends, dtype=np.intp).reshape(-1, 2)
        self._resistances = np.array(plan.resistances, dtype=float).reshape(-1, 2)
        self.temperatures: Floats = np.full(self._capacities.size, float(temperature))
        self.liquid: Floats = np.zeros_like(self.temperatures)
        self.heat: Floats = np.zeros_like(self.temperatures)
        """W into each node during the next step. Add to it; `advance` clears it."""
        self._energies = self._capacities * temperature
        self._liquid_gains = np.zeros_like(self.temperatures)
        self._pcm: list[tuple[EnthalpyCurve, Indices, Floats]] = []
        for material, masses_by_node in plan.pcm_masses.items():
            nodes = np.array(list(masses_by_node), dtype=np.intp)
            masses = np.array(list(masses_by_node.values()), dtype=float)
            self._energies[nodes] = masses * material.curve.enthalpy(temperature)
            self.liquid[nodes] = material.curve.liquid_fraction(temperature)
            self._liquid_gains[nodes] = material.liquid_conductivity_factor - 1
            self._pcm.append((material.curve, nodes, masses))
        self.energy = float(self._energies.sum())
        """In J above the whole network solid at 0 °C."""

    def longest_step(self, outside_conductances: Floats | float = 0.0) -> float:
        """The longest step in which no node can overshoot its neighbours.

        `outside_conductances` bounds, in W/K, how strongly `heat` depends on each node.
        """
        best_factors = np.maximum(1.0, 1 + self._liquid_gains)
        links = 1 / (self._resistances / best_factors[self._ends]).sum(axis=1)
        total = self._ambient_conductances + outside_conductances
        np.add.at(total, self._ends, links[:, np.newaxis])
        return float(1 / (total / self._capacities).max())

    def advance(self, seconds: float, t_ambient: float) -> float:
        """Take one step, no longer than `longest_step`. Returns the W gained from the ambient."""
        from_ambient, self.energy = _conduct(
            seconds,
            t_ambient,
            self._ends,
            self._resistances,
            self._ambient_conductances,
            self._capacities,
            self._liquid_gains,
            self.liquid,
            self.heat,
            self._energies,
            self.temperatures,
        )
        for curve, nodes, masses in self._pcm:
            curve.follow(nodes, masses, self._energies, self.liquid, self.temperatures)
        return from_ambient

    def save(self) -> dict[str, Any]:
        return {
            "energy": self.energy,
            "energies": self._energies.tolist(),
            "liquid": self.liquid.tolist(),
            "temperatures": self.temperatures.tolist(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.energy = state["energy"]
        self._energies[:] = state["energies"]
        self.liquid[:] = state["liquid"]
        self.temperatures[:] = state["temperatures"]


@kernel
def _conduct(
    seconds: float,
    t_ambient: float,
    ends: Indices,
    resistances: Floats,
    ambient_conductances: Floats,
    capacities: Floats,
    liquid_gains: Floats,
    liquid: Floats,
    heat: Floats,
    energies: Floats,
    temperatures: Floats,
) -> tuple[float, float]:
    for link in range(ends.shape[0]):
        a, b = ends[link, 0], ends[link, 1]
        factor_a = 1 + liquid_gains[a] * liquid[a]
        factor_b = 1 + liquid_gains[b] * liquid[b]
        series = resistances[link, 0] * factor_b + resistances[link, 1] * factor_a
        flow = (temperatures[a] - temperatures[b]) * factor_a * factor_b / series
        heat[a] -= flow
        heat[b] += flow
    from_ambient = energy = 0.0
    for node in range(heat.size):
        gain = ambient_conductances[node] * (t_ambient - temperatures[node])
        from_ambient += gain
        energies[node] += (heat[node] + gain) * seconds
        energy += energies[node]
        temperatures[node] = energies[node] / capacities[node]  # a PCM's curve corrects this
        heat[node] = 0.0
    return from_ambient, energy

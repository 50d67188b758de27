"""Enthalpy curves of phase-change materials.

Enthalpy is the state, h = c·T + L·f with f the liquid fraction. Hysteresis only decides how h
is split between T and f, so no cycle, whole or partial, can make or lose energy.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats, Indices, kernel


@dataclass(frozen=True)
class EnthalpyCurve:
    temperatures: tuple[float, ...]
    liquid_fractions: tuple[float, ...]
    """At each of `temperatures`, rising from 0 to 1; linear in between."""
    latent_heat: float
    specific_heat: float
    hysteresis: float = 0.0
    """Melting runs half of this above the curve, and freezing half of it below."""

    def liquid_fraction(self, temperature: float) -> float:
        return float(np.interp(temperature, self.temperatures, self.liquid_fractions))

    def temperature_at(self, liquid_fraction: float) -> float:
        return float(np.interp(liquid_fraction, self.liquid_fractions, self.temperatures))

    def enthalpy(self, temperature: float) -> float:
        """In J/kg above the solid at 0 °C, midway between melting and freezing."""
        latent = self.latent_heat * self.liquid_fraction(temperature)
        return self.specific_heat * temperature + latent

    def follow(
        self, nodes: Indices, masses: Floats, energies: Floats, liquid: Floats, temperatures: Floats
    ) -> None:
        """Bring `liquid` and `temperatures` of these nodes in line with their `energies` in J."""
        _follow(
            self._knots,
            self.specific_heat,
            self.latent_heat,
            self.hysteresis,
            nodes,
            masses,
            energies,
            liquid,
            temperatures,
        )

    @cached_property
    def _knots(self) -> Floats:
        return np.array([[self.enthalpy(t) for t in self.temperatures], self.liquid_fractions])


@kernel
def _fraction_at(knots: Floats, enthalpy: float) -> float:
    if enthalpy <= knots[0, 0]:
        return 0.0
    for k in range(1, knots.shape[1]):
        if enthalpy < knots[0, k]:
            along = (enthalpy - knots[0, k - 1]) / (knots[0, k] - knots[0, k - 1])
            return float(knots[1, k - 1] + along * (knots[1, k] - knots[1, k - 1]))
    return 1.0


@kernel
def _follow(
    knots: Floats,
    specific_heat: float,
    latent_heat: float,
    hysteresis: float,
    nodes: Indices,
    masses: Floats,
    energies: Floats,
    liquid: Floats,
    temperatures: Floats,
) -> None:
    shift = specific_heat * hysteresis / 2
    for k in range(nodes.size):
        node = nodes[k]
        enthalpy = energies[node] / masses[k]
        melting = _fraction_at(knots, enthalpy - shift)
        freezing = _fraction_at(knots, enthalpy + shift)
        # Between the two branches nothing melts or freezes: the heat is all sensible.
        liquid[node] = min(max(liquid[node], melting), freezing)
        temperatures[node] = (enthalpy - latent_heat * liquid[node]) / specific_heat

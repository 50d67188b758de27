"""Sunlight through identical panes onto an absorber, after Duffie and Beckman, chapter 5."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from thermorig.sim_hardware.physics.kernel import Floats

DIFFUSE_INCIDENCE_DEG = 59.5
"""Beam at this angle passes as sky and ground light do on a vertical wall."""


@dataclass(frozen=True)
class Cover:
    panes: int = 2
    thickness: float = 0.004
    refractive_index: float = 1.526
    extinction: float = 16.0

    def transmittance_and_reflectance(self, incidence_deg: ArrayLike) -> tuple[Floats, Floats]:
        # At exactly 90° the sums over reflections are 0/0.
        angle = np.radians(np.clip(incidence_deg, 0.0, 89.999))
        n = self.refractive_index
        outside, inside = np.cos(angle), np.sqrt(1 - (np.sin(angle) / n) ** 2)
        perpendicular = (outside - n * inside) / (outside + n * inside)
        parallel = (inside - n * outside) / (inside + n * outside)
        surface = np.array([perpendicular, parallel]) ** 2
        unabsorbed = np.exp(-self.extinction * self.thickness / inside)
        pane_tau = unabsorbed * (1 - surface) ** 2 / (1 - (surface * unabsorbed) ** 2)
        pane_rho = surface * (1 + unabsorbed * pane_tau)
        tau, rho = pane_tau, pane_rho
        for _ in range(self.panes - 1):
            bounces = 1 / (1 - rho * pane_rho)
            tau, rho = tau * pane_tau * bounces, pane_rho + pane_tau**2 * rho * bounces
        return tau.mean(axis=0), rho.mean(axis=0)

    def absorbed_share(self, incidence_deg: ArrayLike, absorptance: float) -> Floats:
        """(τα): counts the light that the absorber reflects and the cover sends back."""
        tau, _ = self.transmittance_and_reflectance(incidence_deg)
        _, diffuse_rho = self.transmittance_and_reflectance(60.0)
        return tau * absorptance / (1 - (1 - absorptance) * diffuse_rho)

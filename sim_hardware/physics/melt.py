"""Buoyancy in a tall PCM container heated from one face, without solving the flow.

The heat that rises is taken from the heated wall. Taken from the PCM beside it, it would never
set off in an evenly heated store, where no level is colder than another.
"""

from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats, Indices, kernel
from thermorig.sim_hardware.physics.network import ThermalNetwork


@dataclass(frozen=True)
class RisingMelt:
    """A film of liquid climbs the heated wall and spreads out on top; a molten level is stirred."""

    walls: Indices
    """Nodes of the heated wall, by container and level (from the bottom)."""
    slabs: Indices
    """Nodes of PCM, by container, level and depth (from the heated wall)."""
    rise_conductances: Floats
    """By container, W/K: takes a wall node's superheat to the highest PCM that is colder."""
    mixing_conductances: Floats
    """By container, W/K: acts on the superheat of neighbouring slabs of one level."""
    t_fluid: float
    """Above this the PCM flows, and superheat counts from here."""

    def stir(self, network: ThermalNetwork) -> None:
        """Add the heat that the melt carries to the network's next step."""
        _stir(
            self.walls,
            self.slabs,
            self.rise_conductances,
            self.mixing_conductances,
            self.t_fluid,
            network.temperatures,
            network.heat,
        )

    def largest_conductances(self, network: ThermalNetwork) -> Floats:
        """By node, for `ThermalNetwork.longest_step`."""
        _, levels, depths = self.slabs.shape
        largest = np.zeros_like(network.temperatures)
        largest[self.walls] = self.rise_conductances[:, np.newaxis]
        fed_by_all_below = (levels - 1) * self.rise_conductances / depths
        largest[self.slabs] = (fed_by_all_below + 2 * self.mixing_conductances).reshape(-1, 1, 1)
        return largest


@kernel
def _stir(
    walls: Indices,
    slabs: Indices,
    rise_conductances: Floats,
    mixing_conductances: Floats,
    t_fluid: float,
    temperatures: Floats,
    heat: Floats,
) -> None:
    containers, levels, depths = slabs.shape
    for container in range(containers):
        rise, mixing = rise_conductances[container] / depths, mixing_conductances[container]
        for level in range(levels):
            for depth in range(depths - 1):
                a, b = slabs[container, level, depth], slabs[container, level, depth + 1]
                excess = max(temperatures[a], t_fluid) - max(temperatures[b], t_fluid)
                heat[a] -= mixing * excess
                heat[b] += mixing * excess
            wall = walls[container, level]
            if temperatures[wall] <= t_fluid:
                continue
            for depth in range(depths):
                for above in range(levels - 1, level, -1):
                    sink = slabs[container, above, depth]
                    excess = temperatures[wall] - max(temperatures[sink], t_fluid)
                    if excess > 0:
                        heat[wall] -= rise * excess
                        heat[sink] += rise * excess
                        break

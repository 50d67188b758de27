"""Buoyancy in a tall PCM container heated from one face, without solving the flow."""

from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats, Indices, kernel
from thermorig.sim_hardware.physics.network import ThermalNetwork


@dataclass(frozen=True)
class RisingMelt:
    """Hot liquid climbs the heated face, and a molten level is stirred."""

    slabs: Indices
    """Nodes by container, level (from the bottom) and depth (from the heated face)."""
    rise_conductances: Floats
    """By container, W/K: takes a front slab's superheat to the highest level that is colder."""
    mixing_conductances: Floats
    """By container, W/K: acts on the superheat of neighbouring slabs of one level."""
    t_molten: float
    """Superheat counts from here."""

    def stir(self, network: ThermalNetwork) -> None:
        """Add the heat that the melt carries to the network's next step."""
        _stir(
            self.slabs,
            self.rise_conductances,
            self.mixing_conductances,
            self.t_molten,
            network.temperatures,
            network.heat,
        )

    def largest_conductances(self, network: ThermalNetwork) -> Floats:
        """By node, for `ThermalNetwork.longest_step`."""
        largest = np.zeros_like(network.temperatures)
        largest[self.slabs] = 2 * self.mixing_conductances[:, np.newaxis, np.newaxis]
        # Every level below may feed the same slab, but a front slab has only one neighbour.
        feeders = self.slabs.shape[1] - 1
        at_front = feeders * self.rise_conductances + self.mixing_conductances
        largest[self.slabs[:, :, 0]] = at_front[:, np.newaxis]
        return largest


@kernel
def _stir(
    slabs: Indices,
    rise_conductances: Floats,
    mixing_conductances: Floats,
    t_molten: float,
    temperatures: Floats,
    heat: Floats,
) -> None:
    containers, levels, depths = slabs.shape
    for container in range(containers):
        for level in range(levels):
            source = slabs[container, level, 0]
            for above in range(levels - 1, level, -1):
                sink = slabs[container, above, 0]
                excess = temperatures[source] - max(temperatures[sink], t_molten)
                if excess > 0:
                    heat[source] -= rise_conductances[container] * excess
                    heat[sink] += rise_conductances[container] * excess
                    break
            for depth in range(depths - 1):
                a, b = slabs[container, level, depth], slabs[container, level, depth + 1]
                excess = max(temperatures[a], t_molten) - max(temperatures[b], t_molten)
                heat[a] -= mixing_conductances[container] * excess
                heat[b] += mixing_conductances[container] * excess

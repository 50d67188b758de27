"""The PCM store: columns side by side, heated at the front, with air flowing down their tubes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermorig.sim_hardware.physics.air_channel import TubeChannels
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.kernel import Floats, Indices
from thermorig.sim_hardware.physics.melt import RisingMelt
from thermorig.sim_hardware.physics.network import NetworkPlan, ThermalNetwork
from thermorig.sim_hardware.physics.probes import Probe, probe_along
from thermorig.sim_hardware.physics.store_column import (
    DEPTH,
    HEIGHT,
    LEVEL_HEIGHT,
    LEVELS,
    SLABS,
    TUBE_LENGTH,
    WIDTH,
    Filling,
    add_columns,
)

# Upper bounds in W/(m²·K) and in W/K per column and level, for the step's stability.
_LARGEST_FRONT_COEFFICIENT = 30.0
_LARGEST_TUBE_CONDUCTANCE = 2.0

_LIQUID_FRACTION_THAT_FLOWS = 0.6


def rt31(
    latent_heat: float, specific_heat: float, hysteresis: float, shift: float = 0.0
) -> EnthalpyCurve:
    """The paraffin RT31: most of it melts over 5 K, after a long tail."""
    temperatures = tuple(t + shift for t in (20.0, 27.5, 32.5, 35.0))
    return EnthalpyCurve(temperatures, (0, 0.25, 0.95, 1), latent_heat, specific_heat, hysteresis)


@dataclass(frozen=True)
class ColumnGroup:
    """Columns that get the same heat and the same air."""

    count: int
    air_share: float = 1.0
    outer_sides: int = 2
    """How many of the store's two ends belong to this group."""


@dataclass(frozen=True)
class StoreDesign:
    filling: Filling
    loss_coefficient: float
    """Of the insulation, in W/(m²·K)."""
    rise_conductance: float
    mixing_conductance: float
    """Both in W/K per column: see `RisingMelt`."""


class PcmStore:
    def __init__(
        self,
        design: StoreDesign,
        groups: Sequence[ColumnGroup],
        temperature: float,
        *,
        insulated_front: bool,
    ) -> None:
        plan = NetworkPlan()
        self.groups = [add_columns(plan, design.filling, group.count) for group in groups]
        per_width = design.loss_coefficient * LEVEL_HEIGHT
        for group, nodes in zip(groups, self.groups, strict=True):
            for node in (*nodes.back, *(nodes.front if insulated_front else ())):
                plan.link_to_ambient(node, per_width * WIDTH * group.count)
            for node in nodes.fins.ravel().tolist():
                plan.link_to_ambient(node, per_width * DEPTH / SLABS * group.outer_sides)
        self.network = ThermalNetwork(plan, temperature)

        counts = np.array([float(group.count) for group in groups])
        self.front: Indices = np.concatenate([nodes.front for nodes in self.groups])
        """The nodes of the heated face: group by group, each from the bottom up."""
        self.front_areas: Floats = np.repeat(counts * WIDTH * LEVEL_HEIGHT, LEVELS)
        # One lane for each group and pair of tubes, from the top down.
        lanes = np.concatenate([nodes.tube_pairs[::-1].T for nodes in self.groups])
        shares = np.repeat([group.air_share / 2 for group in groups], 2)
        self._tubes = TubeChannels(
            self.network, lanes, shares, np.repeat(2 * counts, 2), TUBE_LENGTH
        )
        self._melt = RisingMelt(
            np.stack([nodes.front for nodes in self.groups]),
            np.stack([nodes.slabs for nodes in self.groups]),
            counts * design.rise_conductance,
            counts * design.mixing_conductance,
            t_fluid=design.filling.material.curve.temperature_at(_LIQUID_FRACTION_THAT_FLOWS),
        )
        outside = self._melt.largest_conductances(self.network)
        outside[self.front] += _LARGEST_FRONT_COEFFICIENT * self.front_areas
        outside[lanes] += _LARGEST_TUBE_CONDUCTANCE * np.repeat(counts, 2)[:, np.newaxis]
        self.longest_step = self.network.longest_step(outside)

    def advance(
        self,
        seconds: float,
        front_flux: Floats | float,
        capacity_rate: float,
        t_inlet: float,
        t_ambient: float,
    ) -> tuple[float, float]:
        """Take one step. Returns the outlet temperature, and the W gained through the insulation.

        `front_flux` is in W/m² into each node of `front`, and `capacity_rate` is the air's ṁ·c_p.
        """
        self.network.heat[self.front] += front_flux * self.front_areas
        self._melt.stir(self.network)
        t_outlet = self._tubes.blow(capacity_rate, t_inlet)
        return t_outlet, self.network.advance(seconds, t_ambient)

    def temperatures(self) -> Floats:
        """What probes are read from: the network's nodes, then the air in the tubes."""
        return np.concatenate((self.network.temperatures, self._tubes.temperatures.ravel()))

    def probe(self, stack: Indices, height: float) -> Probe:
        """A probe at `height` above the base, among nodes that run from the bottom up."""
        return probe_along(stack, height / LEVEL_HEIGHT - 0.5)

    def tube_air_probe(self, group: int, pair: int, height: float) -> Probe:
        first = self.network.temperatures.size + (2 * group + pair) * LEVELS
        return probe_along(first + np.arange(LEVELS), (HEIGHT - height) / LEVEL_HEIGHT - 1)

    def save(self) -> dict[str, Any]:
        return {"network": self.network.save(), "air": self._tubes.temperatures.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.network.restore(state["network"])
        self._tubes.temperatures[:] = state["air"]

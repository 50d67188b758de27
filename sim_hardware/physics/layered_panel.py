"""One square metre of layers between two airs, by finite volumes on a thermal network.

Without pipes it is a single column of cells. With them it is a section over half a pitch, from a
pipe's axis to midway to the next.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermorig.sim_hardware.physics.building_materials import Material
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.kernel import Floats, Indices
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial, ThermalNetwork

WATER_CAPACITY = 4.18e6
"""J/(m³·K)."""
_PIPE = 0
"""The node of the water, if there is any."""


@dataclass(frozen=True)
class Layer:
    material: Material
    thickness: float
    cell: float
    """No cell of it is thicker."""


@dataclass(frozen=True)
class Pipes:
    depth: float
    """Of their axes, from the outer face."""
    diameter: float
    pitch: float
    cell: float
    """The width of the cells at a pipe. Those further off are twice as wide."""
    highest_rate: float
    """W/K of water."""


class Flows(NamedTuple):
    """Means over a step, in W/m²."""

    in_at_outer_face: float
    out_at_inner_face: float
    from_water: float


class LayeredPanel:
    def __init__(
        self,
        layers: Sequence[Layer],
        films: tuple[float, float],
        melting_range: float,
        temperature: float,
        pipes: Pipes | None = None,
    ) -> None:
        """`layers` and `films`, in W/(m²·K), go from the outside in. A film of 0 insulates."""
        counts = [max(2, math.ceil(layer.thickness / layer.cell - 1e-9)) for layer in layers]
        rows = [layer for layer, count in zip(layers, counts, strict=True) for _ in range(count)]
        heights = np.repeat([layer.thickness for layer in layers], counts) / np.repeat(
            counts, counts
        )
        widths = _column_widths(pipes) if pipes else np.ones(1)
        self._shares = widths / widths.sum()
        self._first_rows = np.cumsum([0, *counts]).tolist()
        self._films = films
        is_water = _cells_in_pipe(pipes, heights, widths)
        resistivities = ~is_water / np.array([[row.material.conductivity] for row in rows])
        self._half_resistances = resistivities * heights[:, np.newaxis] / 2

        plan, volumes = NetworkPlan(), np.outer(heights, self._shares)
        if pipes:
            plan.add_node(WATER_CAPACITY * volumes[is_water].sum())
        self._nodes: Indices = np.full(volumes.shape, _PIPE, dtype=np.intp)
        for (row, column), volume in np.ndenumerate(volumes):
            if not is_water[row, column]:
                self._nodes[row, column] = _add_cell(
                    plan, rows[row].material, volume, melting_range
                )
        _link_rows(plan, self._nodes, self._half_resistances / self._shares)
        sideways = resistivities * widths / 2 * widths.sum() / heights[:, np.newaxis]
        _link_rows(plan, self._nodes.T, sideways.T)

        self._outer, self._inner = np.zeros((2, len(plan.capacities)))
        for conductances, film, row in zip((self._outer, self._inner), films, (0, -1), strict=True):
            through = film / (1 + film * self._half_resistances[row])
            np.add.at(conductances, self._nodes[row], through * self._shares)
        for node, conductance in enumerate(self._outer + self._inner):
            plan.link_to_ambient(node, conductance)
        self._latents = np.zeros_like(self._outer)
        for material, volumes_by_node in plan.pcm_masses.items():
            for node, volume in volumes_by_node.items():
                self._latents[node] = volume * material.curve.latent_heat
        self.network = ThermalNetwork(plan, temperature)
        to_water = np.zeros_like(self._outer)
        to_water[_PIPE] = 2 * pipes.highest_rate if pipes else 0.0
        self._longest_step = self.network.longest_step(to_water)
        self._sensed: dict[int, Floats] = {}

    def advance(
        self,
        seconds: float,
        t_outer: float,
        t_inner: float,
        water_rate: float = 0.0,
        t_water: float = 0.0,
    ) -> Flows:
        """Take a step of any length. Water comes in at `t_water`, and at `water_rate` W/K."""
        network, substeps = self.network, math.ceil(seconds / self._longest_step)
        temperatures, heat, substep = network.temperatures, network.heat, seconds / substeps
        # The network has one ambient, the inner air. The outer air adds its difference from that.
        excess = self._outer * (t_outer - t_inner)
        least_drop = most_drop = drops = 0.0
        if water_rate:
            least_drop, most_drop = t_water - temperatures.max(), t_water - temperatures.min()
        summed = np.zeros_like(heat)
        for _ in range(substeps):
            summed += temperatures
            heat[:] = excess
            if water_rate:
                # The pipe stands at the mean of the water's way in and out. But a trickle can't
                # leave colder, or warmer, than all that it has passed.
                drop = 2 * (t_water - temperatures[_PIPE])
                drop = min(max(drop, min(least_drop, 0.0)), max(most_drop, 0.0))
                heat[_PIPE] += water_rate * drop
                drops += drop
            network.advance(substep, t_inner)
        means = summed / substeps
        return Flows(
            float(self._outer @ (t_outer - means)),
            float(self._inner @ (means - t_inner)),
            float(water_rate * drops / substeps),
        )

    @property
    def t_pipe(self) -> float:
        return float(self.network.temperatures[_PIPE])

    @property
    def liquid_share(self) -> float:
        """Of all its PCM; 0 if it has none."""
        return float(self._latents @ self.network.liquid / (self._latents.sum() or 1.0))

    def plane(self, index: int, t_outer: float, t_inner: float) -> float:
        """The temperature on the outer side of that layer; one past the last is the inner face.

        Over pipes, it is the mean of five points across the half pitch.
        """
        if index not in self._sensed:
            self._sensed[index] = self._plane_weights(self._first_rows[index])
        weights = self._sensed[index]
        airs = weights[-2] * t_outer + weights[-1] * t_inner
        return float(weights[:-2] @ self.network.temperatures + airs)

    def _plane_weights(self, row: int) -> Floats:
        """Of each node, then of the outer and the inner air."""
        centres, points = np.cumsum(self._shares) - self._shares / 2, (np.arange(5) + 0.5) / 5
        columns = np.array(
            [np.interp(points, centres, each).mean() for each in np.eye(len(centres))]
        )
        ones, halves = np.ones((1, len(centres)), dtype=np.intp), self._half_resistances
        outer, inner = (1 / film if film else 1e30 for film in self._films)
        nodes = np.vstack([-2 * ones, self._nodes, -ones])[row : row + 2]
        resistances = np.vstack([outer * ones, halves, inner * ones])[row : row + 2]
        weights = np.zeros(len(self._outer) + 2)
        np.add.at(weights, nodes, columns * resistances[::-1] / resistances.sum(axis=0))
        return weights


def _column_widths(pipes: Pipes) -> Floats:
    radius, half_pitch = pipes.diameter / 2, pipes.pitch / 2
    near, far = math.ceil(radius / pipes.cell), math.ceil((half_pitch - radius) / (2 * pipes.cell))
    return np.repeat([radius / near, (half_pitch - radius) / far], [near, far])


def _cells_in_pipe(pipes: Pipes | None, heights: Floats, widths: Floats) -> NDArray[np.bool_]:
    if pipes is None:
        return np.zeros((len(heights), 1), dtype=bool)
    down, across = np.cumsum(heights) - heights / 2, np.cumsum(widths) - widths / 2
    distances = np.hypot(down[:, np.newaxis] - pipes.depth, across)
    inside: NDArray[np.bool_] = distances <= max(pipes.diameter / 2, distances.min())
    return inside


def _add_cell(plan: NetworkPlan, material: Material, volume: float, melting_range: float) -> int:
    if not material.latent:
        return plan.add_node(material.capacity * volume)
    ends = (material.t_melting - melting_range / 2, material.t_melting + melting_range / 2)
    # The curve is by volume, so the volume stands for the mass.
    curve = EnthalpyCurve(ends, (0.0, 1.0), material.latent, material.capacity)
    return plan.add_pcm_node(PhaseChangeMaterial(curve), volume)


def _link_rows(plan: NetworkPlan, nodes: Indices, half_resistances: Floats) -> None:
    for (row, column), node in np.ndenumerate(nodes[:-1]):
        if node != (following := nodes[row + 1, column]):
            plan.link(int(node), int(following), *half_resistances[row : row + 2, column])

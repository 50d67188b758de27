"""One steel column of the PCM store (Basecq, 2015), meshed as a thermal network."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from thermorig.sim_hardware.physics.kernel import Indices
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial

WIDTH = 0.10
DEPTH = 0.15
HEIGHT = 1.08
TUBE_LENGTH = 1.12
LEVELS = 8
SLABS = 6
LEVEL_HEIGHT = HEIGHT / LEVELS

_SHEET = 0.003
_STEEL_CONDUCTIVITY = 26.0
_STEEL_CAPACITY_PER_M3 = 7900.0 * 500.0
_TUBE_BORE = 0.0297
_TUBE_DIAMETER = 0.0337
_SLABS_AROUND_TUBE_PAIRS = ((0, 1), (2, 3))

_INNER_WIDTH = WIDTH - 2 * _SHEET
_SLAB_DEPTH = (DEPTH - 2 * _SHEET) / SLABS
_TUBE_OUTLINE = math.pi / 4 * _TUBE_DIAMETER**2
# Horizontal sections of the steel that each kind of node stands for.
_FACE_SECTION = WIDTH * _SHEET
_FIN_SECTION = 2 * _SLAB_DEPTH * _SHEET
_TUBE_PAIR_SECTION = 2 * math.pi / 4 * (_TUBE_DIAMETER**2 - _TUBE_BORE**2)


@dataclass(frozen=True)
class Filling:
    material: PhaseChangeMaterial
    mass: float
    """In one column."""
    conductivity: float


@dataclass(frozen=True)
class ColumnNodes:
    """Node numbers by level, from the bottom; then by depth, from the front."""

    front: Indices
    back: Indices
    fins: Indices
    """The two side walls, taken together."""
    tube_pairs: Indices
    slabs: Indices


def add_columns(plan: NetworkPlan, filling: Filling, count: int) -> ColumnNodes:
    """Add `count` columns that behave alike, as one set of nodes."""

    def steel(section: float, length: float = HEIGHT) -> Indices:
        capacity = count * section * length / LEVELS * _STEEL_CAPACITY_PER_M3
        stack = [plan.add_node(capacity) for _ in range(LEVELS)]
        for below, above in pairwise(stack):
            plan.link(below, above, LEVEL_HEIGHT / (_STEEL_CONDUCTIVITY * section * count))
        return np.array(stack, dtype=np.intp)

    def pcm(slab: int) -> Indices:
        section = _slab_section(slab)
        mass = count * filling.mass / LEVELS * section / sum(map(_slab_section, range(SLABS)))
        stack = [plan.add_pcm_node(filling.material, mass) for _ in range(LEVELS)]
        half = LEVEL_HEIGHT / 2 / (filling.conductivity * section * count)
        for below, above in pairwise(stack):
            plan.link(below, above, half, half)
        return np.array(stack, dtype=np.intp)

    nodes = ColumnNodes(
        front=steel(_FACE_SECTION),
        back=steel(_FACE_SECTION),
        fins=np.column_stack([steel(_FIN_SECTION) for _ in range(SLABS)]),
        tube_pairs=np.column_stack(
            [steel(_TUBE_PAIR_SECTION, TUBE_LENGTH) for _ in _SLABS_AROUND_TUBE_PAIRS]
        ),
        slabs=np.column_stack([pcm(slab) for slab in range(SLABS)]),
    )
    for level in range(LEVELS):
        _link_level(plan, nodes, level, filling.conductivity, count)
    return nodes


def _slab_section(slab: int) -> float:
    """A pair of tubes straddles two slabs, and takes one tube's outline from each."""
    has_tubes = any(slab in around for around in _SLABS_AROUND_TUBE_PAIRS)
    return _INNER_WIDTH * _SLAB_DEPTH - (_TUBE_OUTLINE if has_tubes else 0.0)


def _link_level(
    plan: NetworkPlan, nodes: ColumnNodes, level: int, pcm_conductivity: float, count: int
) -> None:
    def through_pcm(distance: float, breadth: float) -> float:
        return distance / (pcm_conductivity * breadth * LEVEL_HEIGHT * count)

    slabs, fins = nodes.slabs[level], nodes.fins[level]
    along_fin = _SLAB_DEPTH / (_STEEL_CONDUCTIVITY * 2 * _SHEET * LEVEL_HEIGHT * count)
    for face, nearest in ((nodes.front[level], 0), (nodes.back[level], -1)):
        plan.link(slabs[nearest], face, through_pcm(_SLAB_DEPTH / 2, _INNER_WIDTH))
        plan.link(fins[nearest], face, along_fin / 2)
    for slab, fin in zip(slabs, fins, strict=True):
        # From a slab's mean temperature to its two walls: a sixth of its width.
        plan.link(slab, fin, through_pcm(_INNER_WIDTH / 6, 2 * _SLAB_DEPTH))
    for near, far in pairwise(range(SLABS)):
        blocked = 2 * _TUBE_DIAMETER if (near, far) in _SLABS_AROUND_TUBE_PAIRS else 0.0
        half = through_pcm(_SLAB_DEPTH / 2, _INNER_WIDTH - blocked)
        plan.link(slabs[near], slabs[far], half, half)
        plan.link(fins[near], fins[far], along_fin)
    wetted = math.pi * _TUBE_DIAMETER
    for tube_pair, around in zip(nodes.tube_pairs[level], _SLABS_AROUND_TUBE_PAIRS, strict=True):
        for index in around:
            layer = _slab_section(index) / wetted
            plan.link(slabs[index], tube_pair, through_pcm(layer / 2, wetted))

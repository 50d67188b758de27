"""Temperatures at points that lie between the nodes of a mesh."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats, Indices


class Probe(NamedTuple):
    near: int
    far: int
    far_weight: float


def probe_along(nodes: Indices, position: float) -> Probe:
    """A probe in a row of nodes: position 1.5 is midway between the second and the third."""
    position = min(max(position, 0.0), len(nodes) - 1.0)
    near = min(int(position), len(nodes) - 2)
    return Probe(int(nodes[near]), int(nodes[near + 1]), position - near)


class Probes:
    def __init__(self, probes: Mapping[str, Probe]) -> None:
        self._names = tuple(probes)
        self._near, self._far, self._far_weights = map(np.array, zip(*probes.values(), strict=True))

    def read_into(self, signals: dict[str, float], values: Floats) -> None:
        near = values[self._near]
        readings = near + self._far_weights * (values[self._far] - near)
        signals.update(zip(self._names, readings.tolist(), strict=True))

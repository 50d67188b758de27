"""The shade that a recess casts on an absorber at the back of it."""

from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.sun import Sun


@dataclass(frozen=True)
class Recess:
    """Results have a row for each position of the sun, and a column for each band or strip."""

    width: float
    height: float
    azimuth_deg: float
    reveal_depth: float
    overhang_depth: float
    overhang_gap: float
    """From the top of the absorber up to the overhang."""

    def lit_bands(self, sun: Sun, count: int) -> Floats:
        """The share that the overhang leaves lit of equal bands, from the bottom up."""
        outward, _ = self._bearing(sun)
        shadow = self.overhang_depth * np.maximum(sun.up, 0.0) / outward - self.overhang_gap
        return _lit_shares(self.height - shadow, self.height, count)

    def lit_strips(self, sun: Sun, count: int) -> Floats:
        """The share that the reveals leave lit of equal strips, from the left seen from outside."""
        outward, along = self._bearing(sun)
        shadow = self.reveal_depth * np.abs(along) / outward
        lit = _lit_shares(self.width - shadow, self.width, count)
        return np.where(along[:, np.newaxis] > 0, lit[:, ::-1], lit)

    def _bearing(self, sun: Sun) -> tuple[Floats, Floats]:
        outward, along = sun.seen_from_wall(self.azimuth_deg)
        return np.maximum(outward, 1e-9), along


def _lit_shares(lit_length: Floats, length: float, count: int) -> Floats:
    return np.clip(lit_length[:, np.newaxis] * count / length - np.arange(count), 0.0, 1.0)

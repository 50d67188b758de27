"""Walls that store the sun for a room, and one element of such a wall on a stand.

Each is a thermal network whose ambient is the air on its room side. Coefficients are in W/(m²·K).
"""

import math
from dataclasses import dataclass

import numpy as np

from thermorig.sim_hardware.physics.air_channel import AirChannels
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.kernel import Floats
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial, ThermalNetwork


@dataclass(frozen=True)
class Substance:
    conductivity: float
    heat_capacity: float
    """J/(m³·K)."""
    curve: EnthalpyCurve | None = None
    """Of one that melts: by the m³, not the kg."""

    def add_node(self, plan: NetworkPlan, volume: float) -> int:
        if self.curve is None:
            return plan.add_node(self.heat_capacity * volume)
        return plan.add_pcm_node(PhaseChangeMaterial(self.curve), volume)

    def add_slab(
        self, plan: NetworkPlan, area: float, thickness: float, cells: int
    ) -> tuple[list[int], float]:
        """Its nodes in order, and the m²·K/W from an end one to the face."""
        half = thickness / cells / 2 / self.conductivity
        nodes = [self.add_node(plan, area * thickness / cells) for _ in range(cells)]
        for node in nodes[1:]:
            plan.link(node - 1, node, half / area, half / area)
        return nodes, half


CONCRETE = Substance(1.75, 2e6)
WATER = Substance(5.0, 4.18e6)  # the conductivity stands in for convection


@dataclass(frozen=True)
class BlockDesign:
    area: float
    slices: int
    concrete_capacity: float
    """J/(m²·K)."""
    pcm: Substance
    pcm_depth: float
    """m³ for each m² of wall."""
    air_coefficient: float
    pcm_coefficient: float
    room_coefficient: float
    outdoor_coefficient: float


class BlockWall:
    """Hollow blocks with PCM in sealed cavities, in slices from the top down.

    Air passes through the concrete, which is also the room face.
    """

    def __init__(self, design: BlockDesign, temperature: float) -> None:
        plan, count = NetworkPlan(), design.slices
        area = design.area / count
        for _ in range(count):
            node = plan.add_node(design.concrete_capacity * area)
            plan.link_to_ambient(node, design.room_coefficient * area)
        for node in range(count):
            pcm = design.pcm.add_node(plan, design.pcm_depth * area)
            plan.link(node, pcm, 1 / (design.pcm_coefficient * area))
        self.network = ThermalNetwork(plan, temperature)
        self.faces: Floats = self.network.temperatures[:count]
        self._heat, self._liquid = self.network.heat[:count], self.network.liquid[count:]
        self._to_air = design.air_coefficient * area
        self._to_outdoors = design.outdoor_coefficient * area
        order = np.arange(count)[np.newaxis]
        self.downward = AirChannels(self.network, order, np.ones(1))
        self.upward = AirChannels(self.network, order[:, ::-1], np.ones(1))
        self.downward.conductances[:] = self.upward.conductances[:] = self._to_air
        outside = np.repeat([self._to_air + self._to_outdoors, 0.0], count)
        self.longest_step = self.network.longest_step(outside)

    @property
    def melted(self) -> float:
        return float(self._liquid.sum()) / self._liquid.size

    def return_air(self, rate: float, *, upward: bool = False) -> tuple[float, float]:
        """(kept, rest): air that enters at T leaves at kept × T + rest."""
        kept = math.exp(-self._to_air / rate) if rate > 0 else 0.0
        rest = 0.0
        for face in self.faces.tolist()[:: -1 if upward else 1]:
            rest = kept * rest + (1 - kept) * face
        return kept**self.faces.size, rest

    def advance(self, seconds: float, t_outdoor: float, t_room: float) -> tuple[float, float]:
        """After any air has been blown. Returns the W given to the room, and lost outdoors."""
        lost = self._to_outdoors * (self.faces - t_outdoor)
        self._heat -= lost
        return -self.network.advance(seconds, t_room), float(lost.sum())


class Slab:
    """Heat enters its front and leaves its back, each through a skin that holds none."""

    def __init__(
        self,
        substance: Substance,
        thickness: float,
        cells: int,
        skins: tuple[float, float],
        room_coefficient: float,
        temperature: float,
        shell: tuple[float, float] | None = None,
    ) -> None:
        """One m² of it. `skins` are in m²·K/W.

        A `shell` is concrete of that thickness on both faces, and the share of the area in which
        webs of it cross the substance.
        """
        plan = NetworkPlan()
        core_area = 1 - shell[1] if shell else 1.0
        core, half = substance.add_slab(plan, core_area, thickness / core_area, cells)
        self._front, self._back = core[0], core[-1]
        if shell:
            (self._front,), shell_half = CONCRETE.add_slab(plan, 1.0, shell[0], 1)
            (self._back,), _ = CONCRETE.add_slab(plan, 1.0, shell[0], 1)
            web, web_half = CONCRETE.add_slab(plan, shell[1], thickness / core_area, 2)
            for face, end in ((self._front, 0), (self._back, -1)):
                plan.link(face, core[end], shell_half / core_area, half / core_area)
                plan.link(face, web[end], (shell_half + web_half) / shell[1])
            half = shell_half
        self._inward = 1 / (skins[0] + half)
        self._to_room = 1 / (half + skins[1] + 1 / room_coefficient)
        plan.link_to_ambient(self._back, self._to_room)
        self.network = ThermalNetwork(plan, temperature)
        self.core: Floats = self.network.temperatures[:cells]
        self._liquid = self.network.liquid[:cells]

    @property
    def melted(self) -> float:
        return float(self._liquid.sum()) / self._liquid.size

    def longest_step(self, front_coefficient: float) -> float:
        outside = np.zeros_like(self.network.temperatures)
        outside[self._front] = min(front_coefficient, self._inward)
        return self.network.longest_step(outside)

    def front(self, absorbed: float, coefficient: float, t_air: float) -> tuple[float, float]:
        """The temperature of the front face, and the W/m² that enter it."""
        t_node = self.network.temperatures.item(self._front)
        flux = (absorbed + coefficient * (t_air - t_node)) / (1 + coefficient / self._inward)
        return t_node + flux / self._inward, flux

    def back_flux(self, t_room: float) -> float:
        return self._to_room * (self.network.temperatures.item(self._back) - t_room)

    def advance(self, seconds: float, front_flux: float, t_room: float) -> float:
        """Returns the W/m² given to the room."""
        self.network.heat[self._front] = front_flux
        return -self.network.advance(seconds, t_room)

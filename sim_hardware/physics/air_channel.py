"""Air that flows past nodes of a thermal network. It holds no heat: each step is steady."""

import math

import numpy as np

from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.kernel import Floats, Indices, kernel
from thermorig.sim_hardware.physics.network import ThermalNetwork


class AirChannels:
    """Parallel lanes that share one inlet and mix at the outlet."""

    def __init__(self, network: ThermalNetwork, walls: Indices, shares: Floats) -> None:
        """`walls[lane]` are the nodes a lane passes, in order; `shares` split the flow."""
        self._network = network
        self._walls = np.ascontiguousarray(walls)
        self._shares = shares
        self.conductances: Floats = np.zeros(walls.shape)
        """h·A of each cell, in W/K."""
        self.temperatures: Floats = network.temperatures[self._walls]
        """Of the air that leaves each cell. Still air is at its wall's temperature."""

    def blow(self, capacity_rate: float, t_inlet: float) -> float:
        """Add the air's heat to the network's next step, and return the outlet temperature."""
        return _march(
            capacity_rate,
            t_inlet,
            self._walls,
            self._shares,
            self.conductances,
            self._network.temperatures,
            self._network.heat,
            self.temperatures,
        )


class TubeChannels(AirChannels):
    """Lanes of round tubes in laminar entry flow, cut into cells of equal length."""

    def __init__(
        self, network: ThermalNetwork, walls: Indices, shares: Floats, tubes: Floats, length: float
    ) -> None:
        """`tubes[lane]` is how many tubes a lane stands for."""
        super().__init__(network, walls, shares)
        self._tubes = tubes
        self._length = length

    def blow(self, capacity_rate: float, t_inlet: float) -> float:
        _fill_tube_conductances(
            capacity_rate,
            self._length,
            air.CONDUCTIVITY,
            self._shares,
            self._tubes,
            self.conductances,
        )
        return super().blow(capacity_rate, t_inlet)


@kernel
def mean_nusselt(graetz: float) -> float:
    """Kays: laminar flow from the entry of a tube at uniform temperature; Gz = Re·Pr·d/z."""
    return 3.66 + 0.104 * graetz / (1 + 0.016 * math.pow(graetz, 0.8))


@kernel
def _fill_tube_conductances(
    capacity_rate: float,
    length: float,
    conductivity: float,
    shares: Floats,
    tubes: Floats,
    conductances: Floats,
) -> None:
    lanes, cells = conductances.shape
    for lane in range(lanes):
        # The bore cancels: Re·Pr·d = 4ṁc_p/(πλ), and h·A = Nu·λ·π·z.
        entry_length = 4 * capacity_rate * shares[lane] / (tubes[lane] * math.pi * conductivity)
        upstream = 0.0
        for cell in range(cells):
            z = length * (cell + 1) / cells
            so_far = mean_nusselt(entry_length / z) * conductivity * math.pi * z * tubes[lane]
            conductances[lane, cell] = so_far - upstream
            upstream = so_far


@kernel
def _march(
    capacity_rate: float,
    t_inlet: float,
    walls: Indices,
    shares: Floats,
    conductances: Floats,
    t_nodes: Floats,
    heat: Floats,
    t_cells: Floats,
) -> float:
    t_outlet = 0.0
    for lane in range(walls.shape[0]):
        rate = capacity_rate * shares[lane]
        t_air = t_inlet
        for cell in range(walls.shape[1]):
            node = walls[lane, cell]
            kept = math.exp(-conductances[lane, cell] / rate) if rate > 0 else 0.0
            rise = (t_nodes[node] - t_air) * (1 - kept)
            heat[node] -= rate * rise
            t_air += rise
            t_cells[lane, cell] = t_air
        t_outlet += shares[lane] * t_air
    return t_outlet

"""Heat lost from an absorber through a closed air gap and sealed double glazing.

The glass holds no heat, so the loss is a chain of resistances that depend on temperature.
"""

import math
from dataclasses import dataclass

from thermorig.sim_hardware.physics.air import ZERO_CELSIUS
from thermorig.sim_hardware.physics.kernel import kernel

_STEFAN_BOLTZMANN = 5.670374e-8
_GLASS_EMISSIVITY = 0.84
_PANE_RESISTANCE = 0.004 / 1.0
# Conductivity, and kinematic viscosity × thermal diffusivity.
_AIR = (0.0257, 1.50e-5**2 / 0.71)
_ARGON = (0.017, 1.27e-5**2 / 0.67)


@dataclass(frozen=True)
class DoubleGlazing:
    height: float
    air_gap: float = 0.027
    argon_gap: float = 0.016
    absorber_emissivity: float = 0.32
    coating_emissivity: float = 0.05

    def loss(
        self,
        t_absorber: float,
        t_outdoor: float,
        t_sky: float,
        wind_speed: float,
        shutter_resistance: float = 0.0,
    ) -> tuple[float, float]:
        """U in W/(m²·K), and the blend of air and sky temperature that it acts towards."""
        coefficient, sink_k = _chain(
            t_absorber + ZERO_CELSIUS,
            t_outdoor + ZERO_CELSIUS,
            t_sky + ZERO_CELSIUS,
            wind_speed,
            shutter_resistance,
            self.height,
            self.air_gap,
            self.argon_gap,
            self.absorber_emissivity,
            self.coating_emissivity,
        )
        return coefficient, sink_k - ZERO_CELSIUS


@kernel
def _radiation(a_k: float, b_k: float, emissivity_a: float, emissivity_b: float) -> float:
    exchange = 1 / (1 / emissivity_a + 1 / emissivity_b - 1)
    return exchange * _STEFAN_BOLTZMANN * (a_k + b_k) * (a_k * a_k + b_k * b_k)


@kernel
def _convection(
    a_k: float, b_k: float, gap: float, height: float, gas: tuple[float, float]
) -> float:
    conductivity, diffusivities = gas
    rayleigh = 9.81 * abs(a_k - b_k) / ((a_k + b_k) / 2) * gap**3 / diffusivities
    laminar = 0.288 * math.sqrt(math.sqrt(rayleigh * gap / height))
    return max(1.0, laminar, 0.039 * math.pow(rayleigh, 0.33)) * conductivity / gap


@kernel
def _chain(
    absorber_k: float,
    outdoor_k: float,
    sky_k: float,
    wind_speed: float,
    shutter_resistance: float,
    height: float,
    air_gap: float,
    argon_gap: float,
    absorber_emissivity: float,
    coating_emissivity: float,
) -> tuple[float, float]:
    # A wall sees half sky, and half ground at the air's temperature.
    radiant_k = math.sqrt(math.sqrt((sky_k**4 + outdoor_k**4) / 2))
    wind = 5.7 + 3.8 * wind_speed
    inner_k = 0.7 * absorber_k + 0.3 * outdoor_k
    outer_k = surface_k = sink_k = outdoor_k
    coefficient = 0.0
    for _ in range(3):  # from that first guess, three passes settle U to 0.1 %
        gap = _convection(absorber_k, inner_k, air_gap, height, _AIR)
        gap += _radiation(absorber_k, inner_k, absorber_emissivity, _GLASS_EMISSIVITY)
        cavity = _convection(inner_k, outer_k, argon_gap, height, _ARGON)
        cavity += _radiation(inner_k, outer_k, coating_emissivity, _GLASS_EMISSIVITY)
        sky = _radiation(surface_k, radiant_k, _GLASS_EMISSIVITY, 1.0)
        sink_k = (wind * outdoor_k + sky * radiant_k) / (wind + sky)
        outside = 1 / (wind + sky)
        solids = 2 * _PANE_RESISTANCE + shutter_resistance
        coefficient = 1 / (1 / gap + 1 / cavity + solids + outside)
        flux = coefficient * (absorber_k - sink_k)
        inner_k = absorber_k - flux * (1 / gap + _PANE_RESISTANCE)
        outer_k = inner_k - flux / cavity
        surface_k = sink_k + flux * outside
    return coefficient, sink_k

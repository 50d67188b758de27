"""A black plate behind glass, with air between the two (Bourdeau, Jaffrin and Moisan, 1980).

Neither plate nor glass holds heat, and the plate loses none through its back.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from thermorig.sim_hardware.physics.air import SPECIFIC_HEAT, ZERO_CELSIUS

_STEFAN_BOLTZMANN = 5.670374e-8
_CAVITY_CONVECTION = 3.0
# Laminar flow up a plate: its mean flux is this × ΔT^1.25 / H^0.25, and the air rises by a share.
_PLUME_FACTOR, _PLUME_RISE_SHARE = 1.44, 0.427
_SETTLED_K, _MOST_PASSES = 1e-3, 200

ReturnAir = Callable[[float], tuple[float, float]]
"""For ṁ·c_p, the loop's (kept, rest): air sent at T comes back at kept × T + rest."""


class PlateState(NamedTuple):
    capacity_rate: float
    t_inlet: float
    t_outlet: float
    t_plate: float
    t_glass: float
    """Of the inner pane."""
    lost: float
    """W through the glazing."""

    @property
    def flow_kgh(self) -> float:
        return self.capacity_rate / SPECIFIC_HEAT * 3600


@dataclass(frozen=True)
class GlazedPlate:
    """Coefficients are in W/(m²·K), and `absorbed` sun in W/m²."""

    area: float
    panes: int = 2
    plate_convection: float = 10.0
    glass_convection: float = 10.0
    wind_convection: float = 10.0
    plate_emissivity: float = 0.95
    glass_emissivity: float = 0.88

    def blown(
        self, absorbed: float, t_outdoor: float, t_sky: float, rate: float, loop: ReturnAir
    ) -> PlateState:
        """With air driven through it at ṁ·c_p = `rate`. At 0 it stagnates."""
        h_p, h_v = self.plate_convection, self.glass_convection
        kept, rest = loop(rate)
        t_plate = t_outdoor + absorbed / 10
        t_glass, t_outer = (t_plate + t_outdoor) / 2, t_outdoor
        for _ in range(_MOST_PASSES):
            r = _radiation(t_plate, t_glass, self.plate_emissivity, self.glass_emissivity)
            top, t_sink, t_outer = self._top_loss(t_glass, t_outer, t_outdoor, t_sky)
            b = r * h_v + r * h_p + h_p * h_v
            factor = 1 / (1 + r * top / (b + h_p * top))
            loss = top / (1 + h_p * top / b)
            t_limit = t_sink + absorbed / loss
            units = factor * loss * self.area / rate if rate > 0 else math.inf
            closed = -math.expm1(-units)
            t_inlet = (kept * closed * t_limit + rest) / (1 - kept * (1 - closed))
            rise = closed * (t_limit - t_inlet)
            t_air = t_limit - rise / units
            # The balances of plate and glass, as rises over the air.
            outward = top * (t_air - t_sink)
            glass = (r * absorbed - (h_p + r) * outward) / (b + (h_p + r) * top)
            plate = (absorbed + r * glass) / (h_p + r)
            moved = abs(t_air + plate - t_plate) + abs(t_air + glass - t_glass)
            t_plate, t_glass = t_air + plate, t_air + glass
            if moved < _SETTLED_K:
                break
        lost = top * (t_glass - t_sink) * self.area
        return PlateState(rate, t_inlet, t_inlet + rise, t_plate, t_glass, lost)

    def rising(
        self, absorbed: float, t_outdoor: float, t_sky: float, height: float, loop: ReturnAir
    ) -> PlateState:
        """With no fan: a layer of air climbs the plate without touching the glass.

        The store lies above, so the loop stalls when the plate is the colder.
        """
        t_plate = t_outdoor + absorbed / 10
        t_glass, t_outer = (t_plate + t_outdoor) / 2, t_outdoor
        t_inlet = loop(0.0)[1]
        for _ in range(_MOST_PASSES):
            r = _radiation(t_plate, t_glass, self.plate_emissivity, self.glass_emissivity)
            top, t_sink, t_outer = self._top_loss(t_glass, t_outer, t_outdoor, t_sky)
            loss = 1 / (1 / r + 1 / top)
            plume = _PLUME_FACTOR * math.pow(max(t_plate - t_inlet, 0.0) / height, 0.25)
            rate = plume * self.area / _PLUME_RISE_SHARE
            kept, rest = loop(rate)
            # The air comes back at fixed + share × the plate's temperature.
            fixed = rest / (1 - kept * (1 - _PLUME_RISE_SHARE))
            share = kept * _PLUME_RISE_SHARE / (1 - kept * (1 - _PLUME_RISE_SHARE))
            before = t_plate
            t_plate = (absorbed + plume * fixed + loss * t_sink) / (plume * (1 - share) + loss)
            t_inlet = fixed + share * t_plate
            t_glass = t_sink + loss * (t_plate - t_sink) / top
            if abs(t_plate - before) < _SETTLED_K:
                break
        t_outlet = t_inlet + _PLUME_RISE_SHARE * (t_plate - t_inlet)
        lost = loss * (t_plate - t_sink) * self.area
        return PlateState(rate, t_inlet, t_outlet, t_plate, t_glass, lost)

    def _top_loss(
        self, t_glass: float, t_outer: float, t_outdoor: float, t_sky: float
    ) -> tuple[float, float, float]:
        """U from the inner pane, the blend of air and sky that it acts towards, the outer pane."""
        emissivity = self.glass_emissivity
        sky = _radiation(t_glass if self.panes == 1 else t_outer, t_sky, emissivity, 1.0)
        outside = self.wind_convection + sky
        t_sink = (self.wind_convection * t_outdoor + sky * t_sky) / outside
        if self.panes == 1:
            return outside, t_sink, t_glass
        cavity = _CAVITY_CONVECTION + _radiation(t_glass, t_outer, emissivity, emissivity)
        top = 1 / (1 / outside + 1 / cavity)
        return top, t_sink, t_sink + top * (t_glass - t_sink) / outside


def _radiation(t_a: float, t_b: float, emissivity_a: float, emissivity_b: float) -> float:
    a_k, b_k = t_a + ZERO_CELSIUS, t_b + ZERO_CELSIUS
    exchange = _STEFAN_BOLTZMANN / (1 / emissivity_a + 1 / emissivity_b - 1)
    return exchange * (a_k + b_k) * (a_k * a_k + b_k * b_k)

"""A wall, roof or radiant floor with capsules of PCM, between two chambers (Babaharra, 2022).

The `true_` totals are per m² and count from the start: e_outer + e_water − e_inner = enthalpy.
"""

import math
from dataclasses import replace

from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.models.pcm_panel_info import PCM_PANEL, PIPE_LAYER, PcmPanelSettings
from thermorig.sim_hardware.models.stepped import Part, SteppedModel
from thermorig.sim_hardware.physics.actuators import Actuator, Lag, saturate
from thermorig.sim_hardware.physics.building_materials import (
    COPPER,
    PCMS,
    SOLIDS,
    STILL_AIR,
    Material,
)
from thermorig.sim_hardware.physics.layered_panel import WATER_CAPACITY, Layer, LayeredPanel, Pipes

# Where the hardware saturates, whatever it is asked for.
_LIMITS = {
    "outdoor": (-10.0, 60.0),
    "indoor": (10.0, 40.0),
    "bath": (10.0, 55.0),
    "pump": (0.0, 5.0),
}
_RATE_PER_LITRE_A_MINUTE = WATER_CAPACITY / 60e3
_BATH_CAPACITY = 0.010 * WATER_CAPACITY
# An eight-hole brick: of its thickness, web and holes in turn; of its height, the holes.
_BRICK_ZONES = (0.1, 0.35, 0.1, 0.35, 0.1)
_HOLED_SHARE = 14 / 19


class PanelBetweenChambers(SteppedModel):
    def __init__(self, scene: Scene, settings: PcmPanelSettings) -> None:
        self._settings = settings
        t_start = settings.initial_temperature
        self._is_floor = settings.specimen == "floor"
        self._films = (
            (0.0, settings.h_floor) if self._is_floor else (settings.h_outdoor, settings.h_indoor)
        )
        stacks = [_zones(settings, number) for number in settings.layers]
        zones = [zone for stack in stacks for zone in stack]
        self._panel = LayeredPanel(
            zones, self._films, settings.melting_range, t_start, _pipes(settings)
        )
        self._planes = {
            "t_se": 0,
            "t_n1": len(stacks[0]),
            "t_n2": len(zones) - len(stacks[-1]),
            "t_si": len(zones),
        }
        if len(stacks) == 1:  # no interface: those probes lie on the faces
            self._planes |= {"t_n1": 0, "t_n2": len(zones)}
        self._drives = {
            "outdoor": Lag(settings.chamber_lag, t_start),
            "indoor": Lag(settings.chamber_lag, t_start),
            "bath": Lag(settings.bath_lag, t_start),
            "pump": Actuator(),
        }
        parts: dict[str, Part] = {"panel": self._panel.network, **self._drives}
        super().__init__(PCM_PANEL, scene, settings, math.inf, parts)
        self._energy_at_start = self._panel.network.energy
        self._targets_for: tuple[dict[str, float], set[str]] = ({}, set())
        self._targets: list[tuple[Actuator, float | None]] = []
        self.signals.update(floor_mounted=float(self._is_floor), t_w_out=t_start)
        self._publish()

    def tick(self) -> None:
        if (self.commands, self.jammed) != self._targets_for:
            self._targets_for = (dict(self.commands), set(self.jammed))
            self._targets = [(drive, self._target(name)) for name, drive in self._drives.items()]
        for drive, target in self._targets:
            if target is None:
                drive.hold()
            else:
                drive.follow(target)
        self._seconds_to_step -= 1
        if not self._seconds_to_step:
            self._take_step()

    def _target(self, name: str) -> float | None:
        """None for one that stays where it is."""
        if name in self.jammed:
            return None
        if name != "pump" and not self.commands[f"{name}_power"]:
            return None if name == "bath" else self._settings.ambient_temperature
        return saturate(self.commands[name], *_LIMITS[name])

    def _advance(self) -> None:
        signals, step = self.signals, self._step
        t_outdoor, t_indoor, t_bath, flow = (each.take_mean(step) for each in self._drives.values())
        rate = flow * _RATE_PER_LITRE_A_MINUTE if self._is_floor else 0.0
        flows = self._panel.advance(step, t_outdoor, t_indoor, rate, t_bath)
        signals["true_e_outer"] += flows.in_at_outer_face * step
        signals["true_e_inner"] += flows.out_at_inner_face * step
        signals["true_e_water"] += flows.from_water * step
        bath = self._drives["bath"]
        if rate:
            drop = flows.from_water / rate
            if not self.commands["bath_power"] and "bath" not in self.jammed:
                bath.value += drop * math.expm1(-rate * step / _BATH_CAPACITY)
            signals["t_w_out"] = bath.value - drop
        elif self._is_floor:
            signals["t_w_out"] = self._panel.t_pipe
        self._publish()

    def _publish(self) -> None:
        signals, panel = self.signals, self._panel
        t_ext, t_int, t_bath, flow = (each.value for each in self._drives.values())
        for name, index in self._planes.items():
            signals[name] = panel.plane(index, t_ext, t_int)
        signals.update(
            t_ext=t_ext,
            t_int=t_int,
            t_w_in=t_bath,
            flow=flow * self._is_floor,
            q_se=self._films[0] * (t_ext - signals["t_se"]),
            q_si=self._films[1] * (signals["t_si"] - t_int),
            true_liquid=panel.liquid_share,
            true_enthalpy=panel.network.energy - self._energy_at_start,
        )


def _capsules(settings: PcmPanelSettings) -> Material:
    usual = "s27" if settings.specimen == "floor" else "octadecane"
    pcm = PCMS[usual if settings.pcm == "usual" else settings.pcm]
    return replace(
        pcm,
        latent=pcm.latent * settings.latent_factor,
        t_melting=pcm.t_melting + settings.melting_shift,
    ).with_particles(COPPER, settings.copper)


def _zones(settings: PcmPanelSettings, number: int) -> list[Layer]:
    name, thickness_mm = settings.layers[number]
    solid, cell = SOLIDS[name.removeprefix("hollow-")], settings.cell / 1e3
    is_floor = settings.specimen == "floor"
    if settings.capsules and number == settings.layer_with_pcm:
        solid = solid.mixed(_capsules(settings), settings.capsules)
    elif not (is_floor and number == PIPE_LAYER):
        cell *= 4 if is_floor and number < PIPE_LAYER else 2
    if name != "hollow-brick":
        return [Layer(solid, thickness_mm / 1e3, cell)]
    holed = solid.mixed(STILL_AIR, _HOLED_SHARE)
    holed = replace(holed, conductivity=holed.conductivity * settings.cavity_factor)
    return [
        Layer(holed if place % 2 else solid, share * thickness_mm / 1e3, cell)
        for place, share in enumerate(_BRICK_ZONES)
    ]


def _pipes(settings: PcmPanelSettings) -> Pipes | None:
    if settings.specimen != "floor":
        return None
    below_mm = sum(mm for number, (_, mm) in settings.layers.items() if number < PIPE_LAYER)
    return Pipes(
        depth=(below_mm + settings.pipe_diameter / 2) / 1e3,
        diameter=settings.pipe_diameter / 1e3,
        pitch=settings.pitch / 1e3,
        cell=settings.cell / 1e3,
        highest_rate=_LIMITS["pump"][1] * _RATE_PER_LITRE_A_MINUTE,
    )

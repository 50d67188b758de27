"""The names and settings of the model `pcm-panel`."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.model import ModelError
from thermorig.sim_hardware.models.settings import ModelSettings, setting

LayerMaterial = Literal[
    "usual",
    "none",
    "mortar",
    "hollow-brick",
    "brick",
    "screed",
    "cork",
    "eps",
    "marble",
    "concrete",
]
Pcm = Literal[
    "usual", "octadecane", "calcium-chloride", "paraffin", "micronal", "s27", "octadecane-30"
]

# From the outside, or the underside: material and mm.
_SPECIMENS = {
    "wall": [("mortar", 20), ("hollow-brick", 100), ("mortar", 20)],
    "roof": [("screed", 40), ("eps", 40), ("concrete", 150), ("mortar", 20)],
    "floor": [("screed", 40), ("cork", 40), ("eps", 40), ("screed", 30), ("marble", 20)],
}
_USUAL_PCM_LAYER = {"wall": 2, "roof": 1, "floor": 4}
PIPE_LAYER = 4
_THINNEST_MM = 4


class PcmPanelSettings(ModelSettings):
    initial_temperature: float = setting(26, -10, 60, "°C", "Of the specimen, chambers and bath")
    step: int = setting(60, 1, 300, "s", "Physics step, in whole seconds")
    cell: float = setting(2.5, 1, 5, "mm", "Of the mesh, at PCM and pipes; coarser elsewhere")
    specimen: Literal["wall", "roof", "floor"] = Field("wall", description="What is mounted")
    material_1: LayerMaterial = Field("usual", description="Of the outermost or lowest layer")
    material_2: LayerMaterial = Field("usual", description="Of the second layer")
    material_3: LayerMaterial = Field("usual", description="Of the third layer")
    material_4: LayerMaterial = Field("usual", description="Of the fourth layer")
    material_5: LayerMaterial = Field("usual", description="Of the fifth layer")
    thickness_1: float = setting(0, 0, 400, "mm", "Of the first layer; 0 is the usual")
    thickness_2: float = setting(0, 0, 400, "mm", "Of the second layer; 0 is the usual")
    thickness_3: float = setting(0, 0, 400, "mm", "Of the third layer; 0 is the usual")
    thickness_4: float = setting(0, 0, 400, "mm", "Of the fourth layer; 0 is the usual")
    thickness_5: float = setting(0, 0, 400, "mm", "Of the fifth layer; 0 is the usual")
    cavity_factor: float = setting(0.92, 0.5, 5, "", "On the conductivity of a brick's holed zones")
    pcm: Pcm = Field("usual", description="In the capsules")
    pcm_layer: int = setting(0, 0, 5, "", "The layer that has the capsules; 0 is the usual")
    capsules: float = setting(0.2, 0, 0.6, "", "Their share of that layer's solid, by volume")
    copper: float = setting(0, 0, 0.2, "", "Nanoparticles' share of the PCM, by volume")
    melting_range: float = setting(0.2, 0.01, 10, "K", "From solid to liquid")
    melting_shift: float = setting(0, -20, 30, "K", "Moves the whole melting range")
    latent_factor: float = setting(1, 0.1, 10, "", "On the PCM's latent heat")
    pitch: float = setting(140, 50, 400, "mm", "Between a floor's pipes")
    pipe_diameter: float = setting(16, 8, 32, "mm", "Of a floor's pipes")
    h_outdoor: float = setting(20, 1, 100, "W/(m²·K)", "At the outer face of a wall or roof")
    h_indoor: float = setting(5, 1, 50, "W/(m²·K)", "At the inner face of a wall or roof")
    h_floor: float = setting(10, 1, 50, "W/(m²·K)", "At the top of a floor")
    chamber_lag: float = setting(300, 1, 7200, "s", "Time constant")
    bath_lag: float = setting(180, 1, 7200, "s", "Time constant")
    indoor_humidity: float = setting(50, 5, 95, "%", "Relative, held by the indoor chamber")
    ambient_temperature: float = setting(20, -10, 50, "°C", "Of a chamber that is switched off")

    @property
    def layers(self) -> dict[int, tuple[str, float]]:
        """The material and the mm of each layer that is there, by its number."""
        usual = dict(enumerate(_SPECIMENS[self.specimen], 1))
        found = {}
        for number in range(1, 6):
            material, thickness = usual.get(number, ("none", 0))
            if (chosen := getattr(self, f"material_{number}")) != "usual":
                material = chosen
            if material != "none":
                found[number] = (material, getattr(self, f"thickness_{number}") or thickness)
        return found

    @property
    def layer_with_pcm(self) -> int:
        return self.pcm_layer or _USUAL_PCM_LAYER[self.specimen]

    @classmethod
    def read(cls, given: Mapping[str, object]) -> Self:
        settings = super().read(given)
        if problems := settings._misfits():
            raise ModelError("\n".join(problems))
        return settings

    def _misfits(self) -> list[str]:
        layers = self.layers
        problems = [
            f"Layer {number} needs a sim.thickness_{number} of at least {_THINNEST_MM} (in mm)."
            for number, (_, thickness) in layers.items()
            if thickness < _THINNEST_MM
        ]
        problems += [
            f"sim.thickness_{number} is set, but there is no such layer. Set sim.material_{number}."
            for number in range(1, 6)
            if getattr(self, f"thickness_{number}") and number not in layers
        ]
        if not layers:
            problems.append("The specimen has no layer left. Set sim.material_1.")
        elif self.capsules and self.layer_with_pcm not in layers:
            problems.append(
                f"There is no layer {self.layer_with_pcm} for the capsules. "
                f"Set sim.pcm_layer to one of {', '.join(map(str, layers))}, or sim.capsules to 0."
            )
        if self.specimen == "floor" and layers.get(PIPE_LAYER, ("", 0))[1] < self.pipe_diameter:
            problems.append(
                f"The pipes lie in layer {PIPE_LAYER}, so sim.thickness_{PIPE_LAYER} must be at "
                f"least sim.pipe_diameter, which is {self.pipe_diameter:g} mm."
            )
        return problems


PCM_PANEL = ModelInfo(
    name="pcm-panel",
    signals=(
        *("t_ext", "t_se", "t_n1", "t_n2", "t_si", "t_int", "t_w_in", "t_w_out"),
        *("q_se", "q_si", "flow", "rh_int", "floor_mounted", "true_liquid"),
        *("true_e_outer", "true_e_inner", "true_e_water", "true_enthalpy"),
    ),
    commands=("outdoor", "outdoor_power", "indoor", "indoor_power", "bath", "bath_power", "pump"),
    actuators=("outdoor", "indoor", "bath", "pump"),
    settings=PcmPanelSettings,
    boundary={"indoor_humidity": ("rh_int",)},
    initial={"initial_temperature": ("t_se", "t_n1", "t_n2", "t_si")},
)

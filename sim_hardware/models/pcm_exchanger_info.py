"""The names and settings of the model `pcm-exchanger`."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import ModelSettings, setting

# Bore, then the PCM's thickness from its volume and as printed, in mm; fins; tape.
_ELEMENTS = (
    (10, 8, 8, True, False),
    (10, 8, 9, False, False),
    (14, 10, 11, False, False),
    (14, 10.5, 12, True, True),
    (14, 10.5, 12, True, False),
    (14, 10, 11, False, True),
)
_PCM_KEYS = ("melting_point", "latent_heat", "solid_heat", "liquid_heat", "pcm_conductivity")
_PCMS = {
    "hexadecane": (17.5, 198, 1.7535, 1.164, 0.15),
    "octadecane": (26.5, 203, 1.764, 1.68, 0.15),
    "peg600": (21.5, 162, 2.714, 2.576, 0.16),
}
_LATENT_SHARE_AND_LOSS = {"rig": (0.82, 0.12), "printed": (1, 0), "replay": (0.6, 0)}


class PcmExchangerSettings(ModelSettings):
    """`element`, `pcm` and `parameter_set` only choose the defaults of the settings after them."""

    initial_temperature: float = setting(20, -20, 90, "°C", "Of the element")
    step: int = setting(30, 1, 300, "s", "Physics step, in whole seconds")
    ambient_temperature: float = setting(20, -10, 50, "°C", "Of the laboratory")
    element: int = setting(2, 0, 5, "", "The source's test element")
    pcm: Literal["hexadecane", "octadecane", "peg600"] = Field(
        "hexadecane", description="What fills it"
    )
    parameter_set: Literal["rig", "printed", "replay"] = Field(
        "rig", description="Fitted to the rig, as printed, or fitted to the source's calculations"
    )
    bore: float = setting(14, 6, 50, "mm", "Of the air tube")
    length: float = setting(1, 0.2, 5, "m", "Of the element")
    pcm_thickness: float = setting(10, 3, 40, "mm", "Of the annulus")
    fins: bool = Field(False, description="In the PCM")
    fin_factor: float = setting(2.3, 1, 5, "", "Conductivity with fins, over that without")
    tape: bool = Field(False, description="A twisted tape in the air")
    melting_point: float = setting(17.5, 0, 60, "°C", "Middle of a melting range of 6 K")
    latent_heat: float = setting(198, 10, 400, "MJ/m³", "Of the fresh PCM")
    solid_heat: float = setting(1.7535, 1, 5, "MJ/(m³·K)", "ρc of the solid")
    liquid_heat: float = setting(1.164, 1, 5, "MJ/(m³·K)", "ρc of the liquid")
    pcm_conductivity: float = setting(0.15, 0.05, 1, "W/(m·K)", "Solid or liquid")
    latent_share: float = setting(0.82, 0.1, 1, "", "Of the latent heat, takes part")
    loss_coefficient: float = setting(0.12, 0, 2, "W/(m·K)", "To the room, for each metre")
    film_coefficient: float = setting(0, 0, 200, "W/(m²·K)", "Air to tube; 0 follows the flow")
    chilled_temperature: float = setting(5, -10, 20, "°C", "Of the air from the chiller")
    chiller_lag: float = setting(300, 1, 3600, "s", "Time constant")
    heater_lag: float = setting(60, 1, 600, "s", "Time constant")
    fan_lag: float = setting(5, 0.1, 600, "s", "Time constant")

    @classmethod
    def read(cls, given: Mapping[str, object]) -> Self:
        chosen = super().read(given)
        bore, from_volume, printed, fins, tape = _ELEMENTS[chosen.element]
        share, loss = _LATENT_SHARE_AND_LOSS[chosen.parameter_set]
        defaults = {
            "bore": bore,
            "pcm_thickness": from_volume if chosen.parameter_set == "rig" else printed,
            "fins": fins,
            "tape": tape,
            "latent_share": share,
            "loss_coefficient": loss,
            **dict(zip(_PCM_KEYS, _PCMS[chosen.pcm], strict=True)),
        }
        return super().read({**defaults, **given})


PCM_PROBES = ("T_pcm_1", "T_pcm_2", "T_pcm_3", "T_pcm_4")

PCM_EXCHANGER = ModelInfo(
    name="pcm-exchanger",
    signals=(
        *("T_in", "T_out", *PCM_PROBES, "T_room", "venturi", "dP"),
        *("true_flow", "true_e_air", "true_e_room", "true_enthalpy"),
    ),
    commands=("fan", "chiller", "heater"),
    actuators=("fan", "chiller", "heater"),
    settings=PcmExchangerSettings,
    boundary={"ambient_temperature": ("T_room",)},
    initial={"initial_temperature": PCM_PROBES},
)

"""The names and settings of the model `zeolite-reactor`."""

from typing import Literal

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import ModelSettings, setting


class ZeoliteReactorSettings(ModelSettings):
    initial_loading: float = setting(0.24, 0, 0.3, "kg/kg", "Water in the dry zeolite")
    ambient_temperature: float = setting(20, 0, 40, "°C", "Of the laboratory, whose air is blown")
    ambient_humidity: float = setting(3.5, 0, 20, "g/kg", "Of that air, up to saturation")
    depth: float = setting(0.2, 0, 0.5, "m", "Of each bed; under 1 mm it is empty")
    cells: int = setting(10, 2, 50, "", "Along each bed")
    mass_per_depth: float = setting(200, 100, 400, "kg/m", "Dry zeolite in one module")
    bead_diameter: float = setting(2, 0.5, 5, "mm", "For the kinetics and the pressure drop")
    porosity: float = setting(0.35, 0.25, 0.6, "", "Between the beads, for the pressure drop")
    isotherm: Literal["calibrated", "printed"] = Field(
        "calibrated", description="Dubinin-Astakhov, or the thesis's equation II.32"
    )
    capacity: float = setting(0.244, 0.1, 0.34, "kg/kg", "Of the calibrated isotherm")
    characteristic_energy: float = setting(15400, 5000, 30000, "J/mol", "Of the same")
    heterogeneity: float = setting(1.6, 1, 3, "", "Its exponent")
    heat_factor: float = setting(1.38, 0.8, 1.6, "", "On the thesis's heat of adsorption")
    specific_heat: float = setting(900, 600, 1500, "J/(kg·K)", "Of the dry zeolite")
    diffusivity: float = setting(4e-7, 1e-8, 1e-5, "m²/s", "In a bead, before the Arrhenius factor")
    activation_energy: float = setting(22000, 10000, 40000, "J/mol", "Of that diffusion")
    casing_capacity: float = setting(15000, 1000, 100000, "J/K", "Of one module")
    casing_to_air: float = setting(20, 0, 200, "W/K", "From the casing to the outlet air")
    casing_to_room: float = setting(2, 0, 20, "W/K", "Through the insulation")
    duct_loss: float = setting(9, 0, 50, "W/K", "Of the duct from M1 to M2")
    parallel_share: float = setting(
        0.5, 0.3, 0.7, "", "Of the air, goes to M2 if the beds are alike"
    )
    leak: float = setting(0, 0, 0.5, "", "Of the air, escapes before the outlet flowmeter")
    flow_at_heater: bool = Field(False, description="m³/h are at the heater's outlet, not at 20 °C")
    heater_power: float = setting(12000, 1000, 30000, "W", "The most that it gives")
    humidifier_capacity: float = setting(3, 0.1, 10, "kg/h", "The most that it gives")


MODULES = (1, 2)
VALVES = tuple(f"v{number}" for number in range(1, 8))

ZEOLITE_REACTOR = ModelInfo(
    name="zeolite-reactor",
    signals=(
        *(f"{name}_{m}" for name in ("t_in", "t_out", "dp", "dew_out") for m in MODULES),
        *("t_supply", "t_amb", "q_in", "q_out", "dew_in"),
        *(f"{valve}_is_{end}" for end in ("open", "shut") for valve in VALVES),
        *(f"true_{name}_{m}" for name in ("water", "binding_energy", "flow") for m in MODULES),
        *("true_water_from_air", "true_e_air", "true_e_lost", "true_enthalpy"),
    ),
    commands=("fan", "heater", "humidifier", *VALVES, "sample_1", "sample_2"),
    actuators=("fan", "heater", "humidifier", *VALVES, "sample_1", "sample_2"),
    settings=ZeoliteReactorSettings,
    boundary={"ambient_temperature": ("t_amb",)},
    initial={"initial_temperature": ("t_out_1", "t_out_2")},
)

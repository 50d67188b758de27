"""The names and settings of the model `pcm-store`."""

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import StoreSettings, setting


class PcmStoreSettings(StoreSettings):
    initial_temperature: float = setting(20, -20, 90, "°C", "Of the store and the cryothermostat")
    ambient_temperature: float = setting(20, -10, 50, "°C", "Of the laboratory")
    film_efficiency: float = setting(0.95, 0.5, 1, "", "Of the film's power, reaches the wall")
    full_flow: float = setting(22, 1, 60, "m³/h", "At the hot wire, with the fan at 100 %")
    leak: float = setting(0.05, 0, 0.5, "", "Of the measured flow, enters after the store")
    fan_lag: float = setting(5, 0.1, 600, "s", "Time constant")
    bath_ramp: float = setting(8, 0.1, 1000, "K/h", "Of the cryothermostat, up or down")
    probes_in_bath: bool = Field(False, description="Every thermocouple is in the cryothermostat")


PROBE_LEVELS = (1, 2, 3, 4)
PROBE_PLACES = (1, 2, 3, 4, 5)

THERMOCOUPLES = (
    *(f"t_pcm_{level}{place}" for level in PROBE_LEVELS for place in PROBE_PLACES),
    *(
        f"t_{where}_{level}"
        for where in ("front", "back", "left", "right", "ambient")
        for level in PROBE_LEVELS
    ),
    *("t_inlet", "t_outlet"),
)

PCM_STORE = ModelInfo(
    name="pcm-store",
    signals=(
        *THERMOCOUPLES,
        *("t_bath", "flow", "film_power", "flux_1", "flux_2", "flux_3"),
        "true_t_outlet",
        *("true_e_wall", "true_e_env", "true_e_air", "true_enthalpy"),
    ),
    commands=("film", "fan", "bath"),
    actuators=("film", "fan", "bath"),
    settings=PcmStoreSettings,
    boundary={"ambient_temperature": tuple(f"t_ambient_{level}" for level in PROBE_LEVELS)},
    initial={"initial_temperature": tuple(name for name in THERMOCOUPLES if "pcm" in name)},
)

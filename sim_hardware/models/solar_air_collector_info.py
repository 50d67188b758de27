"""The names and settings of the model `solar-air-collector`."""

from typing import Literal

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import ModelSettings, setting


class SolarAirCollectorSettings(ModelSettings):
    initial_temperature: float = setting(20, -20, 190, "°C", "Of the absorbers and their pipes")
    tubes: int = setting(7, 1, 24, "", "In series")
    pipe_diameter: float = setting(12, 8, 32, "mm", "Outside of the feed pipe; its wall is 1 mm")
    optical_area: float = setting(0.2, 0.05, 0.33, "m²", "Of the sun that one tube gathers")
    absorptance: float = setting(0.9, 0.05, 1, "", "Of the absorber")
    emissivity: float = setting(0.35, 0.03, 1, "", "Of the absorber, towards the vacuum")
    link_conductance: float = setting(0.06, 0, 1, "W/K", "To the ambient, after each tube")
    fitting_loss: float = setting(8, 0, 50, "", "Velocity heads lost in each tube's fittings")
    burst_pressure: float = setting(40, 5, 500, "kPa", "At which an end cap comes off")
    compressor_lag: float = setting(5, 0.1, 600, "s", "Time constant of the flow")
    inlet_rise: float = setting(0, 0, 50, "K", "Of the compressed air over the ambient")
    atmosphere: float = setting(98.5, 60, 110, "kPa", "At the outlet")
    tilt: float = setting(45, 0, 90, "°", "From the horizontal")
    azimuth: float = setting(180, 0, 360, "°", "Where it faces, clockwise from north")
    albedo: float = setting(0.2, 0, 1, "", "Of the ground")
    sky: Literal["mixed", "clear", "overcast", "smooth"] = Field(
        "mixed", description="Of the built-in climate, or the smooth day of the `day_` settings"
    )
    day_length: float = setting(8, 0.1, 24, "h", "Of the smooth day's test, from the run's start")
    day_global: float = setting(750, 0, 1100, "W/m²", "Its mean horizontal irradiance")
    day_diffuse: float = setting(120, 0, 600, "W/m²", "The diffuse part of that")
    day_t_first: float = setting(20, -20, 50, "°C", "Its air at the start")
    day_t_last: float = setting(30, -20, 50, "°C", "Its air at the end")
    day_wind: float = setting(1, 0, 20, "m/s", "Its wind")


TUBE_PROBES = (*(f"t_tube_{number}" for number in range(1, 7)), "t_outlet")

SOLAR_AIR_COLLECTOR = ModelInfo(
    name="solar-air-collector",
    signals=(
        *("t_ambient", "t_inlet", *TUBE_PROBES, "flow", "pressure"),
        *("g_horizontal", "g_diffuse", "wind_speed", "rh_ambient"),
        *("true_g_plane", "true_t_absorber_max", "true_fittings_share", "true_cap_off"),
        *("true_absorbed", "true_to_air", "true_radiated", "true_convected", "true_link_lost"),
        *("true_exergy_lost", "true_exergy_stored", "true_stored"),
    ),
    commands=("compressor", "flow_demand"),
    actuators=("compressor",),
    settings=SolarAirCollectorSettings,
    boundary={
        "t_air": ("t_ambient",),
        "global_horizontal": ("g_horizontal",),
        "diffuse_horizontal": ("g_diffuse",),
        "humidity_percent": ("rh_ambient",),
        "wind_speed": ("wind_speed",),
    },
    initial={"initial_temperature": TUBE_PROBES},
)

"""The names and settings of the model `solar-wall`."""

from typing import Literal

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import StoreSettings, setting


class SolarWallSettings(StoreSettings):
    initial_temperature: float = setting(15, -20, 90, "°C", "Of the store and the cell")
    sky: Literal["mixed", "clear", "overcast"] = Field(
        "mixed", description="Of the built-in climate; a weather file overrides it"
    )
    azimuth: float = setting(180, 0, 360, "°", "Where the wall faces, clockwise from north")
    albedo: float = setting(0.2, 0, 1, "", "Of the ground")
    absorptance: float = setting(0.85, 0.05, 1, "", "Of the absorber")
    emissivity: float = setting(0.32, 0.02, 1, "", "Of the absorber")
    solar_factor: float = setting(0.65, 0, 1, "", "Sun left by the low-e coating, frame and dirt")
    reveal_depth: float = setting(0.12, 0, 1, "m", "Shades the sides")
    overhang_depth: float = setting(0.25, 0, 2, "m", "Of the shutter box, which shades the top")
    shutter_resistance: float = setting(0.2, 0, 2, "m²·K/W", "Added by the closed shutter")
    shutter_travel: float = setting(20, 1, 600, "s", "From end to end")
    bypass_travel: float = setting(30, 1, 600, "s", "From end to end")
    flow: float = setting(15, 0, 60, "m³/h", "Of outdoor air, through the store or the bypass")
    central_air_share: float = setting(0.85, 0, 1, "", "Of the air, in the four central columns")
    plenum_conductance: float = setting(0.5, 0, 2, "W/K", "From the absorber to the top plenum")
    infiltration: float = setting(4, 0, 60, "m³/h", "Outdoor air that leaks into the cell")
    cell_loss_coefficient: float = setting(0.2, 0, 5, "W/(m²·K)", "U of the cell's 21.7 m²")
    cell_air_capacity: float = setting(30e3, 10e3, 1e6, "J/K", "Air, and whatever follows it")
    cell_lining_capacity: float = setting(250e3, 10e3, 1e7, "J/K", "Of the cell's lining")
    cell_lining_conductance: float = setting(60, 1, 500, "W/K", "From the air to the lining")
    convector_power: float = setting(500, 0, 3000, "W", "When on")
    convector_lag: float = setting(300, 10, 3600, "s", "Time constant of its heat")
    switch_up: bool = Field(False, description="The manual switch that raises the shutter")
    switch_down: bool = Field(False, description="The manual switch that lowers it")
    switch_summer: bool = Field(False, description="The summer switch")


ZONES = ("mid_top", "mid_bottom", "side_top", "side_bottom")
TUBE_PROBES = dict(zip(ZONES, (4, 4, 3, 3), strict=True))
COLUMN_PROBES = dict(zip(ZONES, (3, 3, 2, 2), strict=True))
_COLUMNS = tuple(f"t_column_{z}_{n + 1}" for z in ZONES for n in range(COLUMN_PROBES[z]))

SOLAR_WALL = ModelInfo(
    name="solar-wall",
    signals=(
        *("plc_t_wall", "plc_t_room", "plc_t_outdoor", "plc_t_supply"),
        *("daylight", "plc_irradiance", "bypass_is_open", "bypass_is_closed"),
        *("switch_up", "switch_down", "switch_summer"),
        *("g_vertical", "g_horizontal", "g_diffuse"),
        *("t_outdoor", "rh_outdoor", "rh_room", "wind_speed", "wind_direction"),
        *(f"flux_{zone}" for zone in ZONES),
        *(f"t_wall_{zone}" for zone in ZONES),
        *(f"t_tube_{zone}_{n + 1}" for zone in ZONES for n in range(TUBE_PROBES[zone])),
        *_COLUMNS,
        *("t_inlet", "t_supply", "t_room", "t_globe", "v_extract"),
        *("true_incident", "true_absorbed", "true_received", "true_lost"),
        *("true_to_air", "true_to_cell", "true_stored"),
        *("true_convector", "true_cell_lost", "true_cell_stored"),
        *("true_shutter_position", "true_bypass_position", "true_shutter_both_phases"),
    ),
    commands=("shutter_up", "shutter_down", "bypass_open", "bypass_close", "convector"),
    actuators=("shutter", "bypass", "convector"),
    settings=SolarWallSettings,
    boundary={
        "t_air": ("t_outdoor", "plc_t_outdoor"),
        "global_vertical": ("g_vertical", "plc_irradiance"),
        "global_horizontal": ("g_horizontal",),
        "diffuse_horizontal": ("g_diffuse",),
        "humidity_percent": ("rh_outdoor",),
        "wind_speed": ("wind_speed",),
        "wind_direction_deg": ("wind_direction",),
        **{switch: (switch,) for switch in ("switch_up", "switch_down", "switch_summer")},
    },
    initial={"initial_temperature": _COLUMNS},
)

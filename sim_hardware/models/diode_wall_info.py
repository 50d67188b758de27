"""The names and settings of the model `diode-wall`."""

from typing import Literal

from pydantic import Field

from thermorig.sim_hardware.models.info import ModelInfo
from thermorig.sim_hardware.models.settings import ModelSettings, setting

_U = "W/(m²·K)"


class DiodeWallSettings(ModelSettings):
    initial_temperature: float = setting(20, -20, 90, "°C", "Of the outdoor wall")
    step: int = setting(30, 1, 300, "s", "Physics step, in whole seconds")
    variant: Literal["fan", "fanless", "trombe"] = Field("fan", description="Of the outdoor wall")

    sky: Literal["mixed", "clear", "overcast", "reference", "steady"] = Field(
        "mixed", description="The built-in climate, the reference day, or sun that never sets"
    )
    irradiance: float = setting(800, 0, 1100, "W/m²", "On the wall: steady, or the reference noon")
    outdoor_temperature: float = setting(7.5, -15, 35, "°C", "Steady, or the reference day's mean")
    outdoor_swing: float = setting(5, 0, 10, "K", "Amplitude of the reference day")
    sky_depression: float = setting(0, 0, 20, "K", "Of the sky below the outdoor air")
    azimuth: float = setting(180, 0, 360, "°", "Where the wall faces, clockwise from north")

    area: float = setting(3.5, 1, 10, "m²", "Of the wall")
    panes: int = setting(2, 1, 2, "", "Of glass")
    transmittance: float = setting(0.88, 0.5, 1, "", "Of one pane")
    absorptance: float = setting(0.95, 0.2, 1, "", "Of the absorber")
    emissivity: float = setting(0.95, 0.05, 1, "", "Of the absorber")
    plate_convection: float = setting(30, 3, 60, _U, "Absorber to air; 10 for a flat plate")
    glass_convection: float = setting(10, 3, 30, _U, "Inner pane to air")
    wind_convection: float = setting(10, 3, 40, _U, "Outer pane to outdoors")
    flow: float = setting(150, 10, 250, "kg/h", "With the fan on")
    fan_lag: float = setting(5, 0.1, 600, "s", "Time constant")
    backflow: float = setting(0, 0, 100, "kg/h", "With no flap, from a wall 20 K above outdoors")
    plate_height: float = setting(0.5, 0.1, 2.2, "m", "Of the fanless absorber")
    return_held: bool = Field(False, description="A conditioner sets the collector's inlet")
    return_temperature: float = setting(30, 0, 80, "°C", "Of that inlet")

    melting_point: float = setting(28, 10, 60, "°C", "Middle of the melting range")
    melting_range: float = setting(1, 0.1, 10, "K", "Its width")
    latent_heat: float = setting(180e6, 0, 400e6, "J/m³", "Of the PCM")
    pcm_capacity: float = setting(3e6, 1e6, 5e6, "J/(m³·K)", "Of the PCM, solid or liquid")
    pcm_conductivity: float = setting(0.8, 0.1, 2, "W/(m·K)", "In a slab or an element")
    pcm_depth: float = setting(0.04, 0.01, 0.15, "m³/m²", "PCM in the blocks")
    concrete_capacity: float = setting(130e3, 30e3, 500e3, "J/(m²·K)", "Of the wall's blocks")
    air_coefficient: float = setting(40, 5, 100, _U, "Loop air to the wall's blocks")
    pcm_coefficient: float = setting(40, 5, 100, _U, "The wall's blocks to their PCM")
    room_coefficient: float = setting(9, 2, 20, _U, "Room face to the room")
    outdoor_coefficient: float = setting(0.7, 0, 5, _U, "Blocks to outdoors, through polystyrene")
    slices: int = setting(4, 2, 16, "", "Of the blocks, from top to bottom")

    slab: Literal["pcm", "concrete", "water"] = Field("pcm", description="Of the Trombe wall")
    slab_thickness: float = setting(0.035, 0.02, 0.4, "m", "Of the Trombe wall")
    single_glazing_u: float = setting(4.5, 1, 10, _U, "Trombe wall's face to outdoors, one pane")
    double_glazing_u: float = setting(2.6, 1, 10, _U, "The same with two")

    room_temperature: float = setting(15, -10, 40, "°C", "At the start")
    room_held: bool = Field(False, description="The room stays at that temperature")
    room_loss: float = setting(16, 2, 200, "W/K", "Room to outdoors")
    room_capacity: float = setting(50e3, 10e3, 5e6, "J/K", "Of the room")

    element: Literal["tube", "block"] = Field("tube", description="On the indoor stand")
    element_temperature: float = setting(17, -10, 80, "°C", "At the start")
    lab_temperature: float = setting(17, 0, 35, "°C", "Still air around the stand")
    tube_thickness: float = setting(0.063, 0.02, 0.2, "m", "Of the slab that stands for the tube")
    air_speed: float = setting(2, 1, 5, "m/s", "Of the hot air")
    heater_power: float = setting(3000, 500, 4000, "W", "At 100 %")
    heater_lag: float = setting(60, 10, 600, "s", "Time constant, with the blower on")


WALL_FACES = ("Ts_top", "Ts_mid", "Ts_bottom")
ELEMENT_PROBES = ("T_st1", "T_st2", "T_st3")

DIODE_WALL = ModelInfo(
    name="diode-wall",
    signals=(
        *("T_sup", "T_mid", "T_ret", "T_abs", *WALL_FACES),
        *("T_room", "T_ext", "G", "q_room", "m_dot"),
        *("T_air", *ELEMENT_PROBES, "T_surf", "T_lab", "q_hot", "air_proved"),
        *("true_absorbed", "true_front_lost", "true_back_lost", "true_conditioned"),
        *("true_to_room", "true_stored", "true_melted", "true_room_lost", "true_room_stored"),
        *("true_element_in", "true_element_out", "true_element_stored", "true_element_melted"),
    ),
    commands=("fan", "blower", "heater"),
    actuators=("fan", "blower", "heater"),
    settings=DiodeWallSettings,
    boundary={"t_air": ("T_ext",), "global_vertical": ("G",), "lab_temperature": ("T_lab",)},
    initial={
        "initial_temperature": WALL_FACES,
        "room_temperature": ("T_room",),
        "element_temperature": ELEMENT_PROBES,
    },
)

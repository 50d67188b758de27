"""What a sound file means: its wiring, its settings, and what its logic does."""

from math import isnan, nan

import pytest

from thermorig.daq import units
from thermorig.daq.bench.names import expand
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError
from thermorig.daq.expressions.program import Program
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.scpi.measurements import Measurement

CALM = {"t_plate": 25.0, "t_air": 20.0, "t_film": 40.0, "flow": 0.0, "lid_shut": 1.0}


def runner(bench):
    values = bench.initial_values()
    program = Program(bench.statements, bench.symbols, values)

    def cycle(settings=None, **readings):
        for name, value in (CALM | readings | parse_settings(bench, settings or {})).items():
            values[bench.variables[name].slot] = value
        program.cycle(1.0)
        return dict(zip(bench.variables, values, strict=True))

    return cycle


def test_rows():
    assert expand("t_{a, b}_{09..10}") == ["t_a_09", "t_a_10", "t_b_09", "t_b_10"]


def test_the_solar_wall(load):
    bench = load("wall")
    assert (bench.plc, len(bench.channels)) == ("plc", 56)
    tube = bench.channels["t_tube_side_bottom_3"]
    assert tube.wire.place == Measurement(113, "voltage", largest=0.08)
    assert (tube.conversion.law, tube.conversion.junction) == ("thermocouple", 20)
    assert bench.channels["switch_summer"].wire.place == Point("discrete_input", 4)
    assert bench.parameters["recharge_time"].default == 7200


def test_a_plc_with_its_own_program(load):
    bench = load("plc")
    assert bench.plc is None
    assert bench.channels["t_out"].wire.place == Point("input_register", 12, "float32", "little")
    wire = bench.parameters["setpoint"].wire
    assert (wire.place, wire.scale) == (Point("holding_register", 0, "int16"), 0.1)


@pytest.mark.parametrize(("key", "junction"), [("", None), ("cold_junction = 0", 0.0)])
def test_a_keysight_converts_thermocouples_itself_so_it_sees_them_open(load, key, junction):
    channel = load("keysight", ('type = "T"', f'type = "T"\n{key}')).channels["t_04"]
    assert channel.wire.place == Measurement(104, "thermocouple", "T", junction)


@pytest.mark.parametrize(
    ("written", "value", "unit"),
    [("500 W", 500, "W"), ("2 m", 2, "m"), ("1h30min", 5400, "s"), ("3 mS", 3, "mS"), ("7", 7, "")],
)
def test_a_constant_takes_the_unit_it_is_written_in(load, written, value, unit):
    constant = load("plc", extra=f'[constants]\nk = "{written}"').variables["k"]
    assert (constant.initial, constant.unit) == (value, unit)


@pytest.mark.parametrize(
    ("value", "unit"),
    [
        ("t_plate + 273.15", "K"),
        ("rated / 1000", "kW"),
        ("rated / area / (t_plate - t_air)", "W/m²K"),
        ("100 * t_air / t_plate", "%"),
        ("integral(rated)", "J"),
        ("slope(t_air, 60)", "K/s"),
        ("rated * fan", "W"),
        ("max(mean('t_*'), setpoint)", "degC"),
    ],
)
def test_sound_units_pass(load, value, unit):
    bench = load("coupler", extra=f'x = {{ value = "{value}", unit = "{unit}" }}')
    assert bench.variables["x"].unit == unit


@pytest.mark.parametrize(
    ("value", "unit", "factor"),
    [
        ("t_air / t_plate", "%", "100"),
        ("integral(rated)", "Wh", "0.000277778"),
        ("flow * air_density(t_air) * air_cp() * rise", "W", "0.000277778"),
    ],
)
def test_a_forgotten_factor_is_named(problems, value, unit, factor):
    [problem] = problems("coupler", extra=f'x = {{ value = "{value}", unit = "{unit}" }}')
    assert problem.endswith(f"multiply by {factor}.")


def test_who_decides(load):
    cycle = runner(load("coupler"))
    assert cycle()["heater"] == 50
    assert cycle(lid_shut=0.0)["heater"] == 0
    assert cycle(t_plate=nan)["heater"] == 0
    assert cycle({"heater": "70 %"}, t_plate=nan)["heater"] == 70
    assert cycle(t_film=81.0)["heater"] == 0
    assert cycle(t_film=nan)["heater"] == 0
    assert cycle({"safe_mode": True})["heater"] == 0
    assert cycle({"safe_mode": False})["heater"] == 70
    assert cycle({"heater": "auto"})["heater"] == 50


def test_outputs_in_safe_mode(load):
    cycle = runner(load("coupler"))
    now = cycle()
    assert (now["fan"], now["damper"], now["lamp"]) == (0, 0, 1)
    now = cycle({"safe_mode": "on"})
    assert (now["fan"], now["damper"], now["lamp"]) == (1, 1, 0)


@pytest.mark.parametrize(("flow", "state"), [(0.0, 2), (1.0, 1), (1.5, 0), (7.0, 0), (nan, 0)])
def test_a_number_that_is_no_state_gives_the_safe_state(load, flow, state):
    assert runner(load("coupler"))(flow=flow)["valve"] == state


def test_counters(load):
    cycle = runner(load("coupler"))
    for season in ("winter", "summer", "summer", "winter", "summer"):
        now = cycle({"season": season})
    assert (now["fan_starts"], now["fan_run_time"]) == (2, 2)


def test_previous_makes_up_no_reading_but_lets_feedback_start(load):
    extra = 'jump = "later - previous(later)"\nlater = "t_air"\ntotal = "previous(total) + t_air"\n'
    cycle = runner(load("coupler", extra=extra))
    rows = [cycle(t_air=t) for t in (20.0, 21.0, nan, 25.0, 27.0)]
    assert [isnan(row["jump"]) for row in rows] == [True, False, True, True, False]
    assert (rows[-1]["jump"], rows[-1]["total"]) == (2, 93)


def test_a_group_leaves_out_an_actuators_inner_values(load):
    assert runner(load("coupler", extra="x = \"max('valve*')\""))()["x"] == 2


@pytest.mark.parametrize(
    ("written", "changes"),
    [
        ({"setpoint": "21,5"}, {"setpoint": 21.5}),
        ({"setpoint": "293.15 K"}, {"setpoint": 20}),
        ({"recharge_time": "1h30min", "debounce": 5}, {"recharge_time": 5400, "debounce": 5}),
        ({"summer": "Yes", "daylight_source": "pyranometer"}, {"summer": 1, "daylight_source": 1}),
        ({"shutter": "open"}, {"shutter.manual_value": 1, "shutter_manual": 1}),
        ({"shutter": "Auto"}, {"shutter_manual": 0}),
        ({"safety_limit": 50, "safety_reset": 40}, {"safety_limit": 50, "safety_reset": 40}),
    ],
)
def test_settings(load, written, changes):
    assert parse_settings(load("wall"), written) == changes


def test_bad_settings_are_all_refused_and_none_clipped(load):
    bad = {
        "setpont": (20, "Did you mean 'setpoint'?"),
        "t_room": (20, "can't be set"),
        "setpoint": (31, "above its range"),
        "bypass_margin": (nan, "not a number"),
        "preheat_min": ("2 W", "can't be converted"),
        "irradiance_min": ("1,000", "two ways"),
        "debounce": (-(10**400), "not a duration"),
        "summer": (2, "not one of its values"),
        "shutter": ("opn", "Did you mean 'open'?"),
    }
    with pytest.raises(InputError) as refusal:
        parse_settings(load("wall"), {name: value for name, (value, _) in bad.items()})
    told = dict(problem.split(": ", 1) for problem in refusal.value.problems)
    assert told.keys() == bad.keys()
    assert all(fix in told[name] for name, (_, fix) in bad.items())


def test_a_bound_is_checked_against_the_present_value(load):
    bench = load("wall")
    with pytest.raises(InputError, match="Set both together"):
        parse_settings(bench, {"safety_limit": 50})
    assert parse_settings(bench, {"safety_limit": 50}, {"safety_reset": 40}) == {"safety_limit": 50}


def test_choices_that_look_like_numbers(load):
    bench = load("plc", extra='[parameters.gain]\ndefault = "1.0"\nchoices = ["1.0", "2.0", "4.0"]')
    assert bench.parameters["gain"].default == 0
    assert parse_settings(bench, {"gain": "2.0"}) == {"gain": 1}


@pytest.mark.parametrize(
    ("written", "seconds", "shown"),
    [
        ("90s", 90, "1 min 30 s"),
        ("1,5 H", 5400, "1 h 30 min"),
        ("6 d", 518400, "6 d"),
        (0.5, 0.5, "0.5 s"),
    ],
)
def test_durations(written, seconds, shown):
    assert (parse_duration(written), format_duration(seconds)) == (seconds, shown)


@pytest.mark.parametrize("written", ["", "-1 s", "1 h 30", "1:30", "500 W", True, nan, "9999 d"])
def test_not_durations(written):
    with pytest.raises(ValueError, match=r"not a duration|limit of 10 years"):
        parse_duration(written)


@pytest.mark.parametrize("unit", ["W/m²K", "W/m2K", "W/m².K", "W/m^2/K", "W·m⁻²·K⁻¹", "W/(m² °C)"])
def test_spellings_of_a_unit(unit):
    assert units.factor(unit, "W/(m²·K)") == 1

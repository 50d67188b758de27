"""The solar wall's declared logic, a second at a time, as its PLC runs it."""

from math import nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.expressions.program import Program

BENCH = load_bench("solar-wall")
WINTER_NOON = {
    "plc_t_wall": 30,
    "plc_t_room": 19,
    "plc_t_outdoor": 5,
    "plc_t_supply": 20,
    "daylight": 3,
    "plc_irradiance": 500,
    "bypass_is_open": 0,
    "bypass_is_closed": 1,
    "switch_up": 0,
    "switch_down": 0,
    "switch_summer": 0,
}


class Plc:
    def __init__(self, settle_s=200):
        self.program = Program(BENCH.logic, BENCH.symbols, BENCH.initial_values())
        self.change(**WINTER_NOON)
        self.wait(settle_s)

    def __getitem__(self, name):
        return self.program.values[BENCH.symbols[name].slot]

    def change(self, **values):
        """The next cycle is the first to see them: time 0 of the change."""
        for name, value in values.items():
            self.program.values[BENCH.symbols[name].slot] = float(value)
        return self.wait(1)

    def set(self, **written):
        return self.change(**parse_settings(BENCH, written))

    def wait(self, seconds):
        for _ in range(seconds):
            self.program.cycle(1.0)
        return self

    def why(self, name):
        actuator = BENCH.actuators[name]
        return actuator.reasons[int(self[actuator.reason])].text


def test_it_starts_in_the_safe_state():
    plc = Plc(settle_s=0)
    assert (plc["shutter"], plc["bypass"], plc["convector"]) == (0, 1, 0)
    assert (plc["shutter_up"], plc["bypass_open"], plc["bypass_close"]) == (0, 1, 0)


@pytest.mark.parametrize(
    ("actuator", "cause", "back"),
    [
        ("shutter", {"daylight": 0}, {"daylight": 3}),
        ("shutter", {"switch_summer": 1}, {"switch_summer": 0}),
        ("shutter", {"plc_t_wall": 90.1}, {"plc_t_wall": 79.9}),
        ("bypass", {"plc_t_room": 21.1}, {"plc_t_room": 21.0}),
        ("bypass", {"plc_t_outdoor": 19.1, "plc_t_supply": 30}, {"plc_t_outdoor": 19.0}),
        ("convector", {"plc_t_room": 18.7}, {"plc_t_room": 19.3}),
    ],
)
def test_nine_seconds_do_nothing_and_ten_do_both_ways(actuator, cause, back):
    plc = Plc()
    rest = plc[actuator]
    assert plc.change(**cause).wait(9)[actuator] == rest
    assert plc.change(**WINTER_NOON).wait(30)[actuator] == rest
    assert plc.change(**cause).wait(9)[actuator] == rest
    assert plc.wait(1)[actuator] != rest
    assert plc.change(**back).wait(9)[actuator] != rest
    assert plc.wait(1)[actuator] == rest


def test_safety_holds_until_the_reset_temperature():
    plc = Plc()
    assert plc.change(plc_t_wall=90).wait(60)["shutter"] == 1
    assert plc.change(plc_t_wall=95).wait(10)["shutter"] == 0
    assert plc.change(plc_t_wall=80).wait(600)["shutter"] == 0
    assert plc.change(plc_t_wall=79.9).wait(10)["shutter"] == 1


def test_a_manual_command_overrides_summer_and_night_but_never_safety():
    for raise_it in (lambda plc: plc.change(switch_up=1), lambda plc: plc.set(shutter="open")):
        plc = Plc().change(daylight=0).set(summer=True).wait(20)
        assert (plc["shutter"], plc.why("shutter")) == (0, "summer")
        assert raise_it(plc)["shutter"] == 1
        assert plc.change(plc_t_wall=95).wait(10)["shutter"] == 0
        assert "too hot" in plc.why("shutter")


def test_broken_sensors_fail_safe_at_once():
    assert Plc().change(switch_up=1, plc_t_wall=nan)["shutter"] == 0
    assert Plc().change(daylight=nan)["shutter"] == 0
    heating = Plc().change(plc_t_room=15).wait(10)
    assert heating["convector"] == 1
    assert heating.change(plc_t_room=nan)["convector"] == 0
    assert heating.set(convector="on")["convector"] == 0
    for sensor in ("plc_t_room", "plc_t_outdoor", "plc_t_supply"):
        plc = Plc().change(**{sensor: nan}).change(bypass_is_open=1, bypass_is_closed=0)
        assert {plc.wait(1)["bypass"] for _ in range(600)} == {1}


def test_the_pyranometer_can_tell_day_from_night():
    plc = Plc().set(daylight_source="pyranometer").change(daylight=0).wait(60)
    assert plc["shutter"] == 1
    assert plc.change(plc_irradiance=9).wait(10)["shutter"] == 0


def test_the_shutter_pauses_before_it_reverses_then_runs_its_travel():
    plc = Plc().change(switch_down=1).wait(5)
    assert (plc["shutter_up"], plc["shutter_down"]) == (0, 1)
    plc.change(switch_down=0)
    assert (plc["shutter_up"], plc["shutter_down"]) == (0, 0)
    assert [plc.wait(1)["shutter_up"] for _ in range(30)] == [1] * 21 + [0] * 9


def test_a_spent_store_recharges_for_two_hours_then_tries_again():
    plc = Plc().change(plc_t_supply=6.9)
    assert plc.wait(9)["bypass"] == 0
    assert (plc.wait(1)["bypass"], plc.why("bypass")) == (1, "recharging")
    plc.change(bypass_is_open=1, bypass_is_closed=0)
    assert plc.wait(7198)["bypass"] == 1
    assert plc.wait(1)["bypass"] == 0
    # The plenum is stagnant for 2 min after the damper has closed; then comes the debounce.
    assert plc.wait(30).change(bypass_is_open=0, bypass_is_closed=1).wait(129)["bypass"] == 0
    assert plc.wait(1)["bypass"] == 1


def test_preheat_is_not_tested_while_the_air_avoids_the_store():
    plc = Plc().change(bypass_is_open=1, bypass_is_closed=0, plc_t_supply=5).wait(600)
    assert plc["recharging"] == 0


@pytest.mark.parametrize("both", [0, 1])
def test_a_damper_fault_is_twice_the_travel_on_neither_or_both_switches(both):
    plc = Plc().change(bypass_is_open=both, bypass_is_closed=both)
    assert plc.wait(59)["damper_fault"] == 0
    assert plc.wait(1)["damper_fault"] == 1


def test_the_convector_keeps_its_state_inside_the_band_and_is_counted():
    plc = Plc().change(plc_t_room=18.7).wait(10)
    assert plc.change(plc_t_room=19.2).wait(88)["convector"] == 1
    assert plc.change(plc_t_room=19.3).wait(10)["convector"] == 0
    assert plc.change(plc_t_room=18.8).wait(100)["convector"] == 0
    assert (plc["convector_run_time"], plc["convector_starts"]) == (100, 1)
    assert plc.set(convector_enabled=False).change(plc_t_room=5).wait(60)["convector"] == 0


def test_safe_mode_beats_the_operator_and_drives_the_shutter_down():
    plc = Plc().set(shutter="open", bypass="closed", convector="on").set(safe_mode=True)
    assert (plc["shutter"], plc["bypass_open"], plc["convector"]) == (0, 1, 0)
    assert plc.wait(1)["shutter_down"] == 1


temperatures = st.sampled_from([nan, 5.0, 18.0, 20.0, 25.0, 79.0, 85.0, 91.0, 120.0])
bits = st.sampled_from([0, 1])
switches = [*list(WINTER_NOON)[6:], "summer", "safe_mode", "shutter_manual", "shutter.manual_value"]
changes = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(list(WINTER_NOON)[:4], temperatures),
        "daylight": st.sampled_from([nan, 0.0, 3.0]),
        **dict.fromkeys(switches, bits),
    },
)


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.lists(st.tuples(changes, st.integers(0, 25)), max_size=20))
def test_no_history_of_inputs_breaks_a_safety_rule(history):
    plc, hot_s, before = Plc(settle_s=15), -1, (0, 0)
    for change, seconds in history:
        for second in range(seconds + 1):
            plc.change(**({} if second else change))
            hot_s = hot_s + 1 if plc["plc_t_wall"] > 90 else -1
            up, down = plc["shutter_up"], plc["shutter_down"]
            assert {up, down} <= {0, 1}
            assert not (up and down)
            assert not (up and before[1])
            assert not (down and before[0])
            assert plc["bypass_open"] + plc["bypass_close"] == 1
            if hot_s >= 10 or plc["plc_t_wall"] != plc["plc_t_wall"]:
                assert (plc["shutter"], up) == (0, 0)
            before = (up, down)

"""The solar wall against the results of Basecq (2015), under a stand-in for its PLC.

Run with `-s` to see the figures.
"""

from collections import Counter
from datetime import UTC, datetime

import pytest

from thermorig.sim_hardware.models.catalog import build_model
from thermorig.sim_hardware.models.model import Scene

KWH = 3.6e6
CYCLE = 10
FLUXMETERS = ("flux_mid_top", "flux_mid_bottom", "flux_side_top", "flux_side_bottom")


def wall(month=2, day=15, hour=0, **settings):
    return build_model("solar-wall", Scene(datetime(2026, month, day, hour, tzinfo=UTC)), settings)


def wait(model, seconds):
    for _ in range(seconds):
        model.tick()


class Rules:
    """The PLC's rules, on readings in tenths of a kelvin. Acting a cycle late is the debounce."""

    def __init__(self, *, convector, margin=2.0, band=0.5, bypass_always_open=False):
        self.convector, self.margin, self.band = convector, margin, band
        self.bypass_always_open = bypass_always_open
        self.overheated = self.heating = False
        self.closed_for = self.recharge_left = 0
        self.decided = {}

    def cycle(self, model):
        signals = model.signals
        model.commands.update(self.decided)
        t_wall, t_room, t_outdoor, t_supply = (
            round(signals[f"plc_t_{place}"], 1) for place in ("wall", "room", "outdoor", "supply")
        )
        self.overheated = t_wall > 90 or (self.overheated and t_wall >= 80)
        self.heating = t_room < 19 - self.band / 2 or (
            self.heating and t_room <= 19 + self.band / 2
        )
        self.closed_for = self.closed_for + CYCLE if signals["bypass_is_closed"] else 0
        self.recharge_left -= CYCLE
        if self.closed_for > 120 and t_supply - t_outdoor < 2:
            self.recharge_left = 7200
        bypass = t_room > 19 + self.margin or t_outdoor > 19 or self.recharge_left > 0
        bypass = bypass or self.bypass_always_open
        shutter = signals["daylight"] > 1.5 and not self.overheated
        self.decided = {
            "shutter_up": shutter,
            "shutter_down": not shutter,
            "bypass_open": bypass,
            "bypass_close": not bypass,
            "convector": self.convector and self.heating,
        }


def run_day(model, rules):
    """The day's `true_` totals in kWh, the starts of each command, and a few statistics."""
    signals, before, day = model.signals, dict(model.signals), Counter()
    for _ in range(86400 // CYCLE):
        earlier = rules.decided
        rules.cycle(model)
        for command in ("shutter_up", "bypass_open"):
            day[command] += rules.decided[command] and not earlier.get(command)
        wait(model, CYCLE)
        day["t_room"] += signals["t_room"] * CYCLE / 86400
        flux = sum(map(signals.get, FLUXMETERS)) / 4
        day["metered"] += max(flux, 0) * 1.08 * CYCLE / KWH
        day["wall_peak"] = max(day["wall_peak"], signals["plc_t_wall"], signals["t_wall_side_top"])
    totals = {name[5:]: (signals[name] - before[name]) / KWH for name in signals if "true_" in name}
    return dict(day) | totals


@pytest.fixture(scope="module")
def clear_fortnight():
    """From 12 February, so that the sixth day is the 17th."""
    model, rules = wall(2, 12, sky="clear"), Rules(convector=False)
    return [run_day(model, rules) for _ in range(14)]


def test_the_sixth_clear_february_day(clear_fortnight):
    day = clear_fortnight[5]
    print({name: round(value, 2) for name, value in day.items()})
    assert 1.9 < day["received"] < 2.7
    assert 1.9 < day["metered"] < 2.7
    assert 1.2 < day["to_air"] < 1.9
    assert day["t_room"] > 9
    assert 0.35 < day["absorbed"] / day["incident"] < 0.39


def test_in_february_the_shutter_cycles_once_a_day_and_never_for_safety(clear_fortnight):
    print("wall peaks:", [round(day["wall_peak"], 1) for day in clear_fortnight])
    assert [day["shutter_up"] for day in clear_fortnight] == [1] * 14
    assert max(day["wall_peak"] for day in clear_fortnight) < 90


def test_april_brings_under_60_percent_of_february(clear_fortnight):
    model, rules = wall(4, 18, sky="clear", initial_temperature=22), Rules(convector=False)
    april = run_day(model, rules)
    print("April, kWh:", round(april["received"], 2), "metered", round(april["metered"], 2))
    for measure in ("received", "metered"):
        assert april[measure] < 0.6 * clear_fortnight[5][measure]


@pytest.mark.parametrize(("month", "day", "shaded"), [(2, 17, False), (4, 22, True)])
def test_the_box_shades_the_top_fluxmeters_at_noon_in_april(month, day, shaded):
    model = wall(month, day, hour=12, sky="clear")
    model.commands["shutter_up"] = 1
    wait(model, 60)
    ratio = model.signals["flux_mid_top"] / model.signals["flux_mid_bottom"]
    assert ratio < 0.5 if shaded else ratio > 0.99


def test_without_a_margin_the_bypass_chatters():
    cycles = []
    for options in ({}, {"margin": 0, "band": 0}, {"margin": 0}):
        model = wall(2, 17, sky="clear", initial_temperature=19)
        cycles.append(run_day(model, Rules(convector=True, **options))["bypass_open"])
    print("bypass cycles by default, without margin and band, without margin:", cycles)
    assert cycles[1] > max(50, 5 * cycles[0])


def test_energy_is_conserved_in_store_and_cell():
    day = run_day(wall(), Rules(convector=True))
    into_cell = day["to_air"] + day["to_cell"]
    assert day["received"] - day["lost"] - into_cell == pytest.approx(day["stored"], abs=1e-6)
    kept = into_cell + day["convector"] - day["cell_lost"]
    assert kept == pytest.approx(day["cell_stored"], abs=1e-6)


def test_the_sensors_tell_the_same_story_as_the_totals():
    model = wall(hour=9, initial_temperature=25)
    signals, to_air, incident = model.signals, 0, 0
    model.commands.update(shutter_up=1, bypass_close=1)
    wait(model, 60)
    before = dict(signals)
    for _ in range(1000):
        wait(model, 10)
        rate = 15 / 3600 * 353 / (signals["t_outdoor"] + 273.15) * 1005.5
        to_air += rate * (signals["t_supply"] - signals["t_outdoor"]) * 10
        incident += signals["g_vertical"] * 1.08 * 10
    assert to_air == pytest.approx(signals["true_to_air"] - before["true_to_air"], rel=1e-3)
    assert incident == pytest.approx(signals["true_incident"] - before["true_incident"], rel=1e-3)
    on_its_way = ("t_outdoor", "t_inlet", "t_tube_mid_top_1", "t_tube_mid_bottom_1")
    assert sorted(on_its_way, key=signals.get) == list(on_its_way)


@pytest.mark.parametrize(("step", "tolerance"), [(5, 0.001), (120, 0.01)])
def test_the_step_changes_little(clear_fortnight, step, tolerance):
    day = run_day(wall(2, 12, sky="clear", step=step), Rules(convector=False))
    for name in ("received", "to_air", "wall_peak", "t_room"):
        assert day[name] == pytest.approx(clear_fortnight[0][name], rel=tolerance)


def test_a_week_of_summer_sun_with_the_bypass_open():
    model = wall(8, 20, sky="clear", initial_temperature=25, step=60)
    model.commands.update(shutter_up=1, bypass_open=1)
    wait(model, 7 * 86400)
    signals = model.signals
    assert 36 < signals["plc_t_wall"] < 115
    assert signals["true_to_air"] == 0
    balance = signals["true_received"] - signals["true_lost"] - signals["true_to_cell"]
    assert balance == pytest.approx(signals["true_stored"], rel=1e-6)


def test_limit_switches_change_on_the_exact_second():
    model = wall(step=60)
    signals = model.signals
    assert (signals["bypass_is_open"], signals["true_shutter_position"]) == (1, 0)
    model.commands["bypass_close"] = 1
    switches = []
    for _ in range(31):
        model.tick()
        switches.append((signals["bypass_is_open"], signals["bypass_is_closed"]))
    assert switches == [(0, 0)] * 29 + [(0, 1)] * 2


def test_both_shutter_phases_stall_it_and_are_counted():
    model = wall()
    model.commands["shutter_up"] = 1
    wait(model, 5)
    model.commands["shutter_down"] = 1
    wait(model, 7)
    assert model.signals["true_shutter_position"] == pytest.approx(0.25)
    assert model.signals["true_shutter_both_phases"] == 7


def test_a_pulse_shorter_than_a_step_counts_in_full():
    model = wall()
    model.commands["convector"] = 1
    wait(model, 3)
    model.commands["convector"] = 0
    wait(model, 7)
    assert model.signals["true_convector"] == pytest.approx(1500)


def test_jammed_actuators_stay_where_they_are():
    model = wall(hour=12)
    model.commands["convector"] = 1
    model.tick()
    model.jammed.update(model.actuators)
    model.commands.update(shutter_up=1, bypass_close=1, convector=0)
    wait(model, 99)
    assert model.signals["true_absorbed"] == 0
    assert model.signals["bypass_is_open"] == 1
    assert model.signals["true_convector"] == pytest.approx(500 * 100)


def test_the_scene_and_the_switches_show_from_the_start():
    start = datetime(2026, 2, 15, 12, tzinfo=UTC)
    here = build_model("solar-wall", Scene(start), {"switch_summer": "1"}).signals
    far_east = build_model("solar-wall", Scene(start, latitude=35, longitude=140), {}).signals
    assert (here["daylight"], here["switch_summer"], here["switch_up"]) == (3, 1, 0)
    assert far_east["daylight"] == far_east["g_vertical"] == 0

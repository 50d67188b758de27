"""The laboratory store against the six-day test of Basecq (2015)."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pytest

from thermorig.sim_hardware.models.catalog import build_model
from thermorig.sim_hardware.models.model import Scene

FILM_HOURS_AND_FLUX = [(8, 450), (8, 450), (5, 315), (8, 430), (0, 0), (0, 0)]
MEASURED_AIR_MJ = np.array([3.1, 3.8, 2.3, 3.5, 1.2, 0.6])
UNCERTAINTY_MJ = np.array([1.0, 1.1, 0.8, 1.0, 0.6, 0.5])
TOTALS = ("true_e_wall", "true_e_env", "true_e_air", "true_enthalpy")


class Day(NamedTuple):
    wall_mj: float
    env_mj: float
    air_mj: float
    enthalpy_mj: float
    outlet_swing: float
    level_peaks: np.ndarray


def store(**settings):
    return build_model("pcm-store", Scene(datetime(2026, 1, 1, tzinfo=UTC)), settings)


def wait(model, seconds):
    for _ in range(seconds):
        model.tick()


def pcm_temperatures(model):
    """By level from the bottom, then by place."""
    return np.array([[model.signals[f"t_pcm_{n}{place}"] for place in "12345"] for n in "1234"])


def run_days(count, **settings):
    model = store(initial_temperature=10, **settings)
    signals, commands = model.signals, model.commands
    commands["fan"] = 70
    days = []
    for day, (film_hours, flux) in enumerate(FILM_HOURS_AND_FLUX[:count]):
        before, outlet, levels = dict(signals), [], []
        for hour in np.arange(0, 24, 0.25):
            commands["film"] = flux if hour < film_hours else 0
            commands["bath"] = 10 if 24 * day + hour < 36 else 7.5
            wait(model, 900)
            commands["fan"] *= 15 / signals["flow"]
            outlet.append(signals["t_outlet"])
            levels.append(pcm_temperatures(model).mean(axis=1))
        totals = [(signals[name] - before[name]) / 1e6 for name in TOTALS]
        days.append(Day(*totals, np.ptp(outlet), np.max(levels, axis=0)))
    return days


@pytest.fixture(scope="module")
def six_days():
    return run_days(6)


def test_heat_to_the_air_is_as_measured(six_days):
    errors = np.abs([day.air_mj for day in six_days] - MEASURED_AIR_MJ)
    print("to air, MJ:", [round(day.air_mj, 2) for day in six_days])
    print("RMS error, MJ:", np.sqrt(np.mean(errors**2)).round(2))
    assert (errors < UNCERTAINTY_MJ).all()
    assert (errors[:4] < 0.3).all()


def test_the_film_gives_95_percent_of_its_power(six_days):
    expected = [0.95 * 0.324 * flux * hours * 3600 / 1e6 for hours, flux in FILM_HOURS_AND_FLUX]
    assert [day.wall_mj for day in six_days] == pytest.approx(expected)


def test_little_heat_crosses_the_insulation_on_heated_days(six_days):
    assert all(abs(day.env_mj) < 0.3 for day in six_days[:4])


@pytest.mark.xfail(
    strict=True,
    reason="gives 0.33 and 0.38 MJ: 0.42 W/(m²·K) on 0.972 m² with the room assumed at 20 °C",
)
def test_little_heat_crosses_the_insulation_on_unheated_days(six_days):
    assert all(abs(day.env_mj) < 0.3 for day in six_days[4:])


def test_the_outlet_swings_by_over_10_kelvin_on_a_full_day(six_days):
    assert all(six_days[day].outlet_swing > 10 for day in (0, 1, 3))


def test_the_top_is_hottest_on_full_days_and_coldest_on_the_weak_one(six_days):
    assert [six_days[day].level_peaks.argmax() for day in (0, 1, 3)] == [3, 3, 3]
    assert six_days[2].level_peaks.argmin() == 3


def test_energy_is_conserved(six_days):
    for day in six_days:
        assert day.wall_mj + day.env_mj - day.air_mj == pytest.approx(day.enthalpy_mj, abs=1e-6)


def test_halving_the_step_changes_little(six_days):
    (finer,) = run_days(1, step=5)
    assert finer.air_mj == pytest.approx(six_days[0].air_mj, rel=1e-3)
    assert finer.level_peaks == pytest.approx(six_days[0].level_peaks, abs=0.02)


def test_in_a_charge_the_top_melts_first_and_evens_out():
    model = store()
    model.commands["film"] = 300
    for _ in range(24 * 4):
        wait(model, 900)
        temperatures = pcm_temperatures(model)
        if (temperatures.min(axis=1) > 35.5).any():
            break
    assert temperatures[3].min() > 35.5
    assert temperatures[:3].mean(axis=1).max() < 33
    assert np.ptp(temperatures[3]) < 0.75 * np.ptp(temperatures[0])


def test_a_discharge_gives_back_the_heat_of_paraffin_and_steel():
    model = store(initial_temperature=40, loss_coefficient=0, bath_ramp=1000, step=20)
    model.commands.update(fan=100, bath=10)
    wait(model, 80 * 3600)
    assert pcm_temperatures(model) == pytest.approx(10, abs=0.02)
    steel_m3 = 3 * ((0.10 * 0.15 - 0.094 * 0.144) * 1.08 + np.pi * (0.0337**2 - 0.0297**2) * 1.12)
    expected = 24 * (183e3 + 2200 * 30) + steel_m3 * 7900 * 500 * 30
    assert model.signals["true_e_air"] == pytest.approx(expected, rel=1e-3)


def test_the_film_is_immediate_the_fan_lags_and_the_bath_ramps():
    model = store(initial_temperature=35, step=5)
    assert model.commands == {"film": 0, "fan": 0, "bath": 35}
    model.commands.update(film=450, fan=100, bath=11)
    model.tick()
    assert model.signals["film_power"] == pytest.approx(450 * 0.324)
    wait(model, 4)
    assert 0.55 < model.signals["flow"] / 22 < 0.65
    wait(model, 3595)
    assert model.signals["flow"] == pytest.approx(22)
    assert model.signals["t_inlet"] == pytest.approx(27)


def test_jammed_actuators_stay_where_they_are():
    model = store()
    model.commands.update(film=100, fan=50, bath=5)
    wait(model, 600)
    before = [model.signals[name] for name in ("film_power", "flow", "t_inlet")]
    model.jammed.update(model.actuators)
    model.commands.update(film=0, fan=0)
    wait(model, 600)
    assert [model.signals[name] for name in ("film_power", "flow", "t_inlet")] == before

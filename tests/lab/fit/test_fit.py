import tomllib

import numpy as np
import pytest
from rig_support import edited_bench, last_json, rehearse, thermorig
from scipy.signal import lfilter

from perf.replay import TRUTH, record
from thermorig.daq import InputError
from thermorig.lab.fit.fitting import fit_model
from thermorig.lab.fit.weighing import Weights
from thermorig.lab.replay.record import open_record

MELT = """
[sim]
initial_temperature = 12
[[step]]
name = "charge"
set = { film_setpoint = 480 }
for = "9 h"
[[step]]
name = "rest"
set = { film_setpoint = 0 }
for = "7 h"
"""


@pytest.fixture(scope="module")
def solid(tmp_path_factory):
    """It never nears its melting range."""
    settings = {"sim.initial_temperature": 5, "film_setpoint": 100, "scan_period": 60}
    return record("pcm-store", tmp_path_factory.mktemp("store") / "run", 1, settings)


def test_it_recovers_a_loss_coefficient_and_a_latent_heat_despite_sensor_errors(tmp_path):
    settings = {f"sim.{name}": value for name, value in TRUTH.items()}
    settings |= {"sim.sensor_errors": True, "scan_period": 120}
    done = thermorig(
        "fit", record("pcm-store", tmp_path / "a", 16, settings, MELT), *TRUTH, "--json"
    )
    found = last_json(done.stdout)
    assert (done.returncode, found["warnings"]) == (0, [])
    table = tomllib.loads(done.stdout[done.stdout.index("[sim]") :].rsplit("\n", 2)[0])["sim"]
    for name, true in TRUTH.items():
        estimate = found["settings"][name]
        assert abs(estimate["start"] / true - 1) > 0.2
        assert abs(estimate["value"] - true) < min(0.05 * true, estimate["uncertainty"])
        assert table[name] == pytest.approx(estimate["value"], rel=0.005)


def test_it_says_when_the_record_is_silent_on_a_setting(solid):
    found = fit_model(*open_record(solid), ["latent_heat", "film_efficiency"], {})
    assert found.estimates["latent_heat"].uncertainty is None
    assert found.estimates["film_efficiency"].value == pytest.approx(0.95, rel=0.01)
    assert any("says nothing of latent_heat" in warning for warning in found.warnings)


def test_it_says_when_two_settings_have_one_effect(solid):
    found = fit_model(*open_record(solid), ["pcm_mass", "specific_heat"], {})
    assert any("tell pcm_mass from specific_heat" in warning for warning in found.warnings)


def test_it_says_when_the_model_still_misses(solid):
    wrong = {"sim.film_efficiency": 0.5}
    found = fit_model(*open_record(solid), ["leak"], wrong, ["flux_*"])
    assert any("The model misses 3 of 3" in warning for warning in found.warnings)


def test_it_fits_a_model_that_stands_in_the_weather(tmp_path):
    run = record(
        "solar-wall", tmp_path / "a", 2, {"sim.solar_factor": 0.5}, start="2026-02-15T10:00"
    )
    estimate = fit_model(*open_record(run), ["solar_factor"], {}).estimates["solar_factor"]
    assert estimate.value == pytest.approx(0.5, rel=0.02)
    assert estimate.uncertainty > 0.005  # the pyranometer is only good to 2 %


def test_the_table_for_a_declared_network_can_be_pasted_into_its_bench(tmp_path):
    bench = edited_bench("blank", tmp_path / "b", ('t_room = "ambient"', ""))
    rehearse(bench, tmp_path / "run", 1800, {"heater": "on", "sim.loss_conductance": 3})
    told = thermorig("fit", tmp_path / "run", "loss_conductance").stdout
    assert "ambient_temperature is assumed: the record has no sensor for it." in told
    table = told[told.index("[sim]") :]
    bench.write_text(f"{bench.read_text(encoding='utf-8')}\n{table}", encoding="utf-8")
    settings = rehearse(bench, tmp_path / "again", 10).info["simulation"]["settings"]
    assert settings == {"loss_conductance": pytest.approx(3, rel=0.02)}


def test_the_spread_allows_for_residuals_that_wander_together():
    """A slope through noise shared by four channels, each scan much like the one before."""
    generator, ramp = np.random.default_rng(0), np.tile(np.linspace(-1, 1, 2000)[:, None], 4)
    errors, spreads = [], []
    for _ in range(200):
        noise = np.tile(lfilter([1], [1, -0.95], generator.normal(size=2000))[:, None], 4)
        weights = Weights(noise, noise, np.zeros(4))
        column, weighted = weights.apply(ramp), weights.apply(noise)
        errors.append(slope := column @ weighted / (column @ column))
        variance = weights.covariance(column[:, None], weighted - slope * column)
        spreads.append(variance[0, 0] ** 0.5)
    assert np.mean(np.abs(errors) < 2.365 * np.array(spreads)) > 0.88


@pytest.mark.parametrize(
    ("names", "settings", "channels", "told"),
    [
        ([], {}, [], "There are: .*loss_coefficient"),
        (["latent_heet"], {}, [], "Did you mean 'latent_heat'"),
        (["step"], {}, [], "not a continuous number"),
        (["ambient_temperature"], {}, [], "taken from the record"),
        (["leak"], {"film_setpoint": 3}, [], "Only sim.NAME"),
        (["leak"], {"sim.leak": 3}, [], "from 0 to 0.5 ?\\.$"),
        (["leak"], {}, ["t_ambient_1"], "no recorded sensor that the model works out"),
    ],
)
def test_bad_input(solid, names, settings, channels, told):
    with pytest.raises(InputError, match=told):
        fit_model(*open_record(solid), names, settings, channels)

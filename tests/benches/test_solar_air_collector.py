"""The solar air collector: its model, its data reduction and its trips."""

import math
import random
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pvlib import irradiance, solarposition
from rig_support import ROOT, alarm_names, drive_model, faults_file, last_json, thermorig

from thermorig.daq import open_run
from thermorig.lab import open_bench
from thermorig.sim_hardware.models.catalog import build_model, describe_model
from thermorig.sim_hardware.models.model import Scene, Series
from thermorig.sim_hardware.physics.evacuated_tubes import EvacuatedTubes, TubeDesign

NAME = "solar-air-collector"
MORNING = datetime(2026, 6, 6, 11, tzinfo=ZoneInfo("Europe/Paris"))
CLEAR = {"sim.sky": "clear"}


def blown(flow, seconds, scene=None, **settings):
    model = build_model(NAME, scene or Scene(MORNING), {"sky": "smooth", **settings})
    return drive_model(model, seconds, compressor=1.0, flow_demand=flow)


def rig_at_noon(folder, settings=None, **options):
    settings = CLEAR | (settings or {})
    return open_bench(
        NAME, sim=True, out=folder / "run", start="2026-06-06T13:00", settings=settings, **options
    )


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collector") / "run"
    done = thermorig("run", NAME, "reference", "--sim", "--out", folder, "--json")
    assert done.returncode == 0, done.stderr
    return open_run(folder), last_json(done.stdout)["results"]["total"]


def test_the_reference_run_is_healthy(reference):
    run, results = reference
    assert not alarm_names(run)
    assert (run.quality.iloc[1:] == "good").all(axis=None)
    assert results["g_mean"]["value"] == pytest.approx(794, abs=1)
    assert results["g_std"]["value"] == pytest.approx(run.data["g_horizontal"].std(), rel=0.02)
    # The flow meter's 7 % dominates.
    efficiency = results["energy_efficiency"]
    assert 0.066 < efficiency["uncertainty"] / efficiency["value"] < 0.09


def test_the_sun_on_the_collector_is_pvlibs(reference):
    data = reference[0].data
    sun = solarposition.get_solarposition(data.index, 45.64, 5.87)
    total, diffuse = data["g_horizontal"], data["g_diffuse"]
    beam = (total - diffuse) / np.cos(np.radians(sun["zenith"]))
    expected = irradiance.get_total_irradiance(
        45, 180, sun["zenith"], sun["azimuth"], beam, total, diffuse, albedo=0.2
    )
    assert data["g_plane"].to_numpy() == pytest.approx(expected["poa_global"].to_numpy(), abs=0.5)


def test_the_sensors_give_the_models_own_energy_and_wind(tmp_path):
    with rig_at_noon(tmp_path, {"sim.sky": "smooth", "sim.day_wind": 5}) as rig:
        rig.wait("2 h")
        truth = rig.truth()
    results = rig.run.results.query("by == 'run'").set_index("result")["value"]
    assert results["e_air"] == pytest.approx(truth["true_to_air"] / 3.6e6, rel=0.005)
    assert rig.run.data["wind_speed"].iloc[1:].to_numpy() == pytest.approx(5, abs=0.03)
    assert rig.run.data["g_plane"].iloc[-1] == pytest.approx(truth["true_g_plane"], abs=1)


def test_a_dull_day_does_not_count(tmp_path):
    with open_bench(NAME, sim=True, out=tmp_path / "run", settings={"sim.sky": "overcast"}) as rig:
        outcome = rig.run_campaign("test-day")
    assert not outcome.passed
    assert "good day" in str(outcome.failures)
    assert not alarm_names(rig.run)


def test_both_trips_latch_and_reset(tmp_path):
    with open_bench(NAME, sim=True, out=tmp_path / "run") as rig:
        assert rig.run_campaign("trip-test").passed
    assert alarm_names(rig.run) == {"over_pressure", "over_flow"}


def test_a_rising_pressure_trips_before_a_cap_goes_and_the_tubes_heat_up(tmp_path):
    settings = {"flow_setpoint": 5.2, "sim.fitting_loss": 16, "trip_reset": True}
    settings["sim.emissivity"] = 0.25  # as built, they stagnate just under the alarm's 190 °C
    with rig_at_noon(tmp_path, settings) as rig:
        rig.wait(until="pressure_trip", timeout="2 h")
        before = rig.truth()["true_t_absorber_max"]
        rig.wait("1 h")
        truth = rig.truth()
    assert 38 < rig.run.data["pressure"].max() < 40
    assert (truth["true_cap_off"], round(truth["flow"], 6)) == (0, 0)
    assert truth["true_t_absorber_max"] > before + 20
    assert alarm_names(rig.run) == {"over_pressure", "too_hot"}


def test_a_blockage_blows_a_cap_off_and_is_noticed(tmp_path):
    with rig_at_noon(tmp_path, {"flow_setpoint": 5.2, "sim.fitting_loss": 50}) as rig:
        rig.wait("5 min")
        assert rig.truth()["true_cap_off"]
    assert alarm_names(rig.run) == {"cap_off"}


def test_a_broken_current_loop_cuts_the_air(tmp_path):
    fault = {"at": "5 min", "for": "5 min", "target": "pressure", "kind": "open"}
    with rig_at_noon(tmp_path, faults=faults_file(tmp_path, fault)) as rig:
        rig.wait("9 min")
        assert rig.read("flow") == pytest.approx(0, abs=0.05)
        rig.wait("5 min")
        assert rig.read("flow") == pytest.approx(3, abs=0.05)
    assert alarm_names(rig.run) == {"pressure.sensor", "unguarded"}


@pytest.mark.parametrize("seed", range(8))
def test_any_design_conserves_energy_and_holds_at_half_the_step(seed):
    chance = random.Random(seed)
    flow = chance.uniform(0.5, 12) if seed else 0.0
    design = {
        "tubes": chance.randint(1, 16),
        "pipe_diameter": chance.uniform(10, 32),
        "emissivity": chance.uniform(0.05, 0.9),
        "tilt": chance.uniform(0, 90),
        "azimuth": chance.uniform(90, 270),
        "initial_temperature": chance.uniform(0, 150),
        "day_wind": chance.uniform(0, 15),
        "inlet_rise": chance.uniform(0, 20),
        "burst_pressure": 500,
    }
    coarse, fine = (blown(flow, 2400, step=step, **design) for step in (10, 5))
    gone = sum(coarse[f"true_{way}"] for way in ("to_air", "radiated", "convected", "link_lost"))
    assert coarse["true_absorbed"] - gone == pytest.approx(coarse["true_stored"], abs=1e-3)
    assert coarse["t_outlet"] == pytest.approx(fine["t_outlet"], abs=0.1)
    assert coarse["true_to_air"] == pytest.approx(fine["true_to_air"], rel=0.003)
    assert coarse["t_ambient"] < coarse["t_outlet"] <= coarse["true_t_absorber_max"] + 20


def test_more_air_takes_more_heat_and_more_pressure():
    runs = [blown(flow, 3600) for flow in (1.5, 3, 5.2)]
    for name in ("true_to_air", "pressure"):
        assert runs[0][name] < runs[1][name] < runs[2][name]
    assert runs[0]["true_t_absorber_max"] > runs[2]["true_t_absorber_max"]


def test_a_slow_flow_loses_poiseuilles_pressure():
    tubes = EvacuatedTubes(TubeDesign(1, 0.012, 0.2, 0.35, 0.0, 0.0), 300.0, 300.0)
    viscosity, volume_flow, length = 1.846e-5, 1e-4 / 1.1614, 1.8 * 6 / 7
    outer, inner = 0.019, 0.006
    annulus = outer**4 - inner**4 - (outer**2 - inner**2) ** 2 / math.log(outer / inner)
    expected = 8 * viscosity * volume_flow * length / math.pi * (1 / 0.005**4 + 1 / annulus)
    assert tubes.pressure_drop(1e-4, 1e5)[0] == pytest.approx(expected, rel=0.002)


def test_recorded_weather_replaces_the_sky():
    steady = {"t_air": 7.0, "global_horizontal": 300.0, "diffuse_horizontal": 300.0}
    record = {name: Series(np.zeros(1), np.full(1, value)) for name, value in steady.items()}
    signals = blown(3, 60, Scene(MORNING, boundary=record))
    assert signals["t_inlet"] == 7
    assert signals["true_g_plane"] == pytest.approx(300 * (0.8536 + 0.2 * 0.1464), abs=0.1)


def test_the_docs_list_the_settings():
    page = (ROOT / "docs" / "benches" / f"{NAME}.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (\S+)", page, re.MULTILINE))
    settings = describe_model(NAME).settings
    assert settings.read({name: rows[name] for name in settings.model_fields}) == settings.read({})

"""The PCM and air exchanger: its physics, its PLC's logic, its results and its campaigns."""

import math
import random
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from rig_support import ROOT, alarm_names, drive_model, faults_file, last_json, thermorig

from perf.validation.pcm_exchanger import MEASURED_OUTLET, RUNS, calculated
from thermorig.control.campaign.loader import load_campaign
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.expressions.program import Program
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan
from thermorig.lab import open_bench
from thermorig.sim_hardware.models.catalog import build_model, describe_model
from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.physics.jacketed_tube import AirTube, Jacket, JacketedTube

NAME = "pcm-exchanger"
START = datetime(2026, 2, 14, 23, tzinfo=UTC)
SETTINGS = describe_model(NAME).settings


def blow(settings, seconds, **commands):
    model = build_model(NAME, Scene(START), settings)
    return drive_model(model, seconds, **commands)


def bench(tmp_path, *faults, **settings):
    file = faults_file(tmp_path, *faults) if faults else None
    return open_bench(NAME, sim=True, out=tmp_path / "run", settings=settings, faults=file)


def test_the_reference_campaign_passes_without_an_alarm(tmp_path):
    done = thermorig("run", NAME, "reference", "--sim", "--json", "--out", tmp_path / "run")
    assert done.returncode == 0, done.stderr
    steps = last_json(done.stdout)["results"]["by_step"]
    assert steps["measure"]["AE"]["value"] == pytest.approx(15, abs=0.05)
    assert steps["speed up"]["lag"]["value"] is None
    assert not alarm_names(open_run(tmp_path / "run"))


def test_every_campaign_loads():
    paths = list((ROOT / "benches" / NAME / "campaigns").glob("*.toml"))
    assert len(paths) == 6
    for path in paths:
        SETTINGS.read(load_campaign(load_bench(NAME), path, {}).sim)


@pytest.mark.parametrize("campaign", ["cold-step", "pressure-drop"])
def test_a_short_campaign_passes_without_an_alarm(tmp_path, campaign):
    with bench(tmp_path, scan_period="5 min") as rig:
        assert rig.run_campaign(campaign).passed
    assert not alarm_names(rig.run)


def test_the_sources_readings_reduce_to_its_result(tmp_path):
    inlet = [10, 11, 12.5, 14.5, 16.5, 18.1, 20, 21, 23, 24.5, 24.9, 25, 24.6, 24, 22.5, 21]
    inlet += [19.9, 18.2, 16.6, 14.5, 12.5, 11, 10, 9.5]
    rig = load_bench(NAME)
    manifest = describe_run(rig, START, 600) | {"simulated": True}
    writer = create_run(tmp_path / "run", manifest, bench_files(rig))
    derived = [each for each in rig.statements if rig.variables[each.name].kind == "derived"]
    program = Program(derived, rig.symbols, rig.initial_values())
    for at_s in range(0, 86401, 600):
        hour = min(at_s // 3600, 23)  # each reading is held for its hour, so smoothing keeps it
        readings = {"T_in": inlet[hour], "T_out": MEASURED_OUTLET[hour], "waving": 1}
        for name, value in readings.items():
            program.values[rig.variables[name].slot] = float(value)
        program.cycle(600)
        values = np.array([program.values[each.slot] for each in rig.logged])
        writer.add_scan(Scan(at_s, values, np.isnan(values).astype("u1"), values[:10]))
    writer.close("completed")
    day = open_run(tmp_path / "run").results.query("by == 'day'").set_index("result")
    assert day.loc[["AE", "AS", "EFF", "lag"], "value"].tolist() == pytest.approx(
        [15.5, 6.2, 0.6, 1]
    )
    sources_bound = 2 * 0.5 * 6.2 / 15.5 * (1 / 6.2 + 1 / 15.5)
    assert day.loc["EFF", "worst_case"] == pytest.approx(sources_bound, abs=0.001)


def test_a_wave_under_6_degrees_is_refused(tmp_path):
    with pytest.raises(InputError, match="wave_low: 5 °C is below"):
        bench(tmp_path, wave_low=5)


@pytest.mark.parametrize("flow", [0.55, 5])
def test_the_inlet_is_held_over_the_whole_range_of_flow(tmp_path, flow):
    with bench(tmp_path, programme="hold", hold_setpoint=50, flow_setpoint=flow) as rig:
        for setpoint in (50, 6):
            rig.set(hold_setpoint=setpoint)
            rig.wait("40 min")
            assert rig.read("T_in") == pytest.approx(setpoint, abs=0.1)
        assert rig.read("Flow") == pytest.approx(flow, abs=0.02)
    assert not rig.run.data["tripped"].any()


def test_no_air_no_heat(tmp_path):
    with bench(tmp_path, programme="hold", hold_setpoint=40, flow_setpoint=0.4) as rig:
        rig.wait("10 min")
        with pytest.raises(InputError, match="too little air"):
            rig.set(heater=50)
    assert rig.run.data["heater"].max() == 0
    assert alarm_names(rig.run) == {"too_little_air"}


def test_the_trip_holds_until_the_programme_is_off(tmp_path):
    with bench(tmp_path, programme="hold") as rig:
        rig.wait("5 min")
        rig.set(heater=60)
        rig.wait("15 min")
        assert (rig.read("tripped"), rig.read("heater")) == (1, 0)
        assert rig.read("T_in") < 10
        rig.set(heater="auto", programme="off")
        rig.wait("2 min")
        rig.set(programme="hold")
        rig.wait("20 min")
        assert rig.read("T_in") == pytest.approx(20, abs=0.2)
    assert alarm_names(rig.run) == {"heater_tripped"}


@pytest.mark.parametrize("probe", ["plc_T_in", "venturi"])
def test_a_broken_sensor_stops_the_heater_until_it_is_mended(tmp_path, probe):
    fault = {"at": "10 min", "for": "10 min", "target": probe, "kind": "open"}
    with bench(tmp_path, fault, programme="hold", hold_setpoint=30) as rig:
        rig.wait("15 min")
        assert rig.read("heater") == 0
        rig.wait("25 min")
        assert rig.read("T_in") == pytest.approx(30, abs=0.2)


@pytest.mark.parametrize(
    ("run", "parameter_set", "expected"),
    [(3, "rig", 0.38), (10, "rig", 0.63), (8, "printed", 0.84), (13, "printed", 0.26)],
)
def test_it_agrees_with_an_implicit_solver_on_a_finer_mesh(run, parameter_set, expected):
    day = calculated(RUNS[run], {"parameter_set": parameter_set}, days=3)
    assert day.results["EFF"] == pytest.approx(expected, abs=0.01)


def test_a_finer_mesh_changes_little():
    coarse = calculated(RUNS[1], {}, days=2)
    fine = calculated(RUNS[1], {}, days=2, slices=20, ring_thickness=0.001)
    assert coarse.results["EFF"] == pytest.approx(fine.results["EFF"], abs=0.005)


def test_the_steady_outlet_is_the_textbook_exponential():
    element = JacketedTube(
        AirTube(0.007, 1, False), Jacket(0.01, 0.15, 17.5, 2e8, 1.7e6, 1.2e6, 0.5), 40
    )
    outlet, _, _ = element.advance(30_000, 1.7, 21, 50, 30)
    # The loss acts at the middle of the last ring, 16 mm from the axis.
    resistance = (1 / (21 * 0.007) + math.log(16 / 7) / 0.15) / (2 * math.pi) + 1 / 0.5
    expected = 30 + 20 * math.exp(-1 / resistance / (1220 * 1.7 / 3600))
    assert outlet == pytest.approx(expected, abs=0.02)


def test_a_charge_stores_the_solid_latent_and_liquid_heats():
    settings = {"parameter_set": "printed", "initial_temperature": 5, "ambient_temperature": 40}
    stored = blow(settings, 60_000, fan=5)["true_enthalpy"]
    per_m3 = 835 * 2100 * 12.5 + 198e6 + 776 * 1500 * 22.5
    assert stored == pytest.approx(per_m3 * math.pi * (0.018**2 - 0.007**2), rel=1e-3)


def test_the_film_coefficient_is_the_sources():
    flow = 3 * 3600 * math.pi * 0.007**2
    assert AirTube(0.007, 1, False).film_coefficient(flow) == pytest.approx(21, abs=0.3)


@pytest.mark.parametrize("seed", range(8))
def test_any_element_conserves_energy_and_holds_when_the_step_is_halved(seed):
    chance = random.Random(seed)
    settings = {
        "element": chance.randrange(6),
        "pcm": chance.choice(["hexadecane", "octadecane", "peg600"]),
        "bore": chance.uniform(8, 30),
        "length": chance.uniform(0.5, 3),
        "pcm_thickness": chance.uniform(4, 25),
        "loss_coefficient": chance.uniform(0, 0.5),
        "initial_temperature": chance.uniform(5, 15),
    }
    flow = chance.uniform(0.5, 5)
    commands = {"fan": flow, "chiller": 1, "heater": flow * chance.uniform(8, 15)}
    whole, halved = (blow(settings | {"step": step}, 7200, **commands) for step in (30, 15))
    assert whole["true_e_air"] + whole["true_e_room"] == pytest.approx(whole["true_enthalpy"])
    assert settings["initial_temperature"] < whole["T_out"] < whole["T_in"]
    assert whole["T_pcm_1"] > whole["T_pcm_3"]
    assert halved["T_out"] == pytest.approx(whole["T_out"], abs=0.05)
    assert halved["true_enthalpy"] == pytest.approx(whole["true_enthalpy"], rel=0.005)


def test_a_setting_comes_before_its_preset():
    read = SETTINGS.read({"element": "3", "pcm": "Octadecane", "tape": "false", "bore": "12,5"})
    assert (read.fins, read.tape, read.bore, read.melting_point) == (True, False, 12.5, 26.5)


def test_the_docs_list_the_settings():
    page = (ROOT / "docs" / "benches" / f"{NAME}.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (\S+)", page, re.MULTILINE))
    defaults = {name: rows[name] for name in SETTINGS.model_fields}
    assert SETTINGS.read(defaults) == SETTINGS.read({}) == SETTINGS()

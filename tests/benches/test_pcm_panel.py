"""The PCM panel: its physics against exact solutions, its logic and its campaigns."""

import json
import random
from datetime import UTC, datetime
from typing import get_args

import numpy as np
import pytest
from rig_support import alarm_names, drive_model, faults_file, last_json, thermorig

from perf.validation.pcm_panel import neumann_rows
from thermorig.control.campaign.loader import load_campaign
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab import open_bench
from thermorig.lab.model_check import check_simulation
from thermorig.sim_hardware.models.catalog import build_model
from thermorig.sim_hardware.models.model import ModelError, Scene
from thermorig.sim_hardware.models.pcm_panel_info import LayerMaterial, Pcm
from thermorig.sim_hardware.physics.building_materials import COPPER, PCMS, SOLIDS
from thermorig.sim_hardware.physics.layered_panel import Layer, LayeredPanel, Pipes

FACES = ("t_se", "t_n1", "t_n2", "t_si")


def model(**settings):
    built = build_model("pcm-panel", Scene(datetime(2026, 1, 1, tzinfo=UTC)), settings)
    built.commands.update(outdoor_power=1, indoor_power=1, bath_power=1)
    return built


def drive(built, hours, **commands):
    return drive_model(built, hours * 3600, **commands)


def test_the_reference_campaign_meets_the_published_figures(tmp_path):
    done = thermorig("run", "pcm-panel", "reference", "--sim", "--out", tmp_path / "run", "--json")
    assert done.returncode == 0, done.stderr
    day = last_json(done.stdout)["results"]["by_step"]["day 5"]
    # From an implicit solver of the same equations, but for U, which is exact to 1 %.
    expected = {"decrement": 0.110, "time_lag": 3.69, "e_swing": 1261, "u_value": 0.671}
    assert {name: day[name]["value"] for name in expected} == pytest.approx(expected, rel=0.01)
    assert day["e_swing"]["uncertainty"] > 10
    assert not alarm_names(open_run(tmp_path / "run"))


def test_every_campaign_loads_and_fits_the_model():
    bench = load_bench("pcm-panel")
    paths = list(bench.path.parent.glob("campaigns/*.toml"))
    assert len(paths) == 7
    for path in paths:
        check_simulation(bench, load_campaign(bench, path).sim)


def test_the_front_follows_neumanns_solution():
    assert [row.is_met for row in neumann_rows()] == [True] * 8


def test_a_wall_follows_iso_13786():
    stack = (("mortar", 0.02), ("brick", 0.1), ("mortar", 0.02))
    panel = LayeredPanel([Layer(SOLIDS[n], d, 0.005) for n, d in stack], (20, 5), 0.2, 0)
    angles = 2 * np.pi * (np.arange(3 * 144) + 0.5) / 144
    fluxes = np.array([panel.advance(600, np.cos(a), 0).out_at_inner_face for a in angles])
    response = 2 * np.mean((fluxes * np.exp(-1j * angles))[-144:])
    assert abs(response) == pytest.approx(0.8341 * 1.2584, rel=0.01)
    assert -np.angle(response) * 12 / np.pi == pytest.approx(3.592, abs=0.05)


def test_pipes_give_the_heat_of_a_row_of_line_sources():
    pitch, diameter, depth, screed = 0.1, 0.016, 0.05, SOLIDS["screed"]
    pipes = Pipes(0.06, diameter, pitch, 0.002, 350)
    panel = LayeredPanel([Layer(screed, 0.06 + depth, 0.0025)], (0, 1e6), 0.2, 0.5, pipes)
    panel.advance(16 * 3600, 0, 0, 350, 1)
    flows = panel.advance(60, 0, 0, 350, 1)
    shape = np.log(2 * pitch / (np.pi * diameter) * np.sinh(2 * np.pi * depth / pitch))
    exact = 2 * np.pi * screed.conductivity / shape / pitch * panel.t_pipe
    assert flows.out_at_inner_face == pytest.approx(exact, rel=0.03)


def test_copper_follows_maxwells_rule():
    pcm = PCMS["s27"]
    mixed = pcm.with_particles(COPPER, 0.05)
    assert mixed.conductivity == pytest.approx(0.54 * 1.1 / 0.95, rel=1e-3)
    assert (mixed.latent, mixed.t_melting) == pytest.approx((0.95 * pcm.latent, 27))


@pytest.mark.parametrize("seed", range(12))
def test_any_specimen_keeps_its_energy_and_stays_between_its_sources(seed):
    draw = random.Random(seed)
    settings = {
        "specimen": ("wall", "roof", "floor")[seed % 3],
        "pcm": get_args(Pcm)[seed % 7],
        "material_2": get_args(LayerMaterial)[2 + seed % 8],
        "thickness_2": draw.uniform(20, 200),
        "pcm_layer": draw.randint(0, 3),
        "capsules": draw.uniform(0, 0.5),
        "copper": draw.uniform(0, 0.1),
        "pitch": draw.uniform(60, 300),
        "pipe_diameter": draw.uniform(10, 25),
        "initial_temperature": draw.uniform(10, 40),
        "step": draw.choice([10, 60, 300]),
        "cell": draw.uniform(2.5, 5),
    }
    built, sources = model(**settings), [settings["initial_temperature"]]
    for flow in (0.01, 5, 0):
        asked = {
            "outdoor": draw.uniform(-10, 60),
            "indoor": draw.uniform(10, 40),
            "bath": draw.uniform(10, 55),
        }
        sources += asked.values()
        now = drive(built, 0.5, pump=flow, **asked)
        gained = now["true_e_outer"] + now["true_e_water"] - now["true_e_inner"]
        assert now["true_enthalpy"] == pytest.approx(gained, abs=1e-3)
        for name in (*FACES, "t_w_out"):
            assert min(sources) - 1e-6 <= now[name] <= max(sources) + 1e-6, name


@pytest.mark.parametrize("specimen", ["wall", "floor"])
def test_the_result_holds_when_the_step_and_the_cells_are_halved(specimen):
    def heated(**settings):
        now = drive(model(specimen=specimen, **settings), 3, outdoor=45, indoor=26, bath=35, pump=2)
        return [now[name] for name in FACES], now["true_enthalpy"]

    faces, stored = heated()
    for finer, kelvins, share in (({"step": 30}, 0.005, 0.001), ({"cell": 1.25}, 0.15, 0.03)):
        assert heated(**finer) == (
            pytest.approx(faces, abs=kelvins),
            pytest.approx(stored, rel=share),
        )


def test_a_restored_floor_carries_on_exactly():
    first, second = model(specimen="floor"), model(specimen="floor")
    drive(first, 0.51, indoor=20, bath=40, pump=1)
    first.jammed.add("indoor")
    second.restore(json.loads(json.dumps(first.save())))
    assert drive(first, 0.3, bath_power=0) == drive(second, 0.3, bath_power=0)


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"material_4": "cork"}, "needs a sim.thickness_4"),
        ({"thickness_5": 30}, "no such layer"),
        ({"pcm_layer": 4}, "one of 1, 2, 3"),
        ({"specimen": "floor", "thickness_4": 12}, "at least sim.pipe_diameter"),
        ({f"material_{n}": "none" for n in (1, 2, 3)}, "no layer left"),
        ({"pcm": "wax"}, "one of usual, octadecane"),
    ],
)
def test_a_specimen_that_cannot_be_built_is_refused(settings, told):
    with pytest.raises(ModelError, match=told):
        model(**settings)


def floor(tmp_path, *faults, **sim):
    settings = {f"sim.{k}": v for k, v in {"specimen": "floor", "cell": 5, **sim}.items()}
    file = faults_file(tmp_path, *faults) if faults else None
    return open_bench("pcm-panel", sim=True, out=tmp_path / "run", settings=settings, faults=file)


def test_the_logged_water_balance_is_the_true_one_and_a_warm_floor_is_told(tmp_path):
    with floor(tmp_path) as rig:
        rig.set(water_setpoint=40, flow_setpoint=1)
        rig.wait("4 h")
        assert (rig.read("t_w_in") + rig.read("t_w_out")) / 2 == pytest.approx(40, abs=0.1)
        true_kj = rig.truth()["true_enthalpy"] / 1e3
    stored = rig.run.results.query("by == 'run' and result == 'e_stored'")["value"].item()
    assert stored == pytest.approx(true_kj, rel=0.01)
    assert alarm_names(rig.run) == {"floor_too_warm"}


def test_cooling_water_stays_above_the_dew_point_even_by_hand(tmp_path):
    with floor(tmp_path, indoor_humidity=75) as rig:
        rig.set(water_setpoint=12, flow_setpoint=2)
        rig.wait("1 h")
        assert rig.read("t_w_in") == pytest.approx(21.2 + 1.5, abs=0.2)
        rig.set(bath=10)
        rig.wait("20 min")
        assert rig.read("bath_power") == 0
    assert (rig.run.data["t_w_in"] - rig.run.data["t_dew"]).min() > 1
    assert alarm_names(rig.run) == {"cooling_limited"}


def test_the_bath_does_not_heat_without_flow(tmp_path):
    with floor(tmp_path, {"at": 0, "target": "pump", "kind": "jammed"}) as rig:
        rig.set(water_setpoint=45, flow_setpoint=2)
        rig.wait("15 min")
    assert rig.run.data["t_w_in"].max() < 26.2
    assert alarm_names(rig.run) == {"no_flow"}


@pytest.mark.parametrize(
    ("sensor", "value", "power", "alarm"),
    [("t_ext", 66, "chambers", "air_trip"), ("t_w_in", 56, "bath_power", "water_trip")],
)
def test_a_trip_holds_until_it_is_reset(tmp_path, sensor, value, power, alarm):
    fault = {"at": "5 min", "for": "2 min", "target": sensor, "kind": "value", "value": value}
    with floor(tmp_path, fault) as rig:
        rig.set(flow_setpoint=2)
        rig.wait("4 min")
        assert rig.read(power) == 1
        rig.wait("10 min")
        assert rig.read(power) == 0
        rig.set(reset_trips=True)
        rig.wait("2 min")
        assert rig.read(power) == 1
    assert alarm_names(rig.run) == {alarm}

"""The diode wall: its published results, its logic, and the physics behind them."""

import json
import random
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from rig_support import ROOT, alarm_names, drive_model, faults_file, last_json, rehearse, thermorig

from thermorig.control.campaign.loader import load_campaign
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.model_check import check_simulation
from thermorig.lab.request import Request, check_request
from thermorig.lab.simulation import SimOptions
from thermorig.sim_hardware.models.catalog import build_model, describe_model
from thermorig.sim_hardware.models.model import Scene, Series
from thermorig.sim_hardware.physics.glazed_plate import GlazedPlate

MIDNIGHT = datetime(2026, 2, 15, tzinfo=UTC)
SUNNY = {"sky": "steady", "irradiance": 600}
FIXED = {"sim.sky": "steady"}


def model_of(settings, hour=0, **scene):
    return build_model("diode-wall", Scene(MIDNIGHT.replace(hour=hour), **scene), settings)


def after(model, hours, **commands):
    return drive_model(model, hours * 3600, **commands)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    out = tmp_path_factory.mktemp("diode") / "run"
    done = thermorig("run", "diode-wall", "reference", "--sim", "--json", "--out", out)
    assert done.returncode == 0, done.stdout
    return last_json(done.stdout), open_run(out), done.stdout


def test_the_reference_days_meet_the_source_and_raise_no_alarm(reference):
    told, run, _ = reference
    assert len(told["checks"]) == 5
    assert not alarm_names(run)
    day = {name: each["value"] for name, each in told["results"]["by_step"]["day 10"].items()}
    figures = [day["collected"], day["to_room"], day["fan_hours"]]
    assert figures == pytest.approx([7.45, 6.0, 7.9], rel=0.08)
    assert day["room_lost"] == pytest.approx(day["to_room"], rel=0.02)
    melted = run.data["melted"].iloc[-288:]
    assert [melted.min(), melted.max()] == pytest.approx([0.51, 0.85], abs=0.1)


def test_a_weeks_efficiency_is_that_of_its_days_together(reference):
    told, _, printed = reference
    week, by_day = told["results"]["by_week"]["2026-W08"], told["results"]["by_day"]
    days = [by_day[f"2026-02-{day}"] for day in range(16, 23)]
    collected, incident = (sum(day[n]["value"] for day in days) for n in ("collected", "incident"))
    assert week["efficiency"]["value"] == pytest.approx(collected / incident)
    assert 0.02 < week["efficiency"]["uncertainty"] < 0.05
    assert "Weekly balance" in printed


def test_a_campaign_has_its_own_scan_period_unless_told_otherwise(reference, tmp_path):
    assert reference[1].info["scan_period"] == 300
    request = Request(tmp_path, {"scan_period": "2 min"}, sim=SimOptions(), campaign="reference")
    assert check_request(load_bench("diode-wall"), request).scan_period_s == 120


def test_every_campaign_loads_and_suits_the_model():
    bench = load_bench("diode-wall")
    files = sorted(bench.path.with_name("campaigns").glob("*.toml"))
    assert len(files) == 8
    for path in files:
        check_simulation(bench, load_campaign(bench, path).sim)


def test_a_failed_probe_stops_the_fan_and_a_stalled_fan_overheats_the_absorber(tmp_path):
    faults = faults_file(tmp_path, {"at": "10 min", "target": "Ts_bottom", "kind": "open"})
    run = rehearse("diode-wall", tmp_path / "run", 1200, FIXED, faults=faults)
    assert run.data["fan"].iloc[[5, -1]].tolist() == [1, 0]
    assert alarm_names(run) == {"Ts_bottom.sensor", "absorber_hot"}


def test_the_fan_keeps_each_state_for_two_minutes(tmp_path):
    # In this light the absorber leads by over 8 K when still, and by under 8 K when blown.
    settings = FIXED | {"sim.irradiance": 160, "absorber_off": 8}
    fan = rehearse("diode-wall", tmp_path, 1800, settings).data["fan"]
    switched = np.flatnonzero(fan.diff().abs() > 0)
    assert len(switched) > 4
    assert np.diff(switched).min() >= 2


def test_the_heater_holds_its_setpoint_and_stays_tripped(tmp_path):
    spike = {"at": "30 min", "for": "2 min", "target": "T_air", "kind": "value", "value": 90}
    settings = {"sim.sky": "reference", "hot_air": True, "air_setpoint": 77}
    run = rehearse(
        "diode-wall", tmp_path / "run", 2700, settings, faults=faults_file(tmp_path, spike)
    )
    assert run.data["T_air"].iloc[:29].max() < 78
    assert run.data["T_air"].iloc[20:29].tolist() == pytest.approx([77] * 9, abs=0.3)
    assert not run.data["heater"].iloc[31:].any()
    assert alarm_names(run) == {"heater_trip"}


@pytest.mark.parametrize("cause", ["jammed blower", "slow scans"])
def test_the_heater_stays_off_where_it_could_not_be_watched(tmp_path, cause):
    settings, sim = {"sim.sky": "reference", "hot_air": True}, {}
    if cause == "slow scans":
        settings["scan_period"] = "5 min"
    else:
        sim["faults"] = faults_file(tmp_path, {"at": "0 s", "target": "blower", "kind": "jammed"})
    data = rehearse("diode-wall", tmp_path / "run", 1200, settings, **sim).data
    assert data["blower"].iloc[-1] == 1
    assert not data["heater"].any()


@pytest.mark.parametrize("seed", range(9))
def test_any_wall_conserves_energy_and_holds_when_the_step_is_halved(seed):
    chance = random.Random(seed)
    spread = {
        "flow": (40, 250),
        "area": (2, 8),
        "irradiance": (300, 1000),
        "outdoor_temperature": (-10, 25),
        "initial_temperature": (10, 35),
        "melting_point": (20, 40),
        "pcm_depth": (0.02, 0.1),
        "slab_thickness": (0.03, 0.2),
        "tube_thickness": (0.04, 0.12),
        "air_speed": (1, 4),
        "backflow": (0, 50),
        "sky_depression": (0, 15),
    }
    settings = {name: chance.uniform(*ends) for name, ends in spread.items()} | {
        "sky": "reference",
        "variant": ("fan", "fanless", "trombe")[seed % 3],
        "slab": ("pcm", "concrete", "water")[seed // 3],
        "element": chance.choice(["tube", "block"]),
        "panes": chance.choice([1, 2]),
        "return_held": seed in (3, 4),
    }
    ends = []
    for step in (60, 30):
        model = model_of(settings | {"step": step}, hour=11)
        after(model, 4, fan=1, blower=1, heater=50)
        ends.append(after(model, 4, fan=0, blower=0, heater=0))
    true = {name[5:]: value for name, value in ends[1].items() if name.startswith("true_")}
    left = true["front_lost"] + true["back_lost"] + true["conditioned"] + true["to_room"]
    assert true["absorbed"] - left == pytest.approx(true["stored"], abs=1e-6 * true["absorbed"])
    assert true["to_room"] - true["room_lost"] == pytest.approx(true["room_stored"], abs=1)
    assert true["element_in"] - true["element_out"] == pytest.approx(true["element_stored"])
    coarse, fine = ({n: v for n, v in end.items() if n.startswith("T")} for end in ends)
    assert coarse == pytest.approx(fine, abs=0.2)


@pytest.mark.parametrize(("sun", "rise", "tolerance"), [(250, 8, 2), (690, 35, 3)])
def test_the_collector_lifts_the_air_as_the_source_calculated(sun, rise, tolerance):
    state = GlazedPlate(1).blown(0.95 * 0.88**2 * sun, 10, 10, 30 / 3.6 * 1.006, lambda _: (0, 30))
    assert state.t_outlet - 30 == pytest.approx(rise, abs=tolerance)


def test_a_stalled_black_plate_is_in_radiative_balance():
    plate = GlazedPlate(1, 1, wind_convection=5.5, plate_emissivity=1, glass_emissivity=1)
    state = plate.rising(666, 10, 0, 0.5, lambda _: (0, 300))
    hot, glass, sky = (5.670374e-8 * (t + 273.15) ** 4 for t in (state.t_plate, state.t_glass, 0))
    assert [hot - glass, glass - sky + 5.5 * (state.t_glass - 10)] == pytest.approx([666] * 2, 1e-4)
    assert state.capacity_rate * (state.t_outlet - state.t_inlet) == 0


def test_a_steady_trombe_wall_is_a_chain_of_resistances():
    settings = {"variant": "trombe", "slab": "concrete", "slab_thickness": 0.05, "room_held": True}
    end = after(model_of(SUNNY | settings | {"step": 120}), 30)
    t_stagnant = 7.5 + 0.95 * 0.88**2 * 600 / 2.6
    assert end["q_room"] == pytest.approx((t_stagnant - 15) / (1 / 2.6 + 0.05 / 1.75 + 1 / 9), 1e-3)


def test_the_wall_is_a_diode_only_while_no_air_moves_at_night():
    night = {"sky": "steady", "irradiance": 0, "initial_temperature": 35}
    shut, flapless, blown = (
        after(model_of(night | {"backflow": backflow}), 2, fan=fan)["true_front_lost"]
        for backflow, fan in ((0, 0), (30, 0), (0, 1))
    )
    assert shut == pytest.approx(0, abs=1)
    assert 5e5 < flapless < blown


@pytest.mark.parametrize("variant", ["fanless", "trombe"])
def test_a_restored_variant_carries_on_exactly(variant):
    settings = SUNNY | {"variant": variant, "element": "block"}
    original, copy = model_of(settings), model_of(settings)
    after(original, 1.003, blower=1, heater=40)
    copy.restore(json.loads(json.dumps(original.save())))
    assert after(copy, 0.5) == after(original, 0.5)


def test_a_record_replaces_the_weather_and_the_laboratory():
    lines = {"t_air": (0, 10), "global_vertical": (0, 400), "lab_temperature": (15, 25)}
    record = {name: Series(np.array([0, 7200.0]), np.array(ends)) for name, ends in lines.items()}
    end = after(model_of({}, boundary=record), 1)
    assert [end["T_ext"], end["G"], end["T_lab"]] == pytest.approx([5, 200, 20])


def test_the_docs_list_the_settings():
    page = (ROOT / "docs" / "benches" / "diode-wall.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (\S+)", page.split("## Settings")[1], re.MULTILINE))
    settings = describe_model("diode-wall").settings
    assert rows.keys() == settings.model_fields.keys()
    assert settings.read(rows) == settings.read({})

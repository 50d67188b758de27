"""The zeolite reactor: its physics, its interlocks and its published runs."""

import itertools
import json
import random
import re
from datetime import UTC, datetime

import pytest
from rig_support import (
    ROOT,
    alarm_names,
    drive_model,
    faults_file,
    last_json,
    rehearsal,
    rehearse,
    thermorig,
)

from thermorig.control.campaign.loader import load_campaign
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.sim_hardware.models.catalog import build_model, describe_model
from thermorig.sim_hardware.models.model import Scene
from thermorig.sim_hardware.physics import moist_air

NAME = "zeolite-reactor"
ROUTES = {"m1": "1357", "m2": "1267", "parallel": "123567", "series": "13467"}


def reactor(**settings):
    return build_model(NAME, Scene(datetime(2026, 1, 1, tzinfo=UTC)), settings)


def blow(model, valves, seconds, fan=180, heater=0, humidifier=0):
    model.commands.update({f"v{n}": float(n in ROUTES.get(valves, valves)) for n in "1234567"})
    return drive_model(
        model, seconds, fan=fan, heater=heater, humidifier=humidifier, sample_1=1, sample_2=1
    )


def water(signals):
    return signals["true_water_1"] + signals["true_water_2"]


def assert_conserved(start, end):
    assert water(end) - water(start) == pytest.approx(end["true_water_from_air"], abs=1e-6)
    assert end["true_e_air"] - end["true_e_lost"] == pytest.approx(end["true_enthalpy"], abs=1)


@pytest.mark.parametrize("seed", range(8))
def test_any_cycle_conserves_water_and_energy(seed):
    chance = random.Random(seed)
    model = reactor(
        step=chance.choice([20, 60]),
        depth=chance.uniform(0.02, 0.4),
        ambient_temperature=chance.uniform(12, 30),
        ambient_humidity=chance.uniform(1, 8),
        bead_diameter=chance.uniform(1.5, 3),
        parallel_share=chance.uniform(0.4, 0.6),
        isotherm=chance.choice(["calibrated", "printed"]),
        flow_at_heater=seed % 2,
    )
    start, route, fan = dict(model.signals), list(ROUTES)[seed % 4], chance.uniform(60, 250)
    charged = blow(model, route, 7200, fan, heater=chance.uniform(100, 185))
    sealed = blow(model, "", 1200, 0)
    end = blow(model, route, 7200, fan, humidifier=chance.uniform(8, 14))
    assert water(charged) < water(start) - 0.3
    assert water(end) > water(sealed) == pytest.approx(water(charged), abs=0.02)
    assert_conserved(start, end)


def test_every_setting_of_the_valves_conserves_and_only_a_path_lets_air_through():
    model = reactor(cells=2)
    start = dict(model.signals)
    for v1, v2, v3, v4, v5, v6, v7 in (states := list(itertools.product([0, 1], repeat=7))):
        opened = zip("1234567", (v1, v2, v3, v4, v5, v6, v7), strict=True)
        end = blow(model, "".join(n for n, is_open in opened if is_open), 40, heater=120)
        crosses = (v3 and (v5 or (v4 and v6))) or (v2 and (v6 or (v4 and v5)))
        assert end["q_in"] == pytest.approx(180 if v1 and v7 and crosses else 0, abs=0.1)
    assert len(states) == 128
    assert_conserved(start, end)


@pytest.mark.parametrize(
    ("temperature", "humidity", "loading"),
    [(20, 10, 0.241), (105, 8, 0.101), (120, 3.5, 0.059), (180, 5.5, 0.023)],
)
def test_a_thin_bed_settles_on_the_isotherm(temperature, humidity, loading):
    model = reactor(depth=0.01, cells=2, step=30, diffusivity=1e-5, ambient_humidity=humidity)
    end = blow(model, "m1", 5400, heater=temperature)
    assert end["true_water_1"] / 2 == pytest.approx(loading, abs=0.001)
    vapour = moist_air.vapour_pressure(humidity / 1e3)
    assert end["dew_out_1"] == pytest.approx(moist_air.mirror_point(vapour), abs=0.01)


def test_the_result_holds_when_the_step_is_halved():
    def cycle(step):
        model = reactor(step=step, depth=0.1)
        return blow(model, "series", 5400, heater=180), blow(model, "series", 5400, humidifier=10)

    for coarse, fine in zip(cycle(10), cycle(5), strict=True):
        assert water(coarse) == pytest.approx(water(fine), abs=0.02)
        assert coarse["t_out_2"] == pytest.approx(fine["t_out_2"], abs=0.3)


def test_the_supply_has_its_limits_and_the_split_its_setting():
    model = reactor(heater_power=5000, humidifier_capacity=0.5, parallel_share=0.52, depth=0.3)
    cold = blow(model, "parallel", 60)
    flow = cold["true_flow_1"] + cold["true_flow_2"]
    assert cold["true_flow_2"] / flow == pytest.approx(0.52, abs=0.002)
    hot = blow(model, "parallel", 900, heater=180, humidifier=14)
    assert hot["t_supply"] == pytest.approx(20 + 5000 / (flow * 1016), abs=0.5)
    vapour = moist_air.vapour_pressure(0.0035 + 0.5 / 3600 / flow)
    assert hot["dew_in"] == pytest.approx(moist_air.dew_point(vapour), abs=0.05)


def test_a_restored_reactor_carries_on_exactly_with_valves_on_the_move():
    original, copy = reactor(), reactor()
    blow(original, "series", 1003, heater=180)
    blow(original, "parallel", 5, heater=180)
    copy.restore(json.loads(json.dumps(original.save())))
    assert blow(copy, "parallel", 500, heater=90) == blow(original, "parallel", 500, heater=90)


def test_the_docs_list_the_settings():
    page = (ROOT / "docs" / "benches" / f"{NAME}.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"^\| `(\w+)` \| (\S+)", page, re.MULTILINE))
    settings = describe_model(NAME).settings
    assert settings.read({name: rows[name] for name in settings.model_fields}) == settings.read({})


def test_every_campaign_loads():
    bench = load_bench(NAME)
    campaigns = [load_campaign(bench, path) for path in bench.path.parent.glob("campaigns/*.toml")]
    assert len(campaigns) == 7


def test_the_reference_runs_meet_the_thesis_and_raise_no_alarm(tmp_path):
    done = thermorig("run", NAME, "reference", "--sim", "--out", tmp_path / "run", "--json")
    assert done.returncode == 0, done.stderr
    run = open_run(tmp_path / "run")
    assert run.events.query("kind == 'check'")["new"].tolist() == [1] * 5
    assert run.events.query("kind == 'alarm'").empty
    assert run.data.query("charging == 1")["w_out_1"].isna().all()
    cycle = last_json(done.stdout)["results"]["by_step"]["runs 1-2"]
    assert 0.6 < cycle["charge_efficiency"]["value"] < 0.8
    assert cycle["bed_density"]["value"] == pytest.approx(8.3 * 3700 / 3600 / 0.096, rel=0.1)
    # Two thermocouples within 1 K, on a mean lift near 29 K.
    assert 0.04 < cycle["heat_1"]["uncertainty"] / cycle["heat_1"]["value"] < 0.07


@pytest.mark.parametrize("routing", ["parallel", "series"])
def test_the_logged_water_is_what_each_bed_took_up(tmp_path, routing):
    dry = {"initial_loading": 0.05, "depth": 0.04}
    settings = {"mode": "discharge", "routing": routing}
    settings |= {f"sim.{name}": value for name, value in dry.items()}
    logged = rehearse(NAME, tmp_path / "run", 3600, settings).data[["uptake_1", "uptake_2"]]
    kilograms = (logged.sum() - logged.iloc[-1] / 2) * 60 / 1e3
    true = blow(reactor(**dry), routing, 3600, humidifier=10.2)
    gained = [true[f"true_water_{module}"] - 0.4 for module in (1, 2)]
    assert kilograms.tolist() == pytest.approx(gained, rel=0.02)


def test_a_new_routing_stops_the_air_before_any_valve_moves(tmp_path):
    settings = {"mode": "charge", "routing": "series", "scan_period": "2 s"}
    with rehearsal(NAME, tmp_path / "run", settings) as session:
        session.experiment.advance(60)
        with pytest.raises(InputError, match="no re-routing"):
            session.experiment.set({"v7": "shut"}, "test")
        session.experiment.set({"routing": "parallel"}, "test")
        session.experiment.advance(140)
    data = open_run(tmp_path / "run").data.iloc[25:]
    moving = data.query("v4_is_open == 0 and v4_is_shut == 0")
    assert len(moving) >= 6
    assert moving[["fan", "heater"]].eq(0).all(axis=None)
    assert moving["q_in"].max() < 10
    assert data.query("heater > 0")["plc_flow"].min() > 50
    assert data.iloc[-1][["in_parallel", "fan", "heater"]].tolist() == [1, 180, 180]


@pytest.mark.parametrize(
    ("fault", "alarms"),
    [
        ({"target": "v5", "kind": "jammed", "at": "0 s"}, {"v5.position", "route_not_made"}),
        ({"target": "fan", "kind": "jammed", "at": "0 s"}, {"flow_wrong"}),
        ({"target": "t_supply", "kind": "value", "value": 196, "for": "30 s"}, {"heater_tripped"}),
        ({"target": "t_supply", "kind": "open"}, {"heater_tripped", "t_supply.sensor"}),
    ],
)
def test_a_fault_cuts_the_heater_and_is_told(tmp_path, fault, alarms):
    faults = faults_file(tmp_path, {"at": "2 min"} | fault)
    run = rehearse(NAME, tmp_path / "run", 600, {"mode": "charge"}, faults=faults)
    assert run.data["heater"].iloc[3:].eq(0).all()
    assert alarm_names(run) == alarms


def test_a_hot_outlet_keeps_its_hygrometer_isolated(tmp_path):
    faults = faults_file(
        tmp_path, {"at": "0 s", "target": "plc_t_out_1", "kind": "value", "value": 88}
    )
    last = rehearse(NAME, tmp_path / "run", 180, {"mode": "discharge"}, faults=faults).data.iloc[-1]
    assert last[["sample_1", "sample_2"]].tolist() == [0, 1]
    assert last[["w_out_1", "uptake_1", "w_out_2"]].isna().tolist() == [True, True, False]

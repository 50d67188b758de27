from datetime import UTC, datetime

import numpy as np
import pytest
from rig_support import last_json, thermorig

from perf.replay import record, replay
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.sim_hardware.models.catalog import MODEL_NAMES, build_model, describe_model
from thermorig.sim_hardware.models.model import Scene, Series
from thermorig.sim_hardware.models.recorded_weather import QUANTITIES


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    settings = {"sim.initial_temperature": 22, "sim.switch_summer": False}
    folder = tmp_path_factory.mktemp("wall") / "run"
    return record("solar-wall", folder, 6, settings, start="2026-02-13T08:00", seed=7)


def test_unchanged_logic_validates_the_model_from_the_recorded_weather(day, tmp_path):
    done = thermorig("replay", day, "--closed-loop", "--out", tmp_path / "b", "--json")
    found = last_json(done.stdout)
    assert done.returncode == 0
    channels, results = found["channels"], found["results"]
    assert channels["t_outdoor"]["is_input"]
    assert channels["t_wall_mid_top"]["rmse"] < 0.2
    for name in ("received", "convector_energy"):
        assert results[name]["replayed"] == pytest.approx(results[name]["recorded"], rel=0.03)
    error = open_run(tmp_path / "b").data["t_supply"] - open_run(day).data["t_supply"]
    assert channels["t_supply"]["bias"] == pytest.approx(error.mean())
    assert channels["t_supply"]["rmse"] == pytest.approx((error**2).mean() ** 0.5)
    page = (tmp_path / "b" / "report.html").read_text(encoding="utf-8")
    assert page.count('<path class="measured"') == len(channels)


def test_changed_logic_and_a_wrong_model_have_consequences(day, tmp_path):
    changed = {"setpoint": 23, "sim.absorptance": 0.4}
    found = replay(day, tmp_path / "b", changed, closed_loop=True)
    energy, room = (found["results"][name] for name in ("convector_energy", "t_room_mean"))
    assert energy["replayed"] > 1.3 * energy["recorded"]
    assert room["replayed"] == pytest.approx(23, abs=0.4)
    assert found["channels"]["t_wall_mid_top"]["bias"] < -0.5


def test_a_sky_is_refused_since_the_weather_is_the_records(day, tmp_path):
    with pytest.raises(InputError, match=r"sim.sky: .*record"):
        replay(day, tmp_path / "b", {"sim.sky": "overcast"}, closed_loop=True)


def test_a_starting_value_that_was_read_late_is_told_of(tmp_path):
    info, bench = describe_model("pcm-store"), load_bench("pcm-store")
    probes = [
        n for n, c in bench.channels.items() if c.sim_signal in info.initial["initial_temperature"]
    ]
    faults = tuple((0, "1 h", name, "open") for name in probes)
    run = record("pcm-store", tmp_path / "a", 1.2, faults=faults)
    notes = replay(run, tmp_path / "b", closed_loop=True)["notes"]
    assert any("initial_temperature is taken from readings 1 h" in note for note in notes)


def test_the_store_stands_in_the_recorded_room(tmp_path):
    settings = {"sim.ambient_temperature": 5, "sim.initial_temperature": 18}
    run = record("pcm-store", tmp_path / "a", 2, settings)
    assert np.ptp(open_run(run).data["t_back_2"]) > 0.3
    assert replay(run, tmp_path / "b", closed_loop=True)["channels"]["t_back_2"]["rmse"] < 0.02


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_a_model_follows_the_boundary_that_it_declares(name):
    info = describe_model(name)
    fields = info.settings.model_fields
    assert info.initial.keys() <= fields.keys()
    assert info.boundary.keys() <= {*fields, *QUANTITIES}
    for signals in (*info.boundary.values(), *info.initial.values()):
        assert set(signals) <= set(info.signals)
    ramp = Series(np.array([0.0, 300.0]), np.array([0.0, 8.0]))
    noon = datetime(2026, 3, 1, 12, tzinfo=UTC)
    model = build_model(name, Scene(noon, boundary=dict.fromkeys(info.boundary, ramp)), {})
    for _ in range(600):
        model.tick()
    for key, signals in info.boundary.items():
        assert model.signals[signals[0]] == pytest.approx(
            1 if key in fields and fields[key].annotation is bool else 8, rel=0.05
        ), key

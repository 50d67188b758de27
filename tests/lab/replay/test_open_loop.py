import json
import shutil

import numpy as np
import pandas as pd
import pytest
from rig_support import edited_bench, last_json, rehearsal, thermorig

from perf.replay import (
    CHATTER,
    OPERATED_STORE,
    OPERATED_WALL,
    STORE_FAULTS,
    WALL_FAULTS,
    record,
    replay,
)
from thermorig.daq import InputError, open_run
from thermorig.daq.events import Event
from thermorig.daq.report.page import write_report
from thermorig.lab.replay.playback import play_record
from thermorig.lab.replay.record import open_record
from thermorig.lab.resuming import Changes, ResumedSession

MORNING = "2026-02-11T07:00"


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    return record("solar-wall", tmp_path_factory.mktemp("wall") / "run", 3, start=MORNING)


def logged(run, *kinds):
    events = run.events[run.events["kind"].isin(kinds)]
    return sorted(zip(events["time"], events["source"], events["message"], strict=True))


def assert_repeats(folder, out):
    """Far more than the comparison asks: every column, and every transition to the second."""
    found = replay(folder, out)
    assert (found["differences"], found["not_compared"]) == ([], [])
    recorded, replayed = open_run(folder), open_run(out)
    pd.testing.assert_frame_equal(recorded.data, replayed.data, atol=1e-9, rtol=0)
    pd.testing.assert_frame_equal(recorded.quality, replayed.quality)
    kinds = ("actuator", "output", "restart", "parameter", "mode", "watchdog")
    assert logged(recorded, *kinds) == logged(replayed, *kinds)
    assert [e[:2] for e in logged(recorded, "alarm")] == [e[:2] for e in logged(replayed, "alarm")]
    return recorded


def names_in(found, key="differences"):
    return {each["name"] for each in found[key]}


def test_a_chattering_wall_under_faults_repeats_exactly(tmp_path):
    run = record("solar-wall", tmp_path / "a", 6, CHATTER, None, WALL_FAULTS, start=MORNING, seed=5)
    recorded = assert_repeats(run, tmp_path / "b")
    assert len(logged(recorded, "actuator")) > 100
    assert len(logged(recorded, "restart")) == 2
    seen = set(np.unique(recorded.quality.astype(str)))
    assert seen >= {"open", "range", "stuck", "offline", "garbled"}


def test_ramps_modes_and_other_debounces_repeat_exactly(tmp_path):
    run = record("solar-wall", tmp_path / "a", 7, None, OPERATED_WALL, start=MORNING, seed=6)
    recorded = assert_repeats(run, tmp_path / "b")
    assert recorded.data["setpoint"].nunique() > 50 > len(logged(recorded, "parameter"))


def test_the_host_logic_repeats_exactly_through_calibrated_sensors(tmp_path):
    named = '# calibration = "calibration-2026-03-02.toml"', 'calibration = "probe.toml"'
    bench = edited_bench("pcm-store", tmp_path / "bench", named)
    (bench.parent / "probe.toml").write_text(
        "format = 1\ndate = 2026-02-01\n"
        "[sensors.flow]\npolynomial = [0.3, 1.05]\nuncertainty = 0.1\nrange = [0, 25]\n",
        encoding="utf-8",
    )
    run = record(bench, tmp_path / "a", 3, None, OPERATED_STORE, STORE_FAULTS)
    recorded = assert_repeats(run, tmp_path / "b")
    assert recorded.data["front_too_hot"].max() == 1
    assert recorded.data["flow"].iloc[-1] == pytest.approx(
        0.3 + 1.05 * 2.5 * recorded.raw["flow"].iloc[-1]
    )

    found = replay(run, tmp_path / "c", {"film_setpoint": 100})
    assert names_in(found) == {"film"}
    assert found["differences"][0]["replayed"] == "100 W/m²"


@pytest.mark.parametrize("bench", ["solar-wall", "pcm-store"])
@pytest.mark.parametrize("has_restarted", [False, True])
def test_a_host_that_was_suspended_or_resumed_is_replayed_so(tmp_path, bench, has_restarted):
    by_hand = {"convector": "on"} if bench == "solar-wall" else {"film": 200, "flow_setpoint": 9}
    with rehearsal(bench, tmp_path / "a", by_hand, start=MORNING) as session:
        experiment = session.experiment
        experiment.advance(600)
        session.simulation.rig.advance_to(1800)
        if has_restarted:  # as `resume` does on real hardware
            session.writer.manifest["simulated"] = bench == "solar-wall"
            experiment.log(Event("run", "host", "Run resumed"))
            experiment.skip_absence(3600)
        experiment.advance(3600)
    found = replay(tmp_path / "a", tmp_path / "b")
    assert (found["differences"], found["not_compared"]) == ([], [])
    recorded, replayed = open_run(tmp_path / "a"), open_run(tmp_path / "b")
    assert (recorded.quality.iloc[:, 0] == "missed").sum() > 15
    pd.testing.assert_frame_equal(recorded.quality, replayed.quality)
    pd.testing.assert_frame_equal(recorded.data, replayed.data, atol=1e-9, rtol=0)


def test_a_rehearsal_that_was_stopped_and_resumed(tmp_path):
    run = record("pcm-store", tmp_path / "a", 0.5, None, OPERATED_STORE)
    ResumedSession(run, Changes(further_s=3600)).run()
    assert replay(run, tmp_path / "b")["differences"] == []
    assert len(open_run(tmp_path / "b").data) == len(open_run(run).data) > 250


def test_the_command_passes_unchanged_logic_and_fails_a_changed_setpoint(morning, tmp_path):
    same = thermorig("replay", morning, "--out", tmp_path / "same", "--json")
    assert (same.returncode, last_json(same.stdout)["differences"]) == (0, [])
    assert open_run(tmp_path / "same").info["replay_of"]["id"] == open_run(morning).info["id"]
    with pytest.raises(InputError, match="can't be resumed"):
        ResumedSession(tmp_path / "same", Changes(further_s=60))

    warm = thermorig("replay", morning, "--out", tmp_path / "warm", "--set=setpoint=21", "--json")
    found = last_json(warm.stdout)
    assert (warm.returncode, names_in(found)) == (1, {"convector"})
    assert {(d["recorded"], d["replayed"]) for d in found["differences"]} == {("off", "on")}
    off_s = 3 * 3600 - open_run(morning).data["convector_run_time"].iloc[-1]
    last = open_run(morning).events.query("source == 'convector'").iloc[-1]
    cut_s = (open_run(morning).span[1] - last["time"]).total_seconds()
    assert (last["new"], cut_s < 120) == (0, True)  # so it could yet have been only a shift
    assert found["decisions"]["convector"]["differing_s"] == off_s - cut_s - 10  # one debounce
    page = write_report(open_run(tmp_path / "warm")).read_text(encoding="utf-8")
    assert f"{len(found['differences'])} differences." in page


@pytest.mark.parametrize(
    ("edit", "differing"),
    [
        (("default = 19,", "default = 18,"), {"convector"}),
        (('when = "not is_day"', 'when = "false"'), {"shutter", "shutter_up"}),
        (('"ton(shutter, 1) and', '"false and'), {"shutter_up"}),  # a pulse shorter than a scan
        (('default = "10 s"', 'default = "9 s"'), set()),  # only a shift
    ],
)
def test_an_edited_bench_shows_what_it_would_have_decided(morning, tmp_path, edit, differing):
    bench = edited_bench("solar-wall", tmp_path / "bench", edit)
    assert names_in(replay(morning, tmp_path / "b", bench=bench)) == differing


def test_a_record_that_its_own_logic_did_not_make_is_not_explained_away(tmp_path):
    """The PLC ran another program than the run's bench file says."""
    other = edited_bench("solar-wall", tmp_path / "bench", ("t - convector_band / 2", "t - 0.85"))
    run = record(other, tmp_path / "a", 1.5, start=MORNING)
    shutil.copy(edited_bench("solar-wall", tmp_path / "claimed"), run / "bench.toml")
    found = replay(run, tmp_path / "b")
    assert names_in(found) == {"convector"}


def test_a_real_plc_is_only_compared_once_its_state_is_known(morning, tmp_path):
    run = shutil.copytree(morning, tmp_path / "a")
    (run / "run.json").write_text(json.dumps(open_run(run).info | {"simulated": False}), "utf-8")
    found = replay(run, tmp_path / "b")
    assert found["differences"] == []
    blind_s = {name: 3 * 3600 - row["compared_s"] for name, row in found["decisions"].items()}
    assert 0 < blind_s["convector"] <= 120
    assert 7200 < blind_s["bypass"] < 7500  # `recharging` may have been running
    assert "unknown state" in found["not_compared"][0]["why"]


def test_an_imported_log_is_compared_where_it_can_be(morning, tmp_path):
    columns = ["plc_t_room", "plc_t_wall", "daylight", "convector", "shutter"]
    log = open_run(morning).data[columns].iloc[17:]
    log.drop(log.index[80:90]).to_csv(tmp_path / "log.csv")
    done = thermorig("import", tmp_path / "log.csv", "--bench=solar-wall", "--out", tmp_path / "a")
    assert done.returncode == 0, done.stderr
    found = replay(tmp_path / "a", tmp_path / "b")
    whys = {(each["name"], each["why"].partition(";")[0]) for each in found["not_compared"]}
    assert found["differences"] == []
    assert found["decisions"]["convector"]["compared_s"] > 2 * 3600
    assert whys >= {
        ("convector", "the record has a gap"),
        ("bypass", "the record does not have it"),
        ("shutter", "the record lacks plc_irradiance, switch_up, switch_down, switch_summer"),
    }
    assert open_run(tmp_path / "b").data[["t_room", "switch_up"]].isna().all(axis=None)

    given = dict.fromkeys(("switch_up", "switch_down", "switch_summer", "plc_irradiance"), 0)
    found = replay(tmp_path / "a", tmp_path / "c", given | {"summer": True, "setpoint": 17})
    assert names_in(found) == {"shutter", "convector"}


@pytest.mark.parametrize(
    ("settings", "bench", "told"),
    [
        ({"setpiont": 20}, None, "Did you mean 'setpoint'"),
        ({"setpoint": 99}, None, "above its range"),
        ({"sim.flow": 3}, None, "needs --closed-loop"),
        ({"scan_period": 5}, None, "keeps the record's"),
        ({"daylight": 3}, None, "is in the record"),
        ({}, "diode-wall", "none of the channels"),
    ],
)
def test_bad_input_makes_no_run(morning, tmp_path, settings, bench, told):
    with pytest.raises(InputError, match=told):
        replay(morning, tmp_path / "b", settings, bench)
    assert not (tmp_path / "b").exists()


def test_the_playback_model_holds_each_scan(morning):
    model, data = play_record(*open_record(morning)), open_run(morning).data
    for _ in range(119):
        model.tick()
    saved = model.save()
    model.tick()
    assert model.signals["t_room"] == data["t_room"].iloc[2]
    model.restore(saved)
    assert model.signals["t_room"] == data["t_room"].iloc[1]


def test_a_loop_that_integrates_between_scans_is_not_compared(tmp_path):
    run = record("pcm-exchanger", tmp_path / "a", 1, None, "charge-discharge")
    found = replay(run, tmp_path / "b")
    assert (found["differences"], names_in(found, "not_compared")) == ([], {"heater"})
    assert "heater_integral adds up" in found["not_compared"][0]["why"]

"""The host and the simulated PLC, over Modbus."""

import json

import pandas as pd
import pytest
from pymodbus.client import ModbusTcpClient
from rig_support import edited_bench, faults_file, rehearsal, rehearse

from thermorig.control.register_map import RegisterMap
from thermorig.daq import InputError, UnreachableError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions, Simulation

NOON = "2026-02-15T12:00"


def seconds(run, events):
    return ((events["time"] - run.data.index[0]).dt.total_seconds()).tolist()


def test_a_pulse_between_two_scans_is_an_event_with_its_second_and_its_inputs(tmp_path):
    hot = {"at": "5 min 5 s", "target": "plc_t_wall", "kind": "value", "value": 95}
    run = rehearse(
        "solar-wall", tmp_path / "run", 420, start=NOON, faults=faults_file(tmp_path, hot)
    )
    assert run.data["shutter_down"].iloc[1:].eq(0).all()
    pulse = run.events.query("source == 'shutter_down'").tail(2)
    assert (seconds(run, pulse), pulse["new"].tolist()) == ([316, 337], [1, 0])
    closing = run.events.query("source == 'shutter'").iloc[-1]
    assert closing["message"].startswith("shutter closed: the wall is too hot")
    assert json.loads(closing["details"])["inputs"]["plc_t_wall"] == 95


def test_the_counters_agree_with_the_transitions(tmp_path):
    run = rehearse("solar-wall", tmp_path, 4 * 3600, {"scan_period": "20 min"})
    switchings = run.events.query("source == 'convector'")
    times = [*seconds(run, switchings), 4 * 3600]
    on_s = sum(off - on for on, off in zip(times[::2], times[1::2], strict=False))
    assert run.data["convector_starts"].iloc[-1] == (switchings["new"] == 1).sum() > 3
    assert run.data["convector_run_time"].iloc[-1] == on_s


def test_parameters_reach_the_plc_and_bad_ones_change_nothing(tmp_path):
    with rehearsal("solar-wall", tmp_path, {"setpoint": "5"}) as session:
        experiment = session.experiment
        experiment.advance(300)
        with pytest.raises(InputError, match="above its range, 5 °C to 30 °C"):
            experiment.set({"bypass_margin": 1, "setpoint": 31}, "me")
        experiment.set({"setpoint": "25,3", "recharge_time": "30 min"}, "me")
        experiment.advance(600)
    run = open_run(tmp_path)
    assert run.data["setpoint"].tolist() == [5] * 6 + [25.3] * 5
    assert run.data["convector"].tolist() == [0] * 6 + [1] * 5
    assert run.data[["recharge_time", "bypass_margin"]].iloc[-1].tolist() == [1800, 2]
    change = run.events.query("source == 'setpoint'").iloc[-1]
    assert change[["who", "old", "new"]].tolist() == ["me", 5, 25.3]


def test_a_change_made_at_the_plc_is_logged_and_kept(tmp_path):
    with rehearsal("solar-wall", tmp_path) as session:
        session.experiment.advance(60)
        port = int(session.writer.manifest["instruments"]["plc"]["address"].rpartition(":")[2])
        with ModbusTcpClient("127.0.0.1", port=port) as panel:
            address = RegisterMap(session.bench).settings["setpoint"].address
            panel.write_registers(address, panel.convert_to_registers(21.5, panel.DATATYPE.FLOAT32))
        session.experiment.advance(180)
    run = open_run(tmp_path)
    assert run.data["setpoint"].tolist() == [19, 19, 21.5, 21.5]
    assert run.events.query("source == 'setpoint'")["who"].tolist() == ["plc"]


def test_after_a_reboot_the_parameters_return_and_the_counters_go_on(tmp_path):
    reboot = {"at": "10 min 10 s", "for": "3 min", "target": "plc", "kind": "reboot"}
    faults = faults_file(tmp_path, reboot)
    run = rehearse("solar-wall", tmp_path / "run", 1200, {"setpoint": 30}, faults=faults)
    assert run.quality["plc_t_room"].tolist() == ["good"] * 11 + ["offline"] * 3 + ["good"] * 7
    assert run.quality["t_room"].eq("good").all()
    assert run.data["setpoint"].dropna().eq(30).all()
    assert run.data["convector_run_time"].dropna().is_monotonic_increasing
    assert run.events.query("source == 'plc'")["kind"].tolist() == [
        "instrument",
        "instrument",
        "restart",
    ]


def test_an_override_lapses_with_the_heartbeat_but_safe_mode_stays(tmp_path):
    away = {"at": "90 s", "for": "5 min", "target": "plc", "kind": "offline"}
    faults = faults_file(tmp_path, away)
    run = rehearse("solar-wall", tmp_path / "a", 480, {"shutter": "open"}, faults=faults)
    assert run.data["shutter"].dropna().tolist()[1:] == [1, 0, 0]
    moves = run.events.query("source == 'shutter' and kind == 'actuator'")
    assert seconds(run, moves) == [10, 240]  # once the wall is known to be cool; three scans away
    run = rehearse("solar-wall", tmp_path / "b", 480, {"safe_mode": "on"}, faults=faults)
    assert run.data[["safe_mode", "bypass", "convector"]].iloc[-1].tolist() == [1, 1, 0]


def test_an_overflowed_ring_says_how_much_was_lost(tmp_path):
    run = rehearse("solar-wall", tmp_path, 86400, {"scan_period": "1 d", "convector_band": 0})
    assert "transitions were overwritten" in run.events.query("kind == 'gap'")["message"].item()
    assert run.events["kind"].isin(["actuator", "output"]).sum() == 128


def test_a_plc_with_another_layout_is_refused_before_a_folder_is_made(tmp_path):
    rig = Simulation(load_bench("solar-wall"), SimOptions()).rig
    edited = edited_bench(
        "solar-wall", tmp_path / "bench", ("[logic]", '[logic]\nhot = "plc_t_wall > 50"')
    )
    try:
        with pytest.raises(UnreachableError, match="another version of this bench file"):
            Session(load_bench(edited), Request(tmp_path / "run", addresses=rig.serve()))
    finally:
        rig.close()
    assert not (tmp_path / "run").exists()


def test_the_same_seed_gives_the_same_run_at_any_speed(tmp_path):
    fast = rehearse("solar-wall", tmp_path / "fast", 1800, seed=3, start=NOON)
    paced = rehearse("solar-wall", tmp_path / "paced", 1800, seed=3, start=NOON, speed=2000)
    other = rehearse("solar-wall", tmp_path / "other", 1800, seed=4, start=NOON)
    pd.testing.assert_frame_equal(fast.data, paced.data, check_exact=True)
    pd.testing.assert_frame_equal(fast.events, paced.events)
    assert not fast.data["t_room"].equals(other.data["t_room"])


def test_a_saved_experiment_carries_on_exactly(tmp_path):
    whole = rehearse("solar-wall", tmp_path / "whole", 7200, {"setpoint": 20})
    with rehearsal("solar-wall", tmp_path / "first", {"setpoint": 20}) as session:
        session.experiment.advance(3600)
        state = json.loads(json.dumps(session.experiment.save()))
    with rehearsal("solar-wall", tmp_path / "second") as session:
        session.experiment.restore(state)
        session.experiment.advance(7200)
    pd.testing.assert_frame_equal(open_run(tmp_path / "second").data, whole.data.iloc[61:])


def test_the_logic_does_not_trust_a_signal_beyond_its_limits(tmp_path):
    faults = faults_file(
        tmp_path, {"at": "90 s", "target": "daylight", "kind": "value", "value": 14}
    )
    run = rehearse("solar-wall", tmp_path / "run", 180, faults=faults, start="2026-02-15T12:00")
    assert run.quality["daylight"].tolist()[1:] == ["good", "range", "range"]
    assert run.data["shutter"].tolist()[1:] == [1, 0, 0]

"""Logic on the host, against a bare coupler."""

import pytest
from drivers_support.mixed_bench import MIXED, write_bench
from rig_support import edited_bench, faults_file, rehearsal, rehearse

from thermorig.daq import open_run

HEATING = {"film_setpoint": 500, "flow_setpoint": 15}


@pytest.mark.parametrize("flow", [2, 7.5, 15, 20])
def test_the_loop_trims_the_flow_to_its_setpoint(tmp_path, flow):
    data = rehearse("pcm-store", tmp_path, 1200, {"flow_setpoint": flow}).data
    assert data["flow"].iloc[-1] == pytest.approx(flow, abs=0.02)
    assert data["flow"].max() < flow + 0.7


def test_the_film_is_cut_when_hot_or_blind_even_by_hand(tmp_path):
    faults = faults_file(
        tmp_path,
        {"at": "60 s", "for": "40 s", "target": "t_front_2", "kind": "value", "value": 71},
        {"at": "160 s", "for": "40 s", "target": "logger", "kind": "offline"},
    )
    run = rehearse(
        "pcm-store", tmp_path / "run", 240, {"film": 400, "flow_setpoint": 15}, faults=faults
    )
    assert (run.data["film"] / 400).tolist() == [1, 1, 1, 0, 0, 1, 1, 1, 0, 0, 1, 1, 1]
    assert run.data["film_power"].iloc[[4, 5, 10]].tolist() == pytest.approx([0, 0, 0], abs=0.1)
    assert run.data["fan"].min() > 60


def test_outputs_go_safe_at_the_end_and_in_safe_mode(tmp_path):
    safe = pytest.approx({"film": 0, "fan": 0, "bath": 20}, abs=0.01)
    with rehearsal("pcm-store", tmp_path, {**HEATING, "inlet_setpoint": 10}) as session:
        experiment, commands = session.experiment, session.simulation.model.commands
        experiment.advance(60)
        experiment.set({"safe_mode": True}, "me")
        assert commands == safe
        experiment.set({"safe_mode": False}, "me")
        assert commands["film"] == 500
    assert commands == safe


def test_the_watchdog_drops_the_film_and_the_host_rearms_from_the_safe_state(tmp_path):
    faults = faults_file(
        tmp_path, {"at": "50 s", "for": "2 min", "target": "coupler", "kind": "offline"}
    )
    run = rehearse("pcm-store", tmp_path / "run", 300, HEATING, faults=faults)
    # Last fed at 40 s, so it trips at 100 s. The coupler is back at 170 s, and is by then
    # tried every other scan: at 200 s.
    assert (run.data["film_power"] > 100).tolist()[1:12] == [1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 1]
    assert run.quality["film"].tolist()[2:11] == ["good", *["offline"] * 7, "good"]
    assert run.events.query("source == 'coupler'")["kind"].tolist() == [
        "instrument",
        "instrument",
        "watchdog",
    ]


def test_outputs_that_can_not_be_made_safe_are_named(tmp_path):
    faults = faults_file(tmp_path, {"at": "30 s", "target": "coupler", "kind": "offline"})
    run = rehearse("pcm-store", tmp_path / "run", 60, HEATING, faults=faults)
    assert "but not film, fan, bath" in run.events.query("kind == 'unsafe'")["message"].item()


def test_so_are_those_of_an_instrument_that_died_after_the_last_scan(tmp_path):
    with rehearsal("pcm-store", tmp_path, HEATING) as session:
        session.experiment.advance(60)
        session.simulation.inject("coupler", "offline", None, None)
    told = open_run(tmp_path).events.query("kind == 'unsafe'")["message"]
    assert "but not film, fan, bath" in told.item()


def test_an_instrument_that_failed_only_the_last_scan_is_made_safe(tmp_path):
    with rehearsal(write_bench(tmp_path, MIXED), tmp_path / "run", {"heating": 100}) as session:
        session.experiment.advance(30)
        session.simulation.inject("supply", "garbage", None, None)
        session.experiment.advance(40)
        session.simulation.clear_faults()
        commands = session.simulation.model.commands
        assert (session.experiment.scanner.is_lost("supply"), commands["film"]) == (True, 100)
    assert commands["film"] == 0
    assert "unsafe" not in set(open_run(tmp_path / "run").events["kind"])


def test_a_logic_cycle_shorter_than_the_scan_acts_between_scans(tmp_path):
    periods = ('scan_period = "20 s"', 'scan_period = "1 min"'), ('cycle = "20 s"', 'cycle = "2 s"')
    bench = edited_bench("pcm-store", tmp_path / "bench", *periods)
    faults = faults_file(
        tmp_path, {"at": "11 s", "target": "t_front_1", "kind": "value", "value": 80}
    )
    with rehearsal(bench, tmp_path / "run", HEATING, faults=faults) as session:
        session.experiment.advance(120)
        assert session.simulation.model.signals["true_e_wall"] == pytest.approx(12 * 0.95 * 162)
    assert len(open_run(tmp_path / "run").data) == 3


def test_a_sensor_that_the_logic_only_recalls_is_among_its_inputs(tmp_path):
    edits = [
        ("[logic]\n", '[logic]\nwas_hot = "previous(t_late) > 30"\n'),
        (
            "[derived.melted]",
            '[derived.t_late]\nvalue = "t_reference + 0 * enthalpy"\n[derived.melted]',
        ),
    ]
    with rehearsal(edited_bench("pcm-store", tmp_path / "bench", *edits), tmp_path / "run") as run:
        assert "t_reference" in run.experiment.controller.inputs

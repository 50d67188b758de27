"""What an operator sees and may do."""

import pytest
from rig_support import faults_file, rehearsal, rehearse

from thermorig.daq import InputError, open_run


def test_it_says_why_and_for_how_long(tmp_path):
    with rehearsal("solar-wall", tmp_path, {"preheat_min": 20}) as session:
        session.experiment.advance(3000)
        bypass = session.desk.status_now().actuators["bypass"]
    assert (bypass.value, bypass.why) == (1, "recharging, 1 h 12 min left")


def test_an_override_against_an_interlock_or_safe_mode_is_refused(tmp_path):
    faults = faults_file(tmp_path, {"target": "plc_t_wall", "kind": "value", "value": 95})
    with rehearsal("solar-wall", tmp_path / "run", faults=faults) as session:
        experiment = session.experiment
        experiment.advance(60)
        with pytest.raises(InputError, match="holds it at closed, because the wall is too hot"):
            experiment.set({"shutter": "open", "setpoint": 25}, "me")
        assert experiment.controller.settings["setpoint"] == 19
        experiment.set({"shutter": "closed"}, "me")
        experiment.set({"safe_mode": True}, "me")
        experiment.advance(120)
        with pytest.raises(InputError, match="safe mode"):
            experiment.set({"convector": "on"}, "me")
        experiment.set({"safe_mode": False}, "me")
        experiment.set({"convector": "on"}, "me")


def test_a_watched_plc_is_polled_between_scans_and_the_record_is_the_same(tmp_path):
    with rehearsal("solar-wall", tmp_path / "watched", speed=5) as session:
        session.desk.set_watched(True)
        experiment = session.experiment
        experiment.advance(0)
        experiment.set({"convector": "off"}, "me")
        experiment.advance(is_done=lambda: experiment.display.scan and experiment.now_s > 1)
        status = session.desk.status_now()
        assert status.actuators["convector"].why == "set by hand"
        assert status.newest("plc_t_room").good_at > status.newest("t_room").good_at
        session.simulation.set_speed(float("inf"))
        experiment.advance(600)
    watched = open_run(tmp_path / "watched")
    alone = rehearse("solar-wall", tmp_path / "alone", 600, {"convector": "off"})
    assert watched.data.iloc[1:].equals(alone.data.iloc[1:])
    moves = "kind == 'output'"
    assert (
        watched.events.query(moves)["time"].tolist() == alone.events.query(moves)["time"].tolist()
    )

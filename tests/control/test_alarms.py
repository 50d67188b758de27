"""Alarms, from faults made in the simulated rig."""

import json
import shutil
from types import SimpleNamespace

import pytest
from rig_support import ROOT, edited_bench, faults_file, rehearsal, rehearse

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench


def story(run, source=None):
    """Minutes from the start, alarm, and what happened to it."""
    events = run.events[run.events["kind"] == "alarm"]
    minutes = (events["time"] - run.span[0]).dt.total_seconds() / 60
    told = zip(minutes, events["source"], events["details"], strict=True)
    return [(m, name, json.loads(d)["change"]) for m, name, d in told if source in (None, name)]


def with_alarms(tmp_path, lines):
    return edited_bench("solar-wall", tmp_path / "bench", ("[alarms]\n", f"[alarms]\n{lines}\n"))


def held_at(channel, *minutes_and_values):
    return [
        {"at": f"{at} min", "for": f"{until - at} min", "target": channel, "kind": "value"}
        | {"value": value}
        for at, until, value in minutes_and_values
    ]


def test_on_delay_deadband_and_a_bad_reading(tmp_path):
    bench = with_alarms(tmp_path, 'hot = { when = "t_globe > 40", delay = "3 min", deadband = 2 }')
    faults = faults_file(
        tmp_path,
        *held_at("t_globe", (1, 4, 41), (6, 11, 41), (11, 14, 39), (16, 18, 39), (18, 20, 37.5)),
        {"at": "14 min", "for": "2 min", "target": "t_globe", "kind": "open"},
    )
    run = rehearse(bench, tmp_path / "run", 1200, faults=faults)
    assert story(run, "hot") == [(9, "hot", "raised"), (18, "hot", "cleared")]


def test_acknowledging_and_shelving(tmp_path):
    bench = with_alarms(tmp_path, 'hot = "t_globe > 40"')
    faults = faults_file(tmp_path, *held_at("t_globe", (1, 2, 41), (3, 5, 41), (6, 20, 41)))
    with rehearsal(bench, tmp_path / "run", faults=faults) as session:

        def state_at(minute):
            session.experiment.advance(60 * minute)
            return [alarm.state for alarm in session.desk.status_now().alarms]

        assert [state_at(0), state_at(1), state_at(2)] == [[], ["unacknowledged"], ["returned"]]
        session.alarms.acknowledge("", "Ana")
        assert [state_at(2), state_at(3)] == [[], ["unacknowledged"]]
        session.alarms.acknowledge("hot", "Ana")
        assert state_at(4) == ["acknowledged"]
        session.alarms.shelve("hot", 240, "Ana")
        assert [state_at(5), state_at(7), state_at(8)] == [["shelved"]] * 2 + [["unacknowledged"]]
        with pytest.raises(InputError, match="Did you mean 'hot'"):
            session.alarms.acknowledge("hott", "Ana")
        with pytest.raises(InputError, match="7 d at most"):
            session.alarms.shelve("hot", float("nan"), "Ana")
    by_ana = open_run(tmp_path / "run").events.query("who == 'Ana'")["message"]
    assert by_ana.tolist() == [
        *["Alarm acknowledged: t_globe > 40"] * 2,
        "Alarm shelved for 4 min: t_globe > 40",
    ]


@pytest.mark.parametrize(
    ("target", "kind", "alarm", "minute", "words"),
    [
        ("logger", "offline", "logger.silent", 6, "not answering"),
        ("plc", "garbage", "plc.silent", 6, "not answering"),
        ("t_globe", "open", "t_globe.sensor", 5, "faulty: open"),
        ("t_globe", "stuck", "t_globe.sensor", 35, "faulty: stuck"),
    ],
)
def test_one_fault_is_one_alarm(tmp_path, target, kind, alarm, minute, words):
    faults = faults_file(tmp_path, {"at": "5 min", "for": "40 min", "target": target, "kind": kind})
    run = rehearse("solar-wall", tmp_path / "run", 3600, faults=faults)
    (raised, cleared) = story(run)
    assert (raised, cleared[1:]) == ((minute, alarm, "raised"), (alarm, "cleared"))
    assert words in run.events.query("kind == 'alarm'")["message"].iloc[0]


def test_a_jammed_or_chattering_actuator(tmp_path):
    faults = faults_file(tmp_path, {"at": "5 min", "target": "bypass", "kind": "jammed"})
    with rehearsal("solar-wall", tmp_path / "run", {"bypass": "open"}, faults=faults) as session:
        for minute in range(6, 30):
            session.experiment.advance(60 * minute)
            session.experiment.set({"bypass": "closed", "convector": minute % 2}, "me")
        session.experiment.set({"convector": "off"}, "me")
        session.experiment.advance(7200)
    told = [each[1:] for each in story(open_run(tmp_path / "run"))]
    assert told == [
        ("bypass.position", "raised"),
        ("convector.chatter", "raised"),
        ("convector.chatter", "cleared"),
    ]


def test_a_disk_that_is_nearly_full(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=80_000_000))
    events = rehearse("pcm-store", tmp_path, 20).events.query("kind == 'alarm'")
    assert events["message"].tolist() == ["Alarm (medium): The disk is nearly full: 80 MB left"]


@pytest.mark.parametrize(
    ("example", "alarm"),
    [("dead-daylight-sensor", "daylight_not_seen"), ("garbage-wind", "wind_speed.sensor")],
)
def test_the_faults_that_really_happened_raise_one_alarm(tmp_path, example, alarm):
    faults = ROOT / "benches/solar-wall/faults" / f"{example}.toml"
    run = rehearse("solar-wall", tmp_path, 12 * 3600, faults=faults)
    assert [each[1:] for each in story(run)] == [(alarm, "raised")]


def test_an_ordinary_day_raises_none(tmp_path):
    assert story(rehearse("solar-wall", tmp_path, 86400)) == []


def test_built_in_alarms_can_be_adjusted(tmp_path):
    lines = '"t_tube_*.sensor" = { priority = "low" }\n"bypass.chatter" = { enabled = false }'
    alarms = load_bench(with_alarms(tmp_path, lines)).alarms
    assert [alarms[f"{n}.sensor"].priority for n in ("t_tube_mid_top_1", "t_room")] == [
        "low",
        "medium",
    ]
    assert "bypass.chatter" not in alarms


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('a = "t_rom > 3"', "Did you mean 't_room'"),
        ('a = { when = "t_room > 3", priority = "hihg" }', "Did you mean 'high'"),
        ('a = { when = "t_room > 3 and is_day", deadband = 1 }', "one comparison"),
        ('"loger.silent" = { priority = "low" }', "Did you mean 'logger.silent'"),
        ('logger.silent = { priority = "low" }', "needs quotes"),
    ],
)
def test_mistakes_are_named(tmp_path, line, told):
    with pytest.raises(InputError, match=rf"bench.toml:\d+: alarms.*{told}"):
        load_bench(with_alarms(tmp_path, line))

"""The PC misbehaves: its disk, its clock, its sleep, its network share."""

import os
import signal
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest
from rig_support import address_flags, faults_file, rehearsal, scans_in, served, started, wait_for

from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.calibration.recomputing import recompute
from thermorig.daq.runs import writer
from thermorig.lab import second_copy
from thermorig.lab.request import Request
from thermorig.lab.resuming import Changes, ResumedSession
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and signals")


@contextmanager
def full_disk():
    """The system refuses every write to a file."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def is_on_the_grid(run):
    return (run.data.index.diff()[1:] == pd.Timedelta(seconds=run.info["scan_period"])).all()


@posix
@pytest.mark.parametrize(("buffer_bytes", "is_lossy"), [(10**8, False), (20_000, True)])
def test_a_full_disk_alarms_control_goes_on_and_writing_resumes(
    tmp_path, monkeypatch, buffer_bytes, is_lossy
):
    for name, value in {"RETRY_S": 0, "SEGMENT_SCANS": 8, "BUFFER_BYTES": buffer_bytes}.items():
        monkeypatch.setattr(writer, name, value)
    faults = faults_file(tmp_path, {"at": 400, "target": "t_front_1", "kind": "value", "value": 80})
    with rehearsal("pcm-store", tmp_path / "run", {"film_setpoint": 300}, faults=faults) as session:
        session.experiment.advance(140)
        with full_disk():
            session.experiment.advance(740)
            alarms = {alarm.name for alarm in session.desk.status_now().alarms}
        assert alarms == {"host.not_recording", "film_cut"}
        assert session.simulation.model.commands["film"] == 0
        session.experiment.advance(900)
    run = open_run(tmp_path / "run")
    assert run.info["scans"] == len(run.data)
    missing = 46 - int((run.quality["t_inlet"] == "good").sum())
    gaps = run.events.query("kind == 'gap'")["message"].tolist()
    told = f"{missing} scans and 0 events were lost while the run could not be written"
    assert (missing > 0, gaps) == (is_lossy, [told] * is_lossy)
    assert run.events.query("source == 'host.not_recording'")["new"].tolist() == [1, 0]


@pytest.fixture(scope="module")
def addresses():
    with served("pcm-store") as found:
        yield found


def on_the_wall_clock(out, addresses, period):
    return Session(load_bench("pcm-store"), Request(out, {"scan_period": period}, addresses))


def test_setting_the_clock_either_way_moves_no_stamp(tmp_path, monkeypatch, addresses):
    session, true_time = on_the_wall_clock(tmp_path, addresses, "0.1 s"), time.time
    for until_s, step_s in ((0.3, 3600), (0.6, -7200)):
        monkeypatch.setattr(time, "time", lambda step_s=step_s: true_time() + step_s)
        session.experiment.advance(until_s)
    session.close()
    ResumedSession(tmp_path, Changes(further_s=0.5)).run()  # with the clock still set back
    run = open_run(tmp_path)
    assert (is_on_the_grid(run), len(run.data) >= 11) == (True, True)
    steps = run.events.query("kind == 'clock'")["new"].tolist()
    assert steps[:2] == pytest.approx([3600, -10800], abs=1)


def test_a_scan_slower_than_its_period_is_marked_and_alarmed(tmp_path):
    faults = faults_file(tmp_path, {"target": "logger", "kind": "slow", "value": 0.25, "at": 0})
    with served("solar-wall", "--faults", faults) as slow:
        session = Session(
            load_bench("solar-wall"), Request(tmp_path / "r", {"scan_period": 0.1}, slow)
        )
        session.experiment.advance(2)
        session.close()
    run = open_run(tmp_path / "r")
    assert is_on_the_grid(run)
    good = (run.quality == "good").sum()
    assert good["plc_t_room"] > good["t_room"] > 0
    assert set(run.quality["t_room"]) == {"good", "missed"}
    assert "host.overrun" in set(run.events["source"])


@posix
def test_a_suspend_leaves_a_marked_gap(tmp_path, addresses):
    flags = ["--set=scan_period=0.1s", "--no-serve", *address_flags(addresses)]
    with started("run", "pcm-store", "--out", tmp_path, *flags) as host:
        wait_for(lambda: scans_in(tmp_path) > 2)
        host.send_signal(signal.SIGSTOP)
        asleep = pd.Timestamp.now("UTC")
        wait_for(lambda: pd.Timestamp.now("UTC") > asleep + pd.Timedelta("1.5 s"))
        host.send_signal(signal.SIGCONT)
        wait_for(lambda: "watchdog" in set(open_run(tmp_path).events["kind"]))
        host.terminate()
        host.wait()
    run = open_run(tmp_path)
    assert is_on_the_grid(run)
    during = run.quality[asleep + pd.Timedelta("0.3 s") : asleep + pd.Timedelta("1.2 s")]
    assert set(during["t_inlet"]) == {"missed"}
    assert "gap" in set(run.events["kind"])


_FLOWMETER = """
scan_period = "0.1 s"

[instruments.logger]
driver = "34970A"
address = "TCPIP::127.0.0.1::5025::SOCKET"
cards = ["34907A"]

[[channel]]
name = "flow"
instrument = "logger"
terminal = 103
sensor = "pulse"
polynomial = [0, 6]
unit = "L/min"
"""
_DOUBLED = """
format = 1
date = 2026-03-02
unit = "L/min"
reference_uncertainty = 0.05
sensors.flow = { polynomial = [0, 2], range = [0, 100], uncertainty = 0.1, errors = [] }
"""


def scan_then_stall(experiment):
    goods = []
    experiment.viewers[:] = [lambda scan: goods.append(scan.quality[0] == 0)]
    experiment.advance(is_done=lambda: sum(goods) > 2)
    until_s = experiment.now_s + 0.7
    wait_for(lambda: experiment.now_s > until_s)


def test_no_pulse_rate_spans_a_stall_or_a_restart(tmp_path):
    bench, out = tmp_path / "bench.toml", tmp_path / "run"
    bench.write_text(_FLOWMETER)
    with served(bench) as addresses:
        session = Session(load_bench(bench), Request(out, {}, addresses))
        scan_then_stall(session.experiment)
        scan_then_stall(session.experiment)
        session.close(status="stopped")
        session = ResumedSession(out, Changes())
        scan_then_stall(session.experiment)
        session.close()
    calibration = tmp_path / "calibration.toml"
    calibration.write_text(_DOUBLED)
    recompute(out, calibration, tmp_path / "again")
    for folder in (out, tmp_path / "again"):
        qualities = " ".join(open_run(folder).quality["flow"])
        assert qualities.count("missed " * 5 + "unknown") >= 2
        assert "missed " * 5 + "good" not in qualities


def test_stamps_run_straight_through_the_repeated_hour(tmp_path):
    with rehearsal("solar-wall", tmp_path, start="2026-10-25T01:30") as session:
        session.experiment.advance(3 * 3600)
    run = open_run(tmp_path)
    assert is_on_the_grid(run)
    assert f"{run.data.index[-1].tz_convert('Europe/Paris'):%H:%M}" == "03:30"


@pytest.mark.skipif(sys.platform == "win32", reason="renames a folder that is in use")
def test_a_second_copy_catches_up_when_its_share_returns(tmp_path, monkeypatch):
    monkeypatch.setattr(second_copy, "EVERY_S", 0.02)
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 10)
    (share := tmp_path / "share").mkdir()
    request = Request(tmp_path / "run", sim=SimOptions(), copy_to=share)
    session = Session(load_bench("pcm-store"), request)
    experiment = session.experiment
    experiment.advance(100)
    wait_for(lambda: scans_in(share / "run") == 6)
    share.rename(tmp_path / "away")
    experiment.advance(500)
    wait_for(lambda: experiment.idle() or experiment.troubles.get("host.not_copying"))
    assert not share.exists()
    (tmp_path / "away").rename(share)
    wait_for(lambda: scans_in(share / "run") == 26)
    experiment.advance(700)
    session.close()
    run, copy = open_run(tmp_path / "run"), open_run(share / "run")
    assert (copy.info["status"], session.copy_problem) == ("completed", "")
    pd.testing.assert_frame_equal(copy.data, run.data)
    pd.testing.assert_frame_equal(copy.events, run.events)

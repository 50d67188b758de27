"""`thermorig run` with a server and a window, in a process of its own."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import rig_support
from rig_support import scans_in, started, wait_for

from thermorig.cli import run as run_command
from thermorig.cli import supervision
from thermorig.control.opcua import listening
from thermorig.control.opcua.credentials import identity, operator_password, password_file
from thermorig.control.opcua.listening import Listener, ServeOptions
from thermorig.control.opcua.registry import live_runs
from thermorig.daq import InputError, open_run
from thermorig.lab import session


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield holder.getsockname()[1]


@pytest.mark.parametrize(
    ("options", "speed", "serve"),
    [
        ({}, None, ServeOptions()),
        ({"no_serve": True}, None, None),
        ({"sim": True}, float("inf"), None),
        ({"sim": True, "speed": "10"}, 10, ServeOptions()),
        ({"sim": True, "serve": 0}, 60, ServeOptions(0)),
        ({"sim": True, "gui": True}, 60, ServeOptions()),
        ({"sim": True, "speed": "max", "serve": 0}, float("inf"), ServeOptions(0)),
    ],
)
def test_when_a_run_is_served_and_how_fast(monkeypatch, options, speed, serve):
    asked = []
    monkeypatch.setattr(session, "Session", lambda _, request: asked.append(request))
    monkeypatch.setattr(supervision, "supervise", lambda *_, **__: None)
    run_command.run("pcm-store", **options)
    assert (asked[0].sim and asked[0].sim.speed, asked[0].serve) == (speed, serve)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_bad_options_are_refused_before_anything_starts(monkeypatch, tmp_path, taken_port):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    for options, words in [
        ({"serve": taken_port}, f"port {taken_port}: is in use"),
        ({"serve": 70000}, "should be a port"),
        ({"listen": " "}, "not an address of this computer"),
        ({"serve": 0, "no_serve": True}, "Drop it or --no-serve"),
        ({"gui": True}, "no display"),
    ]:
        with pytest.raises(InputError, match=words):
            run_command.run("pcm-store", out=tmp_path / "run", sim=True, **options)
    assert not (tmp_path / "run").exists()


def test_a_second_run_takes_a_free_port(monkeypatch, taken_port):
    monkeypatch.setattr(listening, "USUAL_PORT", taken_port)
    listener = Listener(ServeOptions())
    with listener.socket:
        assert listener.port != taken_port
        assert listener.url == f"opc.tcp://127.0.0.1:{listener.port}"


def test_the_user_s_own_password_and_damaged_credentials(monkeypatch, tmp_path):
    monkeypatch.setenv("THERMORIG_HOME", str(tmp_path))
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        password_file().write_bytes("été sous le mur\r\n".encode(encoding))
        assert operator_password() == "été sous le mur"
    password_file().write_bytes(b"short\n")
    with pytest.raises(InputError, match="12 characters or more"):
        operator_password()
    assert identity("server") == identity("server")
    (tmp_path / "opcua-server.pem").write_bytes(b"")
    with pytest.raises(InputError, match="Delete it"):
        identity("server")


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_bytes().split()]


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="reads Linux's /proc")
@pytest.mark.parametrize("kills_window", [True, False])
def test_a_killed_window_stops_nothing_and_ctrl_c_ends_both(
    tmp_path, monkeypatch, connect, kills_window
):
    for name in ("THERMORIG_HOME", "QT_QPA_PLATFORM"):
        monkeypatch.setitem(rig_support.ENVIRONMENT, name, os.environ[name])
    command = ("run", "pcm-store", "--sim", "--gui", "--serve", 0, "--out", tmp_path)
    with started(*command, start_new_session=True) as process:
        [live] = wait_for(lambda: [run for run in live_runs() if run.pid == process.pid])
        [window] = wait_for(lambda: children(process.pid))
        watcher = connect(live.url)
        if kills_window:
            os.kill(window, signal.SIGKILL)
            wait_for(lambda: not children(process.pid))  # a zombie would be listed
        scans = scans_in(tmp_path)
        wait_for(lambda: scans_in(tmp_path) > scans + 1)
        os.killpg(process.pid, signal.SIGINT)
        _, told = process.communicate()
    run = open_run(tmp_path)
    assert (process.returncode, run.info["status"], run.info["url"]) == (0, "stopped", live.url)
    assert f"Serving OPC UA at {live.url}" in told
    assert ("The run carries on" in told, "Traceback" in told) == (kills_window, False)
    assert run.data.index.to_series().diff().nunique() == 1
    assert not Path(f"/proc/{window}").exists()
    wait_for(lambda: watcher.status.state == "stopped")


def test_a_killed_run_leaves_the_list():
    code = (
        "from thermorig.control.opcua.registry import *; import os\n"
        "held = Registration(LiveRun('url', Path(), 'killed', True, os.getpid()))\n"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        process.stdout.readline()
        assert process.pid in [run.pid for run in live_runs()]
        process.kill()
        process.wait()
    assert process.pid not in [run.pid for run in live_runs()]

"""The window's Connection, on this computer and as if from another."""

import asyncio
import math
import socket
from contextlib import closing, suppress
from threading import Event, Thread
from types import SimpleNamespace

import pandas as pd
import pytest
from asyncua import ua
from asyncua.sync import Client
from rig_support import served, wait_for

from thermorig.control.opcua import services
from thermorig.control.opcua.credentials import check_known_server, identity, operator_password
from thermorig.control.opcua.listening import ServeOptions, is_loopback
from thermorig.control.opcua.login import prepare_login
from thermorig.control.opcua.registry import live_runs
from thermorig.control.opcua.sessions import Users
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.runs.definition import load_definition
from thermorig.lab import open_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session


class Cable:
    """A way to one of our own servers that can be pulled out."""

    def __init__(self, url):
        self.lead_to(url)
        self._listener, self._ends = socket.create_server(("127.0.0.1", 0)), []
        self.url = f"opc.tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        Thread(target=self._accept, daemon=True).start()

    def lead_to(self, url):
        self._port = url and int(url.rpartition(":")[2])

    def pull(self):
        self._port = None
        for end in self._ends:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._ends.append(self._listener)
        self.pull()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if not (port := self._port):
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", port))
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


def assert_same_rows(copy, original):
    for part in ("data", "quality", "raw"):
        frame = getattr(copy, part)
        pd.testing.assert_frame_equal(frame, getattr(original, part).iloc[: len(frame)])


async def source_times(url, channel, count):
    times = []
    async with (await prepare_login(url, None)).client as client:
        seen = asyncio.Queue()
        handler = SimpleNamespace(datachange_notification=lambda *told: seen.put_nowait(told[2]))
        subscription = await client.create_subscription(100, handler)
        every = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValueTimestamp)
        node = client.get_node(f"ns=2;s=Channels.{channel}")
        await subscription._subscribe(node, mfilter=every, queuesize=100)
        while len(times) < count:
            times.append((await seen.get()).monitored_item.Value.SourceTimestamp)
    return times


def test_the_local_window_finds_the_run_and_may_operate_it(wall, connect):
    [live] = [run for run in live_runs() if run.url == wall.url]
    assert (live.folder, live.simulated) == (wall.folder.resolve(), True)
    window = connect(live.url)
    assert (window.folder, window.can_write, window.problem) == (live.folder, True, "")
    wait_for(lambda: wall.experiment.display.is_wanted)
    window.set({"bypass_margin": 4, "recharge_time": "90 min"}).result()
    assert window.status.settings["recharge_time"] == 5400
    with pytest.raises(InputError, match="setpoint: 99 °C is above its range"):
        window.set({"bypass_margin": 5, "setpoint": 99}).result()
    assert window.status.settings["bypass_margin"] == 4
    assert math.isnan(window.status.readings["t_room"].value)
    window.note("<b>Door</b> open, 5 °C").result()
    assert "<b>Door</b> open, 5 °C" in set(open_run(wall.folder).events["message"])
    assert "drift" in window.fault_kinds["t_room"]
    window.set_speed(360).result()
    window.inject_fault("t_room", "drift", 1, None).result()
    assert (window.status.speed, "t_room drift" in window.status.faults) == (360, True)
    window.close()
    wait_for(lambda: not wall.experiment.display.is_wanted)
    with pytest.raises(ConnectionError):
        window.stop().result()


def test_a_stranger_s_window_watches_a_copy_and_fills_the_gap_after_a_cut(
    wall, connect, as_another_user, monkeypatch
):
    as_another_user()
    offered, get_user = [], Users.get_user
    monkeypatch.setattr(
        Users, "get_user", lambda *a, **k: offered.append(k["password"]) or get_user(*a, **k)
    )
    with closing(Cable(wall.url)) as cable:
        window = connect(cable.url)
        assert offered == [None]  # its own password was not for this server
        assert window.folder != wall.folder.resolve()
        assert load_definition(window.folder, open_run(window.folder).info)[0].title
        with pytest.raises(InputError, match="can only be watched"):
            window.stop().result()

        cable.pull()
        wait_for(lambda: window.problem)
        with pytest.raises(ConnectionError, match="nothing was done"):
            window.note("lost").result()
        seen = window.status.scan_time
        wait_for(lambda: wall.desk.status().result().scan_time > seen + 60)
        assert window.status.scan_time == seen
        cable.lead_to(wall.url)
        wait_for(lambda: open_run(window.folder).span[1].timestamp() > seen + 60)
        assert_same_rows(open_run(window.folder), open_run(wall.folder))
        wait_for(lambda: window.status.scan_time > seen and not window.problem)
    window.close()
    wait_for(lambda: not window.folder.exists())


def test_a_stuck_experiment_shows_as_stale_and_drops_the_command(wall, connect, monkeypatch):
    window, release = connect(wall.url), Event()
    monkeypatch.setattr(services, "COMMAND_PATIENCE_S", 0.1)
    wall.experiment.ask(release.wait)
    try:
        with pytest.raises(InputError, match="Nothing was done"):
            window.set({"irradiance_min": 77}).result()
        wait_for(lambda: window.age_s > 1)
    finally:
        release.set()
    wait_for(lambda: window.age_s < 1)
    assert window.status.settings["irradiance_min"] == 10


def test_a_wrong_address_is_said_in_words(connect):
    window = connect("http://127.0.0.1:x", until=lambda c: "Write the address" in c.problem)
    assert (window.status, window.age_s) == (None, math.inf)


def test_a_password_goes_only_to_the_certificate_first_seen():
    for _ in range(2):
        check_known_server("bench:4840", identity("server").certificate)
    with pytest.raises(InputError, match="another certificate"):
        check_known_server("bench:4840", identity("client").certificate)


def test_only_loopback_goes_without_encryption():
    assert all(map(is_loopback, ["127.0.0.1", "::1", "localhost"]))
    elsewhere = ["0.0.0.0", "::", "192.0.2.1", "", "localhost.invalid", "127.0.0.1.invalid"]
    assert not any(map(is_loopback, elsewhere))


def test_a_strict_server_on_the_wall_clock(tmp_path, connect, as_another_user, run_in_thread):
    password = operator_password()
    with served("pcm-store") as addresses:
        serve = ServeOptions(port=0, is_strict=True)
        request = Request(tmp_path / "run", {"scan_period": "1 s"}, addresses, serve=serve)
        with run_in_thread(Session(load_bench("pcm-store"), request)) as session:
            for user in (None, "ada"):  # unencrypted, even with the password
                client = Client(session.url, timeout=60)
                if user:
                    client.set_user(user)
                    client.set_password(password)
                with pytest.raises(ua.UaError), client:
                    pass
            local = connect(session.url)
            assert (local.can_write, local.fault_kinds, local.status.speed) == (True, {}, None)
            with pytest.raises(InputError, match="no such method"):
                local.set_speed(2).result()

            wait_for(lambda: local.status.scan_time)
            shown = asyncio.run(source_times(session.url, "t_inlet", 3))

            as_another_user()
            for tried, words in ((None, "asks for"), ("not the password", "not accepted")):
                refused = connect(session.url, lambda c: c.needs_password, password=tried)
                assert (words in refused.problem, refused.status) == (True, None)
            far = connect(session.url, password=password)
            far.set({"film_setpoint": 100}).result()
            far.stop().result()
            wait_for(lambda: far.status.state == local.status.state == "stopped")
            copy = open_run(far.folder)
    run = open_run(session.folder)
    assert shown == list(run.data[shown[0] : shown[-1]].index)  # every scan
    assert copy.info == run.info
    assert run.info["reason"].endswith(" at 127.0.0.1")
    pd.testing.assert_frame_equal(copy.data, run.data)
    pd.testing.assert_frame_equal(copy.events, run.events)


def test_a_bench_opened_from_python_is_served_and_is_not_taken_for_another(wall, connect, tmp_path):
    with (
        open_bench("pcm-store", sim=True, out=tmp_path, serve=0) as rig,
        closing(Cable(rig.url)) as cable,
    ):
        window = connect(cable.url)
        rig.wait("10 min")
        wait_for(lambda: window.status.readings.get("t_inlet", [0])[0] == rig.read("t_inlet"))
        rig._session.server.end_commands()  # as just before the outputs go safe
        with pytest.raises(InputError, match="has ended"):
            window.set({"film_setpoint": 400}).result()
        cable.pull()
        cable.lead_to(wall.url)
        wait_for(lambda: "Another run" in window.problem)
        with pytest.raises(ConnectionError):
            window.stop().result()
    assert rig.url not in [run.url for run in live_runs()]
    assert open_run(tmp_path).info["status"] == "completed"

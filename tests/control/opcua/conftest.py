"""Served runs in this process. A server takes seconds to build, so the tests share them."""

from contextlib import contextmanager
from threading import Thread

import pytest
from asyncua.sync import Client
from rig_support import faults_file, wait_for

from thermorig.control.opcua.client import Connection
from thermorig.control.opcua.credentials import operator_password
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions

CAMPAIGN = """
title = "Watched"
[[step]]
name = "first"
for = "300 d"
[[step]]
name = "second"
ask = "Is the door shut?"
for = "300 d"
"""


@contextmanager
def running(session):
    thread = Thread(target=session.run, daemon=True)
    thread.start()
    try:
        yield session
    finally:
        session.experiment.interrupt("the test is over")
        thread.join()


@pytest.fixture(scope="package")
def wall(tmp_path_factory):
    """Two hours old, with one sensor open and the shutter held by its interlock."""
    folder = tmp_path_factory.mktemp("served")
    faults = faults_file(
        folder,
        {"target": "plc_t_wall", "kind": "value", "value": 95},
        {"target": "t_room", "kind": "open", "at": "1 h"},
    )
    (folder / "campaign.toml").write_text(CAMPAIGN, encoding="utf-8")
    request = Request(
        folder / "run",
        sim=SimOptions(faults=faults),
        campaign=folder / "campaign.toml",
        serve=ServeOptions(port=0),
    )
    session = Session(load_bench("solar-wall"), request)
    session.experiment.advance(7200)
    session.simulation.set_speed(300)
    with running(session):
        yield session


@pytest.fixture
def anonymous(wall):
    with Client(wall.url, timeout=60) as client:
        yield client


@pytest.fixture
def operator(wall):
    client = Client(wall.url, timeout=60)
    client.set_user("ada")
    client.set_password(operator_password())
    with client:
        yield client


@pytest.fixture
def connect():
    made = []

    def make(url, until=lambda c: c.status and c.folder, **options):
        made.append(connection := Connection(url, **options))
        wait_for(lambda: until(connection))
        return connection

    yield make
    for connection in made:
        connection.close()


@pytest.fixture
def run_in_thread():
    return running


@pytest.fixture
def as_another_user(monkeypatch, tmp_path_factory):
    home = tmp_path_factory.getbasetemp() / "another home"
    return lambda: monkeypatch.setenv("THERMORIG_HOME", str(home))

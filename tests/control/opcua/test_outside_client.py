"""The server against node-opcua, an implementation that is not asyncua."""

import json
import os
import shutil
import subprocess
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest
from rig_support import last_json

from thermorig.control.opcua.credentials import operator_password
from thermorig.daq import open_run

HERE = Path(__file__).parent


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
@pytest.mark.skipif(
    not (HERE / "node_modules" / "node-opcua-client").exists(),
    reason="node-opcua-client is not installed; .ci/run shows how",
)
def test_node_opcua_watches_and_operates(wall, tmp_path):
    start = wall.desk.start + timedelta(minutes=50)
    end = start + timedelta(minutes=40)
    task = {"url": wall.url, "password": operator_password(), "scratch": str(tmp_path)}
    done = subprocess.run(
        ["node", HERE / "outside_client.cjs"],
        input=json.dumps(task | {"start": start.isoformat(), "end": end.isoformat()}),
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path)},
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    anonymous, operator = last_json(done.stdout).values()
    run = open_run(wall.folder)

    assert {"Channels", "Parameters", "Alarms", "Campaign"} <= set(anonymous["folders"])
    assert anonymous["unit"] == ["°C", 4408652]
    assert len({time for time, _, _ in anonymous["changes"]}) >= 3
    for time, value, status in [anonymous["reading"], *anonymous["changes"]]:
        assert (value, status) == (run.data["plc_t_room"][pd.Timestamp(time)], "Good")
    assert len(anonymous["history"]) > 1
    history = [(pd.Timestamp(t), v, s) for page in anonymous["history"] for t, v, s in page]
    assert history == [
        (time, value, "Good") if value == value else (time, None, "BadSensorFailure")
        for time, value in run.data["t_room"][start:end].iloc[:-1].items()
    ]
    assert anonymous["write"] == anonymous["note"] == "BadUserAccessDenied"

    assert operator == {
        "write": "Good",
        "nan": "BadOutOfRange",
        "readBack": 20,
        "note": "Good",
        "arguments": ["Alarm", "Seconds"],
    }
    assert list(run.events.query("who == 'node at 127.0.0.1'")["message"]) == [
        "debounce changed from 10 s to 20 s",
        "From Node, 20 °C",
    ]

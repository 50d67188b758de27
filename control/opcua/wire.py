"""What the server and our own client agree on. Nothing under `Window` is public."""

import base64
import json
import logging
from dataclasses import dataclass

from asyncua import ua
from pydantic import TypeAdapter

from thermorig.control.desk.status import Status
from thermorig.daq.runs.journal import Unsealed

NAMESPACE_URI = "urn:thermorig"
NAMESPACE = 2
VERSION = 1

# It logs every refusal and lost link as an error, which would land amid a run's progress.
logging.getLogger("asyncua").addHandler(logging.NullHandler())


def node_id(name: str) -> ua.NodeId:
    """A name of the bench's follows a dot, and one of ours a slash, so that they can't clash."""
    return ua.NodeId(ua.String(name), ua.Int16(NAMESPACE))


@dataclass(frozen=True)
class About:
    version: int
    folder: str
    run: str
    """Tells this run from any other that is served at the same address later."""
    serving: str
    """New each time that a server starts."""
    fault_kinds: dict[str, list[str]]


@dataclass(frozen=True)
class Update:
    serial: int
    status: Status


def encode(message: About | Update) -> str:
    """Python's JSON, which has NaN and Infinity."""
    return json.dumps(message, default=vars, separators=(",", ":"))


_ABOUT, _UPDATE = TypeAdapter(About), TypeAdapter(Update)


def decode_about(text: str) -> About:
    return _ABOUT.validate_python(json.loads(text))


def decode_update(text: str) -> Update:
    return _UPDATE.validate_python(json.loads(text))


def encode_rows(rows: Unsealed) -> str:
    """Without the checkpoint, which is large and of no use to a viewer."""
    state = {key: value for key, value in rows.state.items() if key != "checkpoint"}
    plain = {"scans": rows.scans, "events": rows.events, "state": state}
    return json.dumps(plain, default=lambda blob: base64.b64encode(blob).decode())


def decode_rows(text: str) -> Unsealed:
    plain, unpack = json.loads(text), base64.b64decode
    scans = [
        (time, step, unpack(data), unpack(quality), unpack(raw))
        for time, step, data, quality, raw in plain["scans"]
    ]
    return Unsealed(scans, [tuple(event) for event in plain["events"]], plain["state"])

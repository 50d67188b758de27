"""The methods that clients may call."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua

from thermorig.control.desk.desk import Desk
from thermorig.daq.errors import InputError

TEXT, NUMBER, SWITCH = ua.VariantType.String, ua.VariantType.Double, ua.VariantType.Boolean


@dataclass(frozen=True)
class Method:
    description: str
    inputs: Mapping[str, ua.VariantType] = field(default_factory=dict)
    command: "Callable[..., Future[None]] | None" = None
    """Takes the desk, the inputs and who asks. Without it the method only reads."""
    output: ua.VariantType | None = None


def _inject(
    desk: Desk, target: str, kind: str, value: float, for_s: float, who: str
) -> "Future[None]":
    return desk.inject_fault(target, kind, value if value == value else None, for_s or None, who)


def _set(desk: Desk, text: str, who: str) -> "Future[None]":
    try:
        written = json.loads(text)
    except (ValueError, RecursionError):
        written = None
    if not isinstance(written, dict):
        raise InputError("The settings should be a JSON object.")
    return desk.set(written, who)


METHODS = {
    "Alarms/Acknowledge": Method(
        "Acknowledge an alarm, or all if the name is empty", {"Alarm": TEXT}, Desk.acknowledge
    ),
    "Alarms/Shelve": Method(
        "Shelve an alarm; for 0 s, take it off the shelf",
        {"Alarm": TEXT, "Seconds": NUMBER},
        Desk.shelve,
    ),
    "Campaign/Pause": Method("Pause the campaign, or go on", {"Paused": SWITCH}, Desk.pause),
    "Campaign/Skip": Method("End the present step", {}, Desk.skip),
    "Campaign/Answer": Method("Answer the prompt; false aborts", {"GoOn": SWITCH}, Desk.answer),
    "Run/Note": Method("Write in the event log", {"Text": TEXT}, Desk.note),
    "Run/Stop": Method("End the run, as Ctrl-C does", {}, Desk.stop),
    "Simulation/SetSpeed": Method(
        "Simulated seconds per second; infinity for full speed", {"Speed": NUMBER}, Desk.set_speed
    ),
    "Simulation/InjectFault": Method(
        "Begin a fault. Value is NaN for none; for 0 s, the fault stays",
        {"Target": TEXT, "Kind": TEXT, "Value": NUMBER, "Seconds": NUMBER},
        _inject,
    ),
    "Simulation/ClearFaults": Method("End every fault", {}, Desk.clear_faults),
    "Window/Set": Method("Change all these settings, or none", {"Json": TEXT}, _set),
    "Window/ListFiles": Method("The run folder's files", output=TEXT),
    "Window/ReadFile": Method(
        "A piece of one", {"Name": TEXT, "Offset": NUMBER}, output=ua.VariantType.ByteString
    ),
    "Window/ReadJournal": Method(
        "The journal's new rows",
        {"Segment": NUMBER, "AfterMicroseconds": NUMBER, "Events": NUMBER},
        output=TEXT,
    ),
}


def plain_value(given: ua.Variant | None, *kinds: ua.VariantType) -> Any:
    """None unless it is one of `kinds`. Any type of number will do for a number."""
    if given is None or given.is_array or isinstance(given.Value, list):
        return None
    if given.VariantType == ua.VariantType.Float and NUMBER in kinds:
        return float(f"{given.Value:.7g}")  # 20.1, not 20.100000381
    if ua.VariantType.SByte.value <= given.VariantType.value <= NUMBER.value:
        return float(given.Value) if NUMBER in kinds else None
    if given.VariantType not in kinds:
        return None
    return given.Value or "" if given.VariantType == TEXT else given.Value

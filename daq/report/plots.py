"""Which channels share a plot, and the data that the page's script draws."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.report.envelope import Envelope
from thermorig.daq.report.local_time import utc_offsets
from thermorig.daq.report.protocol import Step
from thermorig.daq.report.traces import is_state
from thermorig.daq.runs.reader import Run

_QUANTITIES = {
    "°C": "Temperature",
    "K": "Temperature difference",
    "W": "Power",
    "kW": "Power",
    "W/m²": "Power per area",
    "m³/h": "Flow",
    "kg/s": "Mass flow",
    "m/s": "Speed",
    "Pa": "Pressure",
    "V": "Voltage",
    "J": "Energy",
    "kJ": "Energy",
    "MJ": "Energy",
    "kWh": "Energy",
    "s": "Duration",
    "°": "Angle",
    "%": "Percentage",
    "": "No unit",
}
_SHOWN_BY_DEFAULT, _PANELS_BY_DEFAULT = 6, 4


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    is_lanes: bool
    shown: list[str]
    others: list[str]


def key_channels(run: Run, bench: Bench | None) -> list[str]:
    """The bench's choice, or else the first few of each unit; and the actuators."""
    channels = run.info["channels"]
    key = [name for name in (bench.key_channels if bench else ()) if name in channels]
    if not key:
        by_unit: dict[str | None, list[str]] = {}
        for name, channel in channels.items():
            if channel["kind"] in ("measured", "derived"):
                by_unit.setdefault(None if is_state(channel) else channel["unit"], []).append(name)
        groups = list(by_unit.values())[:_PANELS_BY_DEFAULT]
        key = [name for names in groups for name in names[:_SHOWN_BY_DEFAULT]]
    actuators = [name for name, c in channels.items() if c["kind"] == "actuator"]
    return list(dict.fromkeys(key + actuators))


def panels(channels: Mapping[str, Any], key: Sequence[str]) -> list[Panel]:
    """One for each unit and one for states. Those with a key channel come first."""
    groups: dict[str | None, list[str]] = {}
    for name in dict.fromkeys([*key, *channels]):
        unit = None if is_state(channels[name]) else channels[name]["unit"]
        groups.setdefault(unit, []).append(name)
    found = [
        Panel(
            _title(unit),
            unit or "",
            unit is None,
            [name for name in names if name in key],
            [name for name in names if name not in key],
        )
        for unit, names in groups.items()
    ]
    return sorted(found, key=lambda panel: (not panel.shown, panel.is_lanes))


def _title(unit: str | None) -> str:
    if unit is None:
        return "States"
    return ", ".join(filter(None, (_QUANTITIES.get(unit), unit)))


def plot_data(run: Run, traces: Mapping[str, Envelope], steps: Sequence[Step]) -> dict[str, Any]:
    if run.span is None:
        return {}
    start, end = run.span
    span_s = (end - start).total_seconds()
    tick_s = 0.001
    while span_s / tick_s >= 2**32:
        tick_s *= 10
    largest = np.finfo("<f4").max
    channels = [
        {
            "name": name,
            "states": run.info["channels"][name].get("states") or ["off", "on"],
            "isHeld": run.info["channels"][name]["kind"] == "parameter",
            "times": _packed(np.round(trace.times_s.clip(0) / tick_s).astype("<u4")),
            "values": _packed(trace.values.clip(-largest, largest).astype("<f4")),
        }
        for name, trace in traces.items()
    ]
    return {
        "start": start.timestamp(),
        "span": span_s or run.info["scan_period"],
        "tick": tick_s,
        "offsets": utc_offsets(start, end, ZoneInfo(run.info["timezone"])),
        "steps": [
            [step.name, (step.start - start).total_seconds(), (step.end - start).total_seconds()]
            for step in steps
            if not step.is_group and step.end > step.start
        ],
        "channels": channels,
    }


def _packed(array: Any) -> str:
    return base64.b64encode(array.tobytes()).decode("ascii")

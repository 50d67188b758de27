"""What the window reads from a run folder as it opens it. Not for the UI thread."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from thermorig.control.desk.status import ActuatorStatus, AlarmStatus, Reading, Status
from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.schema import PRIORITIES
from thermorig.daq.errors import InputError
from thermorig.daq.results.declarations import Result
from thermorig.daq.runs.definition import load_definition
from thermorig.daq.runs.manifest import read_manifest
from thermorig.daq.runs.reader import Run, open_run


@dataclass(frozen=True)
class OpenedRun:
    folder: Path
    info: Mapping[str, Any]
    zone: ZoneInfo
    started_at: float
    channels: Mapping[str, Variable]
    bench: Bench | None
    """None for a run without a bench file, or with one that can't be read."""
    results: Mapping[str, Result]
    problem: str
    """Why the bench file can't be read."""
    is_copy: bool
    """The folder mirrors one on another machine, and goes when the window lets go of it."""

    @property
    def revisions(self) -> int:
        return len(self.info.get("revisions", ()))


def open_folder(folder: Path, *, is_copy: bool) -> OpenedRun:
    info = read_manifest(folder)
    results: Mapping[str, Result] = {}
    bench, problem = None, ""
    try:
        if (folder / BENCH_FILE).is_file():
            bench, results = load_definition(folder, info)
    except InputError as error:
        problem = str(error)
    channels = recorded_variables(info["channels"])
    zone, start = ZoneInfo(info["timezone"]), datetime.fromisoformat(info["start"])
    return OpenedRun(
        folder, info, zone, start.timestamp(), channels, bench, results, problem, is_copy
    )


def recorded_variables(channels: Mapping[str, Any]) -> dict[str, Variable]:
    """From `run.json`, since an imported run has no bench file."""
    return {
        name: Variable(
            name,
            slot,
            told["kind"],
            told["unit"],
            told.get("description", ""),
            bool(told.get("digital")),
            tuple(told.get("states", ())),
        )
        for slot, (name, told) in enumerate(channels.items())
    }


def last_status(opened: OpenedRun) -> Status:
    """How things stood at the last scan of a run that is not being served."""
    run = open_run(opened.folder)
    readings = _last_readings(run)
    scan_time = run.span[1].timestamp() if run.span else None
    values = {name: reading.value for name, reading in readings.items()}
    kinds = {name: variable.kind for name, variable in opened.channels.items()}
    return Status(
        state=run.info["status"],
        now=scan_time or opened.started_at,
        scan_time=scan_time,
        readings=readings,
        polled={},
        settings={n: v for n, v in values.items() if kinds[n] in ("parameter", "mode")},
        actuators={
            name: ActuatorStatus(value, values.get(f"{name}_manual") == 1, False, "")
            for name, value in values.items()
            if kinds[name] == "actuator"
        },
        alarms=_standing_alarms(run),
        campaign=None,
        events=len(run.events),
        speed=None,
        faults=[],
    )


def _last_readings(run: Run) -> dict[str, Reading]:
    if run.span is None:
        return {}
    names, last = list(run.info["channels"]), run.span[1]
    values = run.read(names, last).iloc[-1]
    qualities = run.read(names, last, part="quality").reindex(columns=names)
    quality = {
        name: str(column.iloc[-1]) if len(column) else "unknown"
        for name, column in qualities.items()
    }
    raw = {
        name: column.iloc[-1]
        for name, column in run.read(None, last, part="raw").items()
        if len(column)
    }
    good_at = dict.fromkeys(names, last.timestamp())
    if bad := [name for name in names if quality[name] != "good"]:
        good_at |= dict.fromkeys(bad, math.nan)
        for chunk in run.chunks(bad):
            times = {name: chunk[name].dropna().index for name in bad}
            good_at |= {name: index[-1].timestamp() for name, index in times.items() if len(index)}
    return {
        name: Reading(
            float(values[name]), quality[name], float(raw.get(name, math.nan)), good_at[name]
        )
        for name in names
    }


def _standing_alarms(run: Run) -> list[AlarmStatus]:
    raised_at, standing = {}, {}
    for event in run.events[run.events["kind"] == "alarm"].to_dict("records"):
        name, details, at = event["source"], json.loads(event["details"]), event["time"].timestamp()
        if details["change"] == "raised":
            raised_at[name] = at
        standing[name] = AlarmStatus(
            name,
            details["state"],
            event["new"] == 1,
            details["priority"],
            event["message"].partition(": ")[2],
            raised_at.get(name, at),
            None,
        )
    alarms = [alarm for alarm in standing.values() if alarm.state != "normal"]
    return sorted(alarms, key=lambda a: (not a.is_active, -PRIORITIES.index(a.priority)))

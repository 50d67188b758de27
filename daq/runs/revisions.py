"""A bench file edited in the middle of a run. Each revision is kept, with the time it began."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.segments import describe_columns, write_all_columns
from thermorig.daq.runs.writer import RunWriter

_MEANING = ("unit", "digital", "states")


def check_revision(info: Mapping[str, Any], bench: Bench) -> None:
    """A column must mean one thing from the first row to the last."""
    new, old = _described(info, bench)["channels"], info["channels"]
    problems = [
        f"{bench.path}: '{name}' would change its unit, states or kind. Give it a new name."
        for name in new
        if name in old and _meaning(new[name]) != _meaning(old[name])
    ]
    if bench.zone.key != info["timezone"]:
        problems.append(f"{bench.path}: timezone: a run keeps its own, {info['timezone']}.")
    if problems:
        raise InputError(*problems)


def revise(writer: RunWriter, bench: Bench, since: datetime) -> None:
    """It counts from when `run.json` names it."""
    info = writer.manifest
    new, earlier = _described(info, bench), info.get("revisions", [])
    folder = f"revisions/{len(earlier) + 1}"
    channels = dict(
        sorted((info["channels"] | new["channels"]).items(), key=lambda c: not _is_measured(c[1]))
    )
    kinds = {name: channel["kind"] for name, channel in channels.items()}
    write_all_columns(writer.folder, describe_columns(kinds, has_steps=info["has_steps"]))
    revision = {"since": since.isoformat(), "folder": folder, "calibrations": new["calibrations"]}
    files = {f"{folder}/{name}": content for name, content in bench_files(bench).items()}
    writer.keep(files, channels=channels, revisions=[*earlier, revision])


def _described(info: Mapping[str, Any], bench: Bench) -> dict[str, Any]:
    return describe_run(bench, datetime.fromisoformat(info["start"]), info["scan_period"])


def _is_measured(channel: Mapping[str, Any]) -> bool:
    return bool(channel["kind"] == "measured")


def _meaning(channel: Mapping[str, Any]) -> list[object]:
    return [_is_measured(channel), *map(channel.get, _MEANING)]

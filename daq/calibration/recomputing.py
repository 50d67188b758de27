"""A finished run, made again from its raw values with a new calibration."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.calibration.applying import calibrated, check_real
from thermorig.daq.calibration.copies import describe_copies
from thermorig.daq.calibration.file import read_calibration
from thermorig.daq.calibration.rederiving import Rederiver
from thermorig.daq.errors import InputError
from thermorig.daq.runs.definition import bench_files, load_definition
from thermorig.daq.runs.reader import Run, open_run
from thermorig.daq.runs.timeline import elapsed_s, stored_events
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan


def recompute(folder: Path, calibration_file: Path, out: Path) -> None:
    """Sensors that the file does not have keep the calibration they were recorded with."""
    run = open_run(folder)
    _check_can_recompute(run, out)
    info, calibration = run.info, read_calibration(calibration_file)
    bench = calibrated(load_definition(folder, info)[0], [calibration])
    if [variable.name for variable in bench.logged] != list(info["channels"]):
        raise InputError(f"{bench.path}: no longer has the channels of its run. Was it edited?")
    if not info["simulated"]:
        check_real(bench)
    manifest: dict[str, Any] = info | {
        "id": uuid4().hex,
        "status": "running",
        "calibrations": describe_copies(bench.text, bench.calibrations),
        "recomputed_from": folder.resolve().as_posix(),
        "recomputed_on": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    writer = create_run(out, manifest, _input_files(run) | bench_files(bench))
    rederiver = Rederiver(bench, calibration.sensors, writer.start, info["scan_period"])
    status = "crashed"
    try:
        for event in stored_events(run):
            writer.add_event(event)
        for scan in _scans(run):
            writer.add_scan(rederiver.redo(scan))
            if not writer.scans % 1024:
                writer.commit()
        status = info["status"]
    finally:
        writer.close(status)


def _check_can_recompute(run: Run, out: Path) -> None:
    folder = run.folder
    if run.info["status"] == "running":
        raise InputError(f"{folder}: has not ended. Recompute it once it has.")
    if "imported" in run.info:
        raise InputError(
            f"{folder}: was imported, so it has readings but no raw values to convert again. "
            "Correct them in a [derived] channel of the bench, and import the file again."
        )
    # Some channels are played as they were after calibration, and would be corrected twice.
    if (replayed := run.info.get("replay_of")) and not replayed["closed_loop"]:
        raise InputError(
            f"{folder}: is a replay, whose raw values are not the sensors' own. "
            f"Recompute the original, {replayed['run']}, and replay that."
        )
    if not (folder / BENCH_FILE).is_file():
        raise InputError(f"{folder}: has no {BENCH_FILE} to say how its raw values are converted.")
    if run.info.get("revisions"):
        raise InputError(f"{folder}: has several bench files, so it can't be recomputed.")
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out}: is in the original run, which stays as it is. Change --out.")
    for part in ("data", "quality", "raw"):
        for _ in run.chunks(None, part=part):
            pass
    if run.events is not None and run.damaged:
        raise InputError(f"{folder / run.damaged[0]}: is damaged, so the run can't be recomputed.")


def _input_files(run: Run) -> dict[str, bytes]:
    """Not reports and exports, which hold the old values."""
    folder = run.folder
    paths = [*folder.glob("*.toml"), *folder.glob("profiles/**/*")]
    if "weather" in run.info.get("simulation", {}):
        paths += folder.glob("weather.*")
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.is_file()}


def _scans(run: Run) -> Iterator[Scan]:
    names = list(run.info["channels"])
    parts = (run.chunks(None), run.chunks(names, part="quality"), run.chunks(None, part="raw"))
    for data, quality, raw in zip(*parts, strict=True):
        rows = (
            data[names].to_numpy(float),
            np.column_stack([quality[name].cat.codes for name in names]).astype(np.uint8),
            raw.to_numpy(float),
            data["step"] if "step" in data else [""] * len(data),
        )
        yield from map(Scan, elapsed_s(run, data.index).tolist(), *rows)

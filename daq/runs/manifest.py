"""`run.json`: what a run is, and how it stands."""

import json
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

from thermorig.daq.bench.model import Bench
from thermorig.daq.calibration.copies import describe_copies
from thermorig.daq.errors import InputError
from thermorig.daq.files.text import read_text, replace_file

FORMAT = 1
MANIFEST = "run.json"


def describe_run(bench: Bench, start: datetime, scan_period_s: float) -> dict[str, Any]:
    libraries = ("thermorig", "numpy", "pyarrow", "pymodbus", "pyvisa", "pyvisa-py")
    return {
        "format": FORMAT,
        "id": uuid4().hex,
        "status": "running",
        "simulated": False,
        "has_steps": False,
        "bench": bench.name,
        "title": bench.title or bench.name,
        "start": start.astimezone(UTC).isoformat(),
        "timezone": bench.zone.key,
        "scan_period": scan_period_s,
        "versions": {"python": platform.python_version(), **{n: version(n) for n in libraries}},
        "calibrations": describe_copies(bench.text, bench.calibrations),
        "channels": {
            v.name: {"kind": v.kind, "unit": v.unit, "description": v.description}
            | ({"digital": True} if v.is_condition else {})
            | ({"states": list(v.choices)} if v.choices else {})
            for v in bench.logged
        },
    }


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    text = json.dumps(manifest, indent=2, ensure_ascii=False, default=str) + "\n"
    replace_file(folder / MANIFEST, text.encode("utf-8", "replace"))


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder}: is not a run: {cause}.")
    try:
        manifest: dict[str, Any] = json.loads(read_text(path, 50_000_000))
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged. pandas.read_parquet still reads data/.") from None
    if newer:
        raise InputError(f"{path}: has format {manifest['format']}. Upgrade thermorig to read it.")
    return manifest

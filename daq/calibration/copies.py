"""Copies of calibration files that travel with their bench file, to a run or another folder."""

import json
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermorig.daq.calibration.file import Calibration, read_calibrations
from thermorig.daq.errors import InputError
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import key_lines

FOLDER = "calibrations"
_TAKEN = ("bench.toml", "campaign.toml", "faults.toml")


def with_copies(
    bench_text: str, calibrations: Sequence[Calibration]
) -> tuple[str, dict[str, bytes]]:
    """The bench file, pointing at the copies; and those, by their path from its new folder."""
    if not calibrations:
        return bench_text, {}
    written = _named_in(bench_text)
    copies: dict[str, bytes] = {}
    for index, calibration in enumerate(calibrations):
        name = written[index] if index < len(written) else ""
        stays = re.fullmatch(rf"({FOLDER}/)?\w[\w .-]*\.toml", name) and name.lower() not in _TAKEN
        stem, count = calibration.document.path.stem, 1
        name = name if stays else f"{FOLDER}/{stem}.toml"
        while name.lower() in map(str.lower, copies):
            name = f"{FOLDER}/{stem}-{(count := count + 1)}.toml"
        copies[name] = calibration.document.text.encode()
    return bench_text if list(copies) == written else _pointing(bench_text, list(copies)), copies


def calibration_files(bench_file: Path, new_name: str) -> dict[str, bytes]:
    """What to write over a plain copy of a bench, which need not be free of mistakes."""
    try:
        document = Document(bench_file)
    except InputError:
        return {}
    text, copies = with_copies(document.text, read_calibrations(document, _named_in(document.text)))
    return copies if text == document.text else {**copies, new_name: text.encode()}


def describe_copies(bench_text: str, calibrations: Sequence[Calibration]) -> list[dict[str, Any]]:
    """For a run's `run.json`."""
    return [
        {"file": name, "original": each.document.path.resolve().as_posix()}
        | {key: value for key, value in each.heading if key not in ("format", "sensors")}
        | {"date": each.heading.date.isoformat(), "sensors": list(each.sensors)}
        for name, each in zip(with_copies(bench_text, calibrations)[1], calibrations, strict=True)
    ]


def _named_in(bench_text: str) -> list[str]:
    written = tomllib.loads(bench_text).get("calibration", [])
    return [str(name) for name in (written if isinstance(written, list) else [written])]


def _pointing(bench_text: str, names: list[str]) -> str:
    lines = bench_text.split("\n")
    first = end = 0
    if number := key_lines(bench_text).get(("calibration",)):
        first = number - 1
        for end in range(number, len(lines) + 1):  # a list may take several lines
            with suppress(tomllib.TOMLDecodeError):
                tomllib.loads("\n".join(lines[first:end]))
                break
    lines[first:end] = [f"calibration = {json.dumps(names, ensure_ascii=False)}"]
    return "\n".join(lines)

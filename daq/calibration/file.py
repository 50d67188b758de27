"""The calibration file: what it holds, and reading it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.document import Document, Table, Unit

FORMAT = 1
HIGHEST_DEGREE = 3


def _not_falling(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("should be [lowest, highest].")
    return ends


def _not_flat(polynomial: tuple[float, ...]) -> tuple[float, ...]:
    if not any(polynomial[1:]):
        raise ValueError("would make every reading the same. For an offset, write [0.2, 1].")
    return polynomial


class Heading(Table):
    date: Date
    simulated: bool = False
    source: str = ""
    verification: str = ""
    unit: Unit = ""
    reference: str = "reference"
    reference_uncertainty: float = Field(0.0, ge=0)


class SensorCalibration(Table):
    polynomial: Annotated[tuple[float, ...], AfterValidator(_not_flat)]
    """From the reading to the true value, lowest power first."""
    range: Annotated[tuple[float, float], AfterValidator(_not_falling)]
    uncertainty: float = Field(gt=0)
    errors: tuple[tuple[float, float], ...] = ()
    """Each verified level, and the largest error left there."""


class _File(Heading):
    format: Literal[1]
    sensors: dict[str, Any]


@dataclass(frozen=True)
class Calibration:
    document: Document
    heading: Heading
    sensors: Mapping[str, SensorCalibration]


def read_calibration(path: Path) -> Calibration:
    document = Document(path)
    if isinstance(written := document.data.get("format"), int) and written > FORMAT:
        document.problem(("format",), f"is {written}. Upgrade thermorig to read it.")
        document.raise_problems()
    if not document.data.get("sensors") and "sensor" not in document.data:
        raise InputError(f"{path}:1: has no [sensors.NAME] table. Is it a calibration file?")
    top = document.table(_File, document.data)
    sensors = document.tables(SensorCalibration, top.sensors if top else {}, "sensors")
    document.raise_problems()
    assert top is not None
    return Calibration(document, top, sensors)


def read_calibrations(bench_file: Document, written: Sequence[str]) -> list[Calibration]:
    """Those that a bench file names. One that is not there is a problem of the bench file."""
    paths = [bench_file.path.parent / name.replace("\\", "/") for name in written]
    for index, path in enumerate(paths):
        if not path.is_file():
            near = [other.name for other in path.parent.glob("*.toml") if other != bench_file.path]
            fix = likely_fix(path.name, near) if near else " Give its path from this file's folder."
            bench_file.problem(("calibration", index), f"there is no file {path}.{fix}")
    bench_file.raise_problems()
    return [read_calibration(path) for path in paths]

"""Writes a calibration file that explains itself."""

import json
import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from thermorig.daq.calibration.file import FORMAT, Heading, SensorCalibration
from thermorig.daq.errors import InputError

_GUIDE = """\
# Written by `thermorig calibrate`. Name it at the top of the bench file: calibration = "THIS.toml"
#   polynomial   true value = c0 + c1·reading + c2·reading² …
#   uncertainty  the largest error left inside `range`, apart from the reference's own
#   errors       [level, largest error left there], corrected reading less reference
"""


def write_calibration(
    path: Path | None, heading: Heading, sensors: Mapping[str, SensorCalibration]
) -> Path:
    """Without a path, under the first free name that has its date."""
    if path is None:
        stem = f"calibration-{heading.date}{'-simulated' * heading.simulated}"
        names = (Path(f"{stem}{f'-{n}' * (n > 1)}.toml") for n in count(1))
        path = next(name for name in names if not name.exists())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(_text(heading, sensors).encode("utf-8", "replace"))
    except OSError as error:
        cause = f"can't be written: {error.strerror}"
        if path.exists():
            cause = "already exists, and a calibration is never overwritten"
        raise InputError(f"{path}: {cause}. Choose another --out.") from None
    return path


def _text(heading: Heading, sensors: Mapping[str, SensorCalibration]) -> str:
    warning = "  # made from simulated data: refused on real hardware" * heading.simulated
    unknown = "  # not given, so not counted" * (not heading.reference_uncertainty)
    lines = [
        _GUIDE,
        f"format = {FORMAT}",
        f"date = {heading.date}",
        f"simulated = {json.dumps(heading.simulated)}{warning}",
        *(
            f"{key} = {_quoted(getattr(heading, key))}"
            for key in ("source", "verification", "unit", "reference")
        ),
        f"reference_uncertainty = {heading.reference_uncertainty!r}{unknown}",
    ]
    for name, sensor in sensors.items():
        lines += [
            "",
            f"[sensors.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _quoted(name)}]",
            f"polynomial = {_toml_array(sensor.polynomial)}",
            f"range = {_toml_array(sensor.range)}",
            f"uncertainty = {sensor.uncertainty!r}",
            f"errors = [{', '.join(map(_toml_array, sensor.errors))}]",
        ]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(text.replace("\x7f", ""), ensure_ascii=False)


def _toml_array(numbers: Iterable[float]) -> str:
    return json.dumps(list(numbers))

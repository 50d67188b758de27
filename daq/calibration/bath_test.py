"""The plateaus of a bath test, from a run or from a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from fnmatch import fnmatchcase
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.calibration.bath_table import read_columns
from thermorig.daq.calibration.plateaus import FEWEST_ROWS, Rows, logged_plateaus, tabled_plateaus
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files.delimited import read_delimited
from thermorig.daq.runs.definition import load_definition
from thermorig.daq.runs.reader import Run, open_run
from thermorig.daq.sensors.conversion import IDENTITY
from thermorig.daq.sensors.converter import Floats
from thermorig.daq.units import factor, split_quantity

_BAND_K, _BAND_OF_SPAN = 0.1, 0.005
_NOT_A_SENSOR = re.compile(r"(?i)(time(stamp)?|date|elapsed|scan|step|plateau|pass|.*set ?point)")


@dataclass(frozen=True)
class Search:
    reference: str
    patterns: Sequence[str] = ()
    """Of the sensors. With none, all that share the reference's unit."""
    steady: str | None = None
    """How far the reference may move on a plateau."""
    hold_s: float = 300.0


@dataclass(frozen=True)
class Plateau:
    reference: Floats
    readings: Mapping[str, Floats]
    """Row for row with the reference, without any calibration. NaN where there is none."""

    @property
    def level(self) -> float:
        return float(f"{self.reference.mean():.5g}")


@dataclass(frozen=True)
class BathTest:
    path: Path
    date: date
    simulated: bool
    reference: str
    unit: str
    plateaus: list[Plateau]
    """In the order made. There are at least two."""
    reference_uncertainty: float = 0.0
    """By the run's bench."""

    def difference(self, option: str, written: str | None) -> float | None:
        return None if written is None else _difference(option, written, self.unit)


def read_bath_test(path: Path, search: Search) -> BathTest:
    return _from_run(open_run(path), search) if path.is_dir() else _from_table(path, search)


def _from_table(path: Path, search: Search) -> BathTest:
    table = read_delimited(path)
    reference, columns, units = read_columns(path, table, search.reference)
    unit = units[reference]
    alike = [n for n in columns if n != reference and (not unit or units[n] in (unit, ""))]
    if not search.patterns:
        alike = [name for name in alike if not _NOT_A_SENSOR.fullmatch(name)]
    names = _choose(path, alike, search, unit)
    if not unit and len(stated := {units[name] for name in names} - {""}) == 1:
        unit = stated.pop()
    band = _band(search, columns[reference], unit)
    found = tabled_plateaus(columns[reference], band)
    plateaus = _cut(path, found, columns[reference], {name: columns[name] for name in names}, band)
    simulated = "simulated" in table.preamble.lower()
    return BathTest(
        path, datetime.now(UTC).astimezone().date(), simulated, reference, unit, plateaus
    )


def _from_run(run: Run, search: Search) -> BathTest:
    path, info, reference = run.folder, run.info, search.reference
    if reference not in run.units:
        fix = likely_fix(reference, run.units)
        raise InputError(f"--reference: {path} has no channel '{reference}'.{fix}")
    unit = run.units[reference]
    alike = [
        name
        for name, channel in info["channels"].items()
        if (channel["kind"], channel["unit"]) == ("measured", unit)
        and name != reference
        and not channel.get("digital")
    ]
    names = _choose(path, alike, search, unit)
    frame = run.read([reference, *names])
    columns = {name: frame[name].to_numpy(float, copy=True) for name in (reference, *names)}
    levels = columns.pop(reference)
    # The sensors may not be in the bath until the operator has said so.
    levels[_awaiting_operator(run, frame.index.to_numpy("datetime64[us]"))] = np.nan
    bench = load_definition(path, info)[0] if (path / BENCH_FILE).exists() else None
    for name, channel in bench.channels.items() if bench else ():
        if name in columns:
            columns[name] = _uncorrected(columns[name], channel.conversion.calibration)

    band = _band(search, levels, unit)
    hold_rows = max(FEWEST_ROWS, round(search.hold_s / info["scan_period"]))
    plateaus = _cut(path, logged_plateaus(levels, band, hold_rows), levels, columns, band)
    reached = np.array([plateau.level for plateau in plateaus])
    sources = [s for s in bench.errors if reference in s.variables] if bench else []
    limit = float(np.max(sum(source.limit_at(reached) for source in sources)))
    day = datetime.fromisoformat(info["start"]).astimezone(ZoneInfo(info["timezone"])).date()
    return BathTest(path, day, info["simulated"], reference, unit, plateaus, float(f"{limit:.3g}"))


def _awaiting_operator(run: Run, times: NDArray[np.datetime64]) -> Rows:
    waiting = np.zeros(len(times), dtype=bool)
    prompts = run.events[run.events["kind"] == "prompt"]
    stamps = prompts["time"].to_numpy("datetime64[us]")
    for stamp, message in zip(stamps, prompts["message"], strict=True):
        waiting[times >= stamp] = message.startswith("Question")
    return np.flatnonzero(waiting)


def _uncorrected(values: Floats, calibration: tuple[float, ...]) -> Floats:
    """What the sensor read before this calibration, by Newton's method."""
    if calibration == IDENTITY:
        return values
    curve, readings = Polynomial(calibration), values
    for _ in range(20):
        readings = readings - (curve(readings) - values) / curve.deriv()(readings)
    return np.where(np.isclose(curve(readings), values), readings, np.nan)


def _choose(path: Path, alike: list[str], search: Search, unit: str) -> list[str]:
    kind = f"sensor in {unit}" if unit else "sensor"
    chosen: set[str] = set()
    for pattern in search.patterns:
        if not (matches := [n for n in alike if n == pattern or fnmatchcase(n, pattern)]):
            fix = likely_fix(pattern, alike)
            raise InputError(f"--channels: {path} has no {kind} like '{pattern}'.{fix}")
        chosen.update(matches)
    if not alike:
        raise InputError(f"{path}: has no {kind} beside the reference.")
    return [name for name in alike if name in chosen or not chosen]


def _difference(option: str, written: str, unit: str) -> float:
    try:
        number, given = split_quantity(written)
        number *= factor(given, unit) if given and unit else 1.0
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if number < 0 or given == "%" != unit:
        raise InputError(f"{option}: '{written}' should be a difference, such as 0.2.")
    return number


def _band(search: Search, reference: Floats, unit: str) -> float:
    if search.steady is not None:
        return _difference("--steady", search.steady, unit)
    known = reference[~np.isnan(reference)]
    if unit in ("°C", "K") or not known.size:
        return _BAND_K
    return _BAND_OF_SPAN * float(np.ptp(known))


def _cut(
    path: Path, found: list[Rows], reference: Floats, columns: Mapping[str, Floats], band: float
) -> list[Plateau]:
    if len(found) < 2:
        raise InputError(
            f"{path}: the reference stays within {band:.3g} on {len(found)} plateau(s), and at "
            "least 2 are needed. Check --reference, or change --steady or --hold."
        )
    return [
        Plateau(reference[rows], {name: column[rows] for name, column in columns.items()})
        for rows in found
    ]

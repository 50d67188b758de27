"""Fits each sensor to the reference, and verifies it on readings that the fit has not seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.polynomial import Polynomial

from thermorig.daq.calibration.bath_test import BathTest, Plateau
from thermorig.daq.calibration.file import Heading, SensorCalibration
from thermorig.daq.errors import InputError
from thermorig.daq.sensors.conversion import IDENTITY
from thermorig.daq.sensors.converter import Floats

_GAINS = (0.5, 2.0)
"""Outside these, a sensor was not in the bath, or needs mending rather than calibrating."""
_SAME_LEVEL = 0.05
"""Of the span: plateaus this close pin down one point of a curve, not two."""
_SMALLEST_UNCERTAINTY = 1e-9


@dataclass
class Outcome:
    heading: Heading
    fitted: list[Plateau]
    verified: list[Plateau]
    sensors: dict[str, SensorCalibration] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why, by sensor."""
    out_of_tolerance: list[str] = field(default_factory=list)
    """At every plateau. They are kept, with the uncertainty that they really have."""


@dataclass(frozen=True)
class _Point:
    """One sensor's readings on one plateau."""

    level: float
    reference: Floats
    readings: Floats

    def errors(self, polynomial: Sequence[float]) -> Floats:
        corrected: Floats = Polynomial(polynomial)(self.readings)
        return corrected - self.reference

    def largest_error(self, polynomial: Sequence[float]) -> float:
        return float(max(self.errors(polynomial), key=abs))


class _UnusableError(Exception):
    """Why one sensor can't be calibrated."""


def calibrate(
    test: BathTest,
    degree: int,
    check: BathTest | None = None,
    tolerance: float | None = None,
    reference_uncertainty: float | None = None,
) -> Outcome:
    """Degree 0 corrects nothing, and only verifies."""
    fitted, verified, method = _share_plateaus(test, check, degree)
    tests = [test, check] if check else [test]
    if reference_uncertainty is None:
        reference_uncertainty = max(each.reference_uncertainty for each in tests)
    heading = Heading(
        date=test.date,
        simulated=any(each.simulated for each in tests),
        source=test.path.as_posix(),
        verification=method,
        unit=test.unit or tests[-1].unit,
        reference=test.reference,
        reference_uncertainty=reference_uncertainty,
    )
    outcome = Outcome(heading, fitted, verified or fitted)
    for name in test.plateaus[0].readings:
        try:
            polynomial, errors = _fit_and_verify(name, fitted, verified, degree)
        except _UnusableError as why:
            outcome.left_out[name] = str(why)
            continue
        held = _within(errors, math.inf if tolerance is None else tolerance)
        if not held:
            outcome.out_of_tolerance.append(name)
            held = errors
        outcome.sensors[name] = SensorCalibration(
            polynomial=polynomial,
            range=(held[0][0], held[-1][0]),
            uncertainty=max(_SMALLEST_UNCERTAINTY, *(abs(error) for _, error in held)),
            errors=tuple(errors),
        )
    if not outcome.sensors:
        raise InputError(*(f"{test.path}: {n}: {why}." for n, why in outcome.left_out.items()))
    return outcome


def _share_plateaus(
    test: BathTest, check: BathTest | None, degree: int
) -> tuple[list[Plateau], list[Plateau], str]:
    """Those to fit on, those kept to verify on, and that choice in words."""
    plateaus = test.plateaus
    if check and check.path.resolve() == test.path.resolve():
        raise InputError("--verify: a fit can't be verified on its own data. Drop --verify.")
    if check and check.unit and test.unit and check.unit != test.unit:
        raise InputError(f"--verify: {check.path} is in {check.unit}, not in {test.unit}.")
    if not degree:
        return [], [*plateaus, *(check.plateaus if check else ())], "no fit: as the sensors read"
    if check:
        return plateaus, check.plateaus, f"separate test: {check.path.as_posix()}"
    levels = np.array([plateau.level for plateau in plateaus])
    span = np.ptp(levels)
    # The first pass is over once it has been to both ends.
    end = 1 + max(
        int(np.argmax(np.abs(levels - extreme) <= _SAME_LEVEL * span))
        for extreme in (levels.min(), levels.max())
    )
    if _distinct(levels[:end]) > degree and end < len(levels) and np.ptp(levels[end:]) >= span / 2:
        return plateaus[:end], plateaus[end:], "second pass"
    return plateaus, [], "leave-one-plateau-out"


def _fit_and_verify(
    name: str, fitted: list[Plateau], verified: list[Plateau], degree: int
) -> tuple[tuple[float, ...], list[tuple[float, float]]]:
    """Its polynomial, and the largest error left at each level, from the lowest up."""
    points, checks = _points(name, fitted), _points(name, verified)
    _check_follows(points if degree else checks)
    polynomial = _fit(points, degree) if degree else IDENTITY
    if not verified:
        if _distinct([point.level for point in points]) < degree + 2:
            raise _UnusableError(
                f"needs {degree + 2} levels to fit and verify degree {degree}. "
                "Add --verify, or lower --degree"
            )
        errors = [
            (point.level, point.largest_error(_fit([p for p in points if p is not point], degree)))
            for point in points
        ]
    elif not checks:
        raise _UnusableError("has no reading in the verification")
    else:
        errors = [(point.level, point.largest_error(polynomial)) for point in checks]
        # A verification may step over a place where the fit is known to be worse.
        levels, worst = [p.level for p in checks], max(abs(error) for _, error in errors)
        errors += [
            (point.level, miss)
            for point in points
            if min(levels) < point.level < max(levels)
            and abs(miss := float(point.errors(polynomial).mean())) > worst
        ]
    by_level = groupby(sorted(errors), key=lambda entry: entry[0])
    return polynomial, [(at, _rounded(max((e for _, e in same), key=abs))) for at, same in by_level]


def _points(name: str, plateaus: list[Plateau]) -> list[_Point]:
    points = []
    for plateau in plateaus:
        readings = plateau.readings.get(name, np.empty(0))
        if (known := ~np.isnan(readings)).any():
            points.append(_Point(plateau.level, plateau.reference[known], readings[known]))
    return points


def _check_follows(points: list[_Point]) -> None:
    if len({point.level for point in points}) < 2:
        raise _UnusableError("has readings on fewer than 2 plateaus")
    gain = np.polyfit([p.level for p in points], [p.readings.mean() for p in points], 1)[0]
    if not _GAINS[0] < gain < _GAINS[1]:
        raise _UnusableError(f"does not follow the reference: it moves {gain:.2f} times as much")


def _fit(points: list[_Point], degree: int) -> tuple[float, ...]:
    """On the means, so that a long plateau counts for no more than a short one."""
    readings = [float(point.readings.mean()) for point in points]
    if _distinct(readings) <= degree:
        raise _UnusableError(f"needs {degree + 1} levels to fit degree {degree}. Lower --degree")
    curve = Polynomial.fit(readings, [point.reference.mean() for point in points], degree)
    return tuple(float(f"{coefficient:.10g}") for coefficient in curve.convert().coef)


def _distinct(levels: Sequence[float] | Floats) -> int:
    count, last = 0, -math.inf
    for level in sorted(levels):
        if level - last > _SAME_LEVEL * np.ptp(levels):
            count, last = count + 1, level
    return count


def _within(errors: list[tuple[float, float]], tolerance: float) -> list[tuple[float, float]]:
    """The widest unbroken stretch of levels that meet it."""
    stretches = groupby(errors, key=lambda entry: abs(entry[1]) <= tolerance)
    good = [list(stretch) for is_met, stretch in stretches if is_met]
    return max(good, key=lambda stretch: stretch[-1][0] - stretch[0][0], default=[])


def _rounded(error: float) -> float:
    return float(f"{round(error, 9):.3g}") + 0.0

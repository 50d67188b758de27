"""Puts calibrations into a bench: its conversions, and the errors that remain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from thermorig.daq.bench.model import Bench
from thermorig.daq.calibration.file import Calibration, SensorCalibration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.sensors.accuracy import ErrorSource


def calibrated(bench: Bench, added: Sequence[Calibration]) -> Bench:
    """For each sensor the last that has it wins: a calibration replaces another, never adds."""
    for calibration in added:
        _check_fits(bench, calibration)
    calibrations = (*bench.calibrations, *added)
    chosen = {name: each for each in calibrations for name in each.sensors}
    channels = dict(bench.channels)
    errors = [s for s in bench.declared_errors if chosen.keys().isdisjoint(s.variables)]
    for name, calibration in chosen.items():
        sensor, channel = calibration.sensors[name], channels[name]
        conversion = replace(channel.conversion, calibration=sensor.polynomial)
        channels[name] = replace(channel, conversion=conversion)
        declared = tuple(source for source in bench.declared_errors if name in source.variables)
        limits = _Limits(sensor, declared)
        errors.append(ErrorSource(name, (name,), sensor.uncertainty, limits=limits))
    errors += _reference_errors(bench, chosen)
    return replace(bench, channels=channels, errors=tuple(errors), calibrations=calibrations)


def check_real(bench: Bench) -> None:
    """For a bench whose readings are real."""
    for calibration in bench.calibrations:
        if calibration.heading.simulated:
            raise InputError(
                f"{calibration.document.path}: was made from simulated data, so it can't correct "
                "real sensors. Calibrate them on the rig, or do without this file."
            )


def _check_fits(bench: Bench, calibration: Calibration) -> None:
    document, unit = calibration.document, calibration.heading.unit
    for name in calibration.sensors:
        place = ("sensors", name)
        if name not in bench.channels:
            fix = likely_fix(name, bench.channels)
            document.problem(place, f"{bench.path} has no sensor of this name.{fix}")
        elif bench.variables[name].is_condition:
            document.problem(place, "is digital, so it can't be calibrated. Remove this table.")
        elif unit and unit != (own := bench.variables[name].unit):
            document.problem(place, f"reads in '{own}', but this calibration is in '{unit}'.")
    document.raise_problems()


def _reference_errors(bench: Bench, chosen: Mapping[str, Calibration]) -> list[ErrorSource]:
    """Every sensor inherits its reference's error, which cancels in their differences."""
    users: dict[tuple[str, str], dict[str, float]] = {}
    for name, calibration in chosen.items():
        if limit := calibration.heading.reference_uncertainty:
            probe = (calibration.heading.reference, bench.variables[name].unit)
            users.setdefault(probe, {})[name] = limit
    return [
        ErrorSource(f"calibration against {reference}", tuple(limits), max(limits.values()))
        for (reference, _), limits in users.items()
    ]


@dataclass(frozen=True)
class _Limits:
    """A calibrated sensor's largest error at each value."""

    sensor: SensorCalibration
    declared: tuple[ErrorSource, ...]

    def __call__(self, values: Any) -> Any:
        sensor, (low, high) = self.sensor, self.sensor.range
        known = [*sensor.errors, (low, sensor.uncertainty), (high, sensor.uncertainty)]
        levels, errors = np.array(sorted((level, abs(error)) for level, error in known)).T
        # Between two plateaus, the worse of them; past the last, that one.
        above = np.searchsorted(levels, values, "left").clip(0, len(levels) - 1)
        below = (np.searchsorted(levels, values, "right") - 1).clip(0)
        found = np.maximum(errors[below], errors[above])
        # Nothing has checked a curve's bend past the last plateau.
        curve, edge = Polynomial(sensor.polynomial), np.clip(values, levels[0], levels[-1])
        bend = np.abs(curve(values) - curve(edge) - curve.deriv()(edge) * (values - edge))
        declared = sum(source.limit_at(values) for source in self.declared)
        outside = np.maximum(np.maximum(found + bend, declared), sensor.uncertainty)
        return np.where((values >= low) & (values <= high), sensor.uncertainty, outside)

"""Least squares between a record and the physics, and how far to trust the answer."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import t as student

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.fit.commands import recorded_commands
from thermorig.lab.fit.drive import Drive
from thermorig.lab.fit.unknowns import Unknown, choose_channels, choose_unknowns
from thermorig.lab.fit.weighing import BLOCKS, Weights, inverse_information, sensor_deviation
from thermorig.lab.replay.record import Record
from thermorig.lab.replay.surroundings import read_surroundings
from thermorig.lab.request import split_settings
from thermorig.sim_hardware.models.model import Series

_MOST_ROWS = 4000
# In units of an unknown's scale. The step is wide, to see past the kinks of a melting curve.
_STEP, _CLOSE_ENOUGH, _FLAT = 2e-3, 5e-4, 1e-6
_MOST_ITERATIONS = 25
_ALIKE = 0.98
_POOR_FIT = 3.0
"""Times a sensor's own uncertainty."""


@dataclass(frozen=True)
class Estimate:
    unit: str
    start: float
    value: float
    uncertainty: float | None
    """Half the 95 % interval. None where the record says nothing of it."""


@dataclass(frozen=True)
class Fit:
    estimates: dict[str, Estimate]
    channels: dict[str, dict[str, float | str]]
    """For each: its unit, its RMSE before and after, and its bias after."""
    warnings: list[str]
    has_converged: bool


def fit_model(
    record: Record,
    bench: Bench,
    names: Sequence[str],
    written: Mapping[str, object],
    channels: Sequence[str] = (),
    tell: Callable[[str], None] = lambda line: None,
) -> Fit:
    """`written` settings are where the named ones start, and where the others stay."""
    others, given = split_settings(written)
    if others:
        raise InputError(f"{min(others)}: a fit takes the recorded commands. Only sim.NAME is set.")
    return _Problem(record, bench, names, given, channels, tell).solve()


class _Problem:
    """A point `x` holds each unknown as 1 plus its change in units of its scale."""

    def __init__(
        self,
        record: Record,
        bench: Bench,
        names: Sequence[str],
        given: Mapping[str, object],
        channels: Sequence[str],
        tell: Callable[[str], None],
    ) -> None:
        self._bench, self._tell = bench, tell
        self._around = around = read_surroundings(record, bench, given)
        self._unknowns = unknowns = choose_unknowns(bench, around, names)
        self._channels = choose_channels(record, bench, around, channels)
        commands, notes = recorded_commands(record, bench)
        self._warnings = [*around.notes, *notes]
        measured = np.column_stack([record.values(name) for name in self._channels])
        is_read = ~np.isnan(measured)
        rows = np.flatnonzero(is_read.any(axis=1))
        # Evenly thinned, but no channel may lose all its readings.
        rows = np.union1d(rows[:: -(-len(rows) // _MOST_ROWS)], is_read.argmax(axis=0))
        self._measured = measured[rows]
        self._drive = Drive(record, bench, commands, self._channels, record.times_s[rows])
        columns = zip(self._channels, self._measured.T, strict=True)
        self._offsets = np.array([np.nanmean(sensor_deviation(bench, [n], c)) for n, c in columns])
        self._starts, self._scales, self._lows, self._highs = np.array(
            [(each.start, each.scale, each.low, each.high) for each in unknowns]
        ).T
        self._simulated: dict[bytes, Floats] = {}

    def solve(self) -> Fit:
        x = np.ones(len(self._unknowns))
        before = self._residuals(x)
        weights = Weights(self._measured, before, self._offsets)
        is_felt = np.linalg.norm(self._jacobian(x, weights, x > 0), axis=0) > _FLAT
        has_converged = True
        # The weights follow the residuals, so they are only right once the fit nearly is.
        for _ in range(2 if is_felt.any() else 0):
            x, has_converged = self._descend(x, weights, is_felt)
            weights = Weights(self._measured, self._residuals(x), self._offsets)
        after, spreads = self._residuals(x), np.full(len(x), np.inf)
        if is_felt.any():
            spreads[is_felt] = self._spreads(x, weights, is_felt)
        values = self._values(x)
        estimates = {
            each.name: self._judge(each, float(value), float(spread * each.scale))
            for each, value, spread in zip(self._unknowns, values, spreads, strict=True)
        }
        self._judge_residuals(after)
        if not has_converged:
            self._warnings.append("The fit did not converge. Fit fewer settings, or start nearer.")
        channels: dict[str, dict[str, float | str]] = {
            name: {
                "unit": self._bench.variables[name].unit,
                "rmse_before": float(_rms(before[:, place])),
                "rmse": float(_rms(after[:, place])),
                "bias": float(np.nanmean(after[:, place])),
            }
            for place, name in enumerate(self._channels)
        }
        return Fit(estimates, channels, self._warnings, has_converged)

    def _values(self, x: Floats) -> Floats:
        return np.asarray(np.clip(self._starts + (x - 1) * self._scales, self._lows, self._highs))

    def _settings(self, x: Floats) -> dict[str, object]:
        names = (each.name for each in self._unknowns)
        return self._around.settings | dict(zip(names, self._values(x).tolist(), strict=True))

    def _residuals(self, x: Floats) -> Floats:
        if (key := x.tobytes()) not in self._simulated:
            if len(self._simulated) > 2 * len(x) + 4:
                del self._simulated[next(iter(self._simulated))]
            self._simulated[key] = self._drive.simulate(self._settings(x), self._around.boundary)
        return self._simulated[key] - self._measured

    def _jacobian(self, x: Floats, weights: Weights, free: np.ndarray) -> Floats:
        here, columns = weights.apply(self._residuals(x)), []
        has_room = self._values(x) + _STEP * self._scales <= self._highs
        for place in np.flatnonzero(free):
            moved, step = x.copy(), _STEP if has_room[place] else -_STEP
            moved[place] += step
            columns.append((weights.apply(self._residuals(moved)) - here) / step)
        return np.column_stack(columns)

    def _descend(self, x: Floats, weights: Weights, free: np.ndarray) -> tuple[Floats, bool]:
        def whole(part: Floats) -> Floats:
            point = x.copy()
            point[free] = part
            return point

        def jacobian(part: Floats) -> Floats:
            values = zip(self._unknowns, self._values(whole(part)), strict=True)
            self._tell(", ".join(f"{each.name} = {value:.5g}" for each, value in values))
            return self._jacobian(whole(part), weights, free)

        ends = [1 + (end - self._starts) / self._scales for end in (self._lows, self._highs)]
        found = least_squares(
            lambda part: weights.apply(self._residuals(whole(part))),
            x[free],
            jacobian,
            bounds=[end[free] for end in ends],
            method="dogbox",  # it can start on a bound, and end on one
            xtol=_CLOSE_ENOUGH,
            ftol=1e-4,
            max_nfev=_MOST_ITERATIONS,
        )
        return whole(found.x), bool(found.status > 0)

    def _spreads(self, x: Floats, weights: Weights, free: np.ndarray) -> Floats:
        """Half the 95 % intervals, in units of scale."""
        jacobian, here = self._jacobian(x, weights, free), weights.apply(self._residuals(x))
        inverse, shown = inverse_information(jacobian), weights.covariance(jacobian, here)
        variances = np.maximum(np.diag(inverse), np.diag(shown))
        for simulated in self._with_input_errors(x):
            moved = weights.apply(simulated - self._measured) - here
            variances = variances + (inverse @ jacobian.T @ moved) ** 2
        names = [each.name for each, is_free in zip(self._unknowns, free, strict=True) if is_free]
        for one, other in combinations(range(len(names)), 2):
            correlation = inverse[one, other] / np.sqrt(inverse[one, one] * inverse[other, other])
            if abs(correlation) > _ALIKE:
                self._warnings.append(
                    f"The record can hardly tell {names[one]} from {names[other]} (correlation "
                    f"{correlation:+.3f}). Fix one of them, or record a run that parts them."
                )
        return np.asarray(student.ppf(0.975, BLOCKS - 1) * np.sqrt(variances))

    def _with_input_errors(self, x: Floats) -> Iterator[Floats]:
        """The simulation, with each recorded input in turn off by its sensors' uncertainty."""
        around, settings = self._around, self._settings(x)
        schema = around.model.settings.model_json_schema()["properties"]
        for key, names in around.sources.items():
            if series := around.boundary.get(key):
                if (error := sensor_deviation(self._bench, names, series.values)).any():
                    moved = Series(series.times_s, series.values + error)
                    yield self._drive.simulate(settings, around.boundary | {key: moved})
            elif key not in (each.name for each in self._unknowns):
                value = np.array([settings[key]], dtype=float)
                if (error := sensor_deviation(self._bench, names, value)).any():
                    start = min(float((value + error)[0]), schema[key]["maximum"])
                    yield self._drive.simulate(settings | {key: start}, around.boundary)

    def _judge(self, unknown: Unknown, value: float, spread: float) -> Estimate:
        name = unknown.name
        if not spread < unknown.high - unknown.low:
            self._warnings.append(f"The record says nothing of {name}, taken with the others.")
            return Estimate(unknown.unit, unknown.start, value, None)
        if spread > max(unknown.scale, abs(value - unknown.start)) / 2:
            self._warnings.append(f"The record says little of {name}: see its interval.")
        if min(value - unknown.low, unknown.high - value) < _STEP * unknown.scale:
            self._warnings.append(f"{name} is at an end of its range, so its interval is no guide.")
        return Estimate(unknown.unit, unknown.start, value, spread)

    def _judge_residuals(self, residuals: Floats) -> None:
        noise = _rms(np.diff(residuals, axis=0)) / np.sqrt(2)
        excess = _rms(residuals) / np.maximum(np.hypot(self._offsets, np.nan_to_num(noise)), 1e-3)
        if (poor := excess > _POOR_FIT).any():
            worst = int(excess.argmax())
            name = self._channels[worst]
            self._warnings.append(
                f"The model misses {poor.sum()} of {len(poor)} channels by more than their sensors "
                f"explain, worst {name} (RMSE {_rms(residuals[:, worst]):.2g}). The fitted "
                "settings may be making up for something else."
            )


def _rms(values: Floats) -> Floats:
    counts = np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return np.asarray(np.sqrt(np.nansum(values**2, axis=0) / counts))

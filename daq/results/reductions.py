"""Reduces a channel over a slice of time to a few numbers that can be merged with other slices."""

from typing import Any

import numpy as np

from thermorig.daq.results import periodic
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.sensors.converter import Floats


class Slice:
    """The rows around a stretch of time, one before it and one after included."""

    def __init__(self, times_s: Floats, start_s: float, end_s: float, scan_period_s: float) -> None:
        self.times_s = times_s
        self._overlap_s = np.diff(np.clip(times_s, start_s, end_s))
        self._overlap_s[np.diff(times_s) > GAP_PERIODS * scan_period_s] = 0.0
        self.inside = (times_s >= start_s) & (times_s <= end_s)
        self.after_start = self.inside & (times_s > start_s)
        # The reading that stands at the start belongs to both neighbours, so changes add up.
        self.standing = (times_s > start_s - scan_period_s + 1e-6) & (times_s <= end_s)

    def weights_s(self, good: Any) -> Floats:
        """For the trapezoid rule, over the intervals that have a good reading at both ends."""
        halves = self._overlap_s * (good[:-1] & good[1:]) / 2
        weights = np.zeros(len(good))
        weights[:-1] += halves
        weights[1:] += halves
        return weights


def reduce(
    kind: str, rows: Slice, y: Floats, x: Floats, used: Any, weights_s: Floats, period_s: float
) -> list[float]:
    """`used` marks the rows that count. A fit is against `x`; a harmonic is of `period_s`."""
    if kind in ("integral", "mean"):
        return [float(weights_s[used] @ y[used]), float(weights_s[used].sum())]
    if kind == "std":
        weights, values = weights_s[used], y[used]
        return [float(weights.sum()), float(weights @ values), float(weights @ values**2)]
    if kind in ("min", "max"):
        values = y[used & rows.inside]
        return [getattr(values, kind)() if values.size else np.nan]
    if kind in ("time_of_min", "time_of_max"):
        heights = (y if kind == "time_of_max" else -y)[used & rows.inside]
        times_s = rows.times_s[used & rows.inside]
        return [heights.max(), times_s[heights.argmax()]] if heights.size else [-np.inf, np.nan]
    if kind == "harmonic":
        return periodic.reduce_harmonic(rows.times_s[used], y[used], weights_s[used], period_s)
    if kind == "swing":
        return periodic.reduce_swing(y[used], weights_s[used])
    if kind in ("first", "last", "change"):
        values = y[used & rows.standing]
        return [values[0], values[-1]] if values.size else [np.nan, np.nan]
    if kind == "cycles":
        return [float(((np.diff(y[used]) > 0) & rows.after_start[used][1:]).sum())]
    x, y = x[used & rows.after_start], y[used & rows.after_start]
    return [len(x), x.sum(), y.sum(), x @ x, x @ y, y @ y]


def merge(
    kind: str, take: str, parts: Floats, start_s: float, period_s: float
) -> tuple[Floats, float]:
    """From (slice, case, number): the value of each case, and a fit's own standard error."""
    if kind in ("time_of_min", "time_of_max"):
        highest = parts[:, :, 0].argmax(axis=0)
        return parts[highest, np.arange(parts.shape[1]), 1] - start_s, 0.0
    if kind == "harmonic":
        return periodic.merge_harmonic(take, parts, period_s, start_s), 0.0
    if kind == "swing":
        return periodic.merge_swing(parts), 0.0
    if kind in ("min", "max"):
        return (np.fmin if kind == "min" else np.fmax).reduce(parts[:, :, 0]), 0.0
    if kind in ("first", "last", "change"):
        read = np.flatnonzero(~np.isnan(parts[:, 0, 0])).tolist() or [0]
        first, last = parts[read[0], :, 0], parts[read[-1], :, 1]
        return {"first": first, "last": last, "change": last - first}[kind], 0.0
    sums = parts.sum(axis=0).T
    if kind == "std":
        return np.sqrt(np.maximum(sums[2] / sums[0] - (sums[1] / sums[0]) ** 2, 0.0)), 0.0
    if kind != "fit":
        return sums[0] / sums[1] if kind == "mean" else sums[0], 0.0
    count, x, y, xx, xy, yy = sums
    spread_x, spread_xy, spread_y = xx - x * x / count, xy - x * y / count, yy - y * y / count
    slope = np.where(spread_x > 1e-12 * xx, spread_xy / spread_x, np.nan)
    slope_variance = np.maximum(spread_y - slope * spread_xy, 0.0) / (count - 2) / spread_x
    if take == "slope":
        return slope, float(np.sqrt(slope_variance[0]))
    if take == "intercept":
        return (y - slope * x) / count, float(np.sqrt(slope_variance[0] * xx[0] / count[0]))
    return slope * spread_xy / spread_y, 0.0

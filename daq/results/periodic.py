"""The reductions that describe a cycle: its harmonic, and the swing of what it stores."""

import numpy as np

from thermorig.daq.sensors.converter import Floats

# Of a period. A day that the clocks shorten still has a harmonic; half a day has none.
_LEAST_COVERED = 0.9
_SWING_BINS = 64


def reduce_harmonic(times_s: Floats, y: Floats, weights_s: Floats, period_s: float) -> list[float]:
    """The normal equations of a constant, a cosine and a sine."""
    angles = 2 * np.pi * times_s / period_s
    terms = np.array([np.ones_like(angles), np.cos(angles), np.sin(angles), y])
    sums: list[float] = ((terms[:3] * weights_s) @ terms.T).ravel().tolist()
    return sums


def merge_harmonic(take: str, parts: Floats, period_s: float, start_s: float) -> Floats:
    sums = parts.sum(axis=0).reshape(-1, 3, 4)
    matrix = sums[0, :, :3]
    if matrix[0, 0] < _LEAST_COVERED * period_s or np.linalg.cond(matrix) > 1e6:
        return np.full(len(sums), np.nan)
    mean, cosine, sine = np.linalg.solve(matrix, sums[:, :, 3].T)
    amplitude: Floats = np.hypot(cosine, sine)
    if take == "amplitude":
        return amplitude
    if amplitude[0] <= 1e-9 * abs(mean[0]):
        return np.full(len(sums), np.nan)  # a constant has no peak
    # Unwrapped, so that an error which moves the peak past the period's end stays small.
    turns = np.arctan2(sine, cosine) / (2 * np.pi)
    moved: Floats = (turns - turns[0] + 0.5) % 1 - 0.5
    return float((turns[0] * period_s - start_s) % period_s) + moved * period_s


def reduce_swing(y: Floats, weights_s: Floats) -> list[float]:
    """Points (seconds read, integral so far) that outline the integral. The last is the total.

    They are its extremes in each bin about this slice's own mean. So the swing is exact for one
    slice, and for several errs by no more than their difference in mean over one bin.
    """
    seconds = np.cumsum(np.append(0.0, weights_s))
    integral = np.cumsum(np.append(0.0, weights_s * y))
    level = integral - seconds * integral[-1] / (seconds[-1] or 1.0)
    size = -(-len(level) // _SWING_BINS)
    bins = np.minimum(np.arange(_SWING_BINS * size), len(level) - 1).reshape(_SWING_BINS, size)
    each = np.arange(_SWING_BINS)
    kept = [*bins[each, level[bins].argmin(axis=1)], *bins[each, level[bins].argmax(axis=1)], -1]
    return [*seconds[kept], *integral[kept]]


def merge_swing(parts: Floats) -> Floats:
    points = parts.reshape(*parts.shape[:2], 2, -1)
    totals = points[..., -1:]
    seconds, integral = np.moveaxis(points + totals.cumsum(axis=0) - totals, 2, 0)
    level = integral - seconds * (integral[-1, :, -1:] / seconds[-1, :, -1:])
    swing: Floats = np.ptp(level, axis=(0, 2))
    return swing

"""How much each residual counts, and what they say of the estimate's spread.

A channel's residuals are its sensor's offset, which its accuracy bounds, plus a wander.
Neighbouring scans wander together, so a channel counts only its independent readings.
"""

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.sensors.converter import Floats

# A few long blocks, so that even a slow misfit is uncorrelated from one to the next.
BLOCKS = 8
_LEAST_SCATTER_OF_SPAN = 1e-4


def sensor_deviation(bench: Bench, names: list[str], values: Floats) -> Floats:
    """The standard uncertainty of the mean of these channels, when they read these values."""
    variance = np.zeros_like(values)
    for source in bench.errors:
        share = len(set(names).intersection(source.variables)) / len(names)
        if share:
            variance += (share * (source.applied(values, 1.0) - values)) ** 2
    return np.sqrt(variance)


class Weights:
    def __init__(self, measured: Floats, residuals: Floats, offsets: Floats) -> None:
        """Rows are times and columns channels. `offsets` are the sensors' uncertainties."""
        self._is_read = ~np.isnan(measured)
        self._counts = self._is_read.sum(axis=0)
        wander = self._centred(residuals)[0]
        power = (wander**2).sum(axis=0)
        least = _LEAST_SCATTER_OF_SPAN * max(np.nanmax(measured) - np.nanmin(measured), 1.0)
        scatter = np.maximum(np.sqrt(power / self._counts), least)
        independent = np.clip(self._counts / _correlation_scans(wander), 1.0, None)
        self._of_wander = np.sqrt(independent / self._counts) / scatter
        self._of_mean = 1 / np.sqrt(offsets**2 + scatter**2 / independent)

    def _centred(self, residuals: Floats) -> tuple[Floats, Floats]:
        residuals = np.where(self._is_read, residuals, 0.0)
        means = residuals.sum(axis=0) / self._counts
        return (residuals - means) * self._is_read, means

    def apply(self, residuals: Floats) -> Floats:
        """As one vector: the wander time by time, then each channel's mean."""
        wander, means = self._centred(residuals)
        return np.concatenate([(wander * self._of_wander).ravel(), means * self._of_mean])

    def covariance(self, jacobian: Floats, weighted: Floats) -> Floats:
        """Of the estimates, from how they move when each block of time is left out.

        So whatever the channels have in common counts too. Their offsets add to it.
        """
        times, channels = self._is_read.shape
        moves = []
        for block in np.array_split(np.arange(times), BLOCKS):
            is_kept = np.ones(len(weighted), dtype=bool)
            is_kept[block[0] * channels : (block[-1] + 1) * channels] = False
            kept = jacobian[is_kept]
            moves.append(inverse_information(kept) @ kept.T @ weighted[is_kept])
        apart = np.array(moves) - np.mean(moves, axis=0)
        means = jacobian[-channels:] * np.maximum(np.abs(weighted[-channels:]), 1.0)[:, None]
        offsets = means @ inverse_information(jacobian)
        return np.asarray(apart.T @ apart * (BLOCKS - 1) / BLOCKS + offsets.T @ offsets)


def inverse_information(jacobian: Floats) -> Floats:
    """With just enough of a ridge that two unknowns with the very same effect still have one."""
    information = jacobian.T @ jacobian
    return np.asarray(np.linalg.inv(information + np.diag(1e-12 * (1 + np.diag(information)))))


def _correlation_scans(wander: Floats) -> Floats:
    """Each column's integrated autocorrelation time, summed up to its first zero."""
    count = len(wander)
    spectrum = np.abs(np.fft.rfft(wander, 2 * count, axis=0)) ** 2
    covariance = np.fft.irfft(spectrum, axis=0)[:count]
    correlation = covariance[1:] / np.maximum(covariance[0], 1e-300)
    before_zero = np.cumprod(correlation > 0, axis=0)
    return np.asarray(1 + 2 * (correlation * before_zero).sum(axis=0))

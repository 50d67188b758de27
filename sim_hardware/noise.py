"""Noise as a pure function of a stream and a moment, so that reading it changes nothing.

The top bits of the product of two well-mixed keys pick a quantile of the distribution.
"""

from hashlib import blake2b
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

_MASK = 2**64 - 1
_BITS = 14
_SHIFT = 64 - _BITS
_QUANTILES = list(map(NormalDist().inv_cdf, ((np.arange(2**_BITS) + 0.5) / 2**_BITS).tolist()))
_QUANTILE_ARRAY = np.array(_QUANTILES)


def stream_key(seed: int, *names: object) -> int:
    """Stands for one source of noise, such as a channel."""
    digest = blake2b(repr((seed, *names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest) | 1


def moment_key(time_s: float) -> int:
    """Stands for a simulated time, to the microsecond. The mixing is SplitMix64's."""
    key = (round(time_s * 1e6) + 1) * 0x9E3779B97F4A7C15 & _MASK
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    key = (key ^ key >> 27) * 0x94D049BB133111EB & _MASK
    return key ^ key >> 31


def uniform(stream: int, moment: int) -> float:
    """From 0 to 1."""
    return (stream * moment & _MASK) / 2**64


def normal(stream: int, moment: int) -> float:
    """With a standard deviation of 1, and never beyond ±4.1."""
    return _QUANTILES[(stream * moment & _MASK) >> _SHIFT]


def normals(streams: NDArray[np.uint64], moment: int) -> NDArray[np.float64]:
    """`normal` for many streams at once."""
    return _QUANTILE_ARRAY[(streams * np.uint64(moment) >> np.uint64(_SHIFT)).view(np.int64)]

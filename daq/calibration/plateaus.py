"""Finds where the reference stood still, from its readings alone."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from thermorig.daq.sensors.converter import Floats

Rows = NDArray[np.intp]

FEWEST_ROWS = 5
_JUMP_BANDS = 5
_LOGGED_ROWS = 15
"""Beside a plateau this long, a lone row was taken on the way to the next."""


def logged_plateaus(reference: Floats, band: float, hold_rows: int) -> list[Rows]:
    """In evenly spaced readings: each stretch that stays within `band` for `hold_rows`."""
    window = pd.Series(reference).rolling(hold_rows, min_periods=round(0.8 * hold_rows))
    is_steady = ((window.max() - window.min()) <= band * (1 + 1e-9)).to_numpy()
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False))
    found: list[Rows] = []
    for first, end in edges.reshape(-1, 2):
        # Only the later half: sensors that are slower than the reference have caught up by then.
        rows = np.arange((max(first - hold_rows + 1, 0) + end) // 2, end)
        rows = rows[~np.isnan(reference[rows])]
        if len(rows) < 2 or np.ptp(reference[rows]) > 2 * band:
            continue  # a slow drift
        away = np.abs(reference[rows] - (level := np.median(reference[rows])))
        # The last few may already be on the way to the next level.
        rows = rows[: np.flatnonzero(away <= max(4 * np.median(away), band / 10))[-1] + 1]
        if found and abs(np.median(reference[found[-1]]) - level) <= band:
            # One plateau, with a hiccup: it must not verify itself.
            rows = max(rows, found.pop(), key=len)
        found.append(rows)
    return found


def tabled_plateaus(reference: Floats, band: float) -> list[Rows]:
    """In a table, which either lists only plateaus or is a log with the ramps between them."""
    known = np.flatnonzero(~np.isnan(reference))
    jumps = np.flatnonzero(np.abs(np.diff(reference[known])) > _JUMP_BANDS * band) + 1
    pieces = [known[a:b] for a, b in pairwise([0, *jumps, len(known)]) if b > a]
    lengths = [len(rows) for rows in pieces]
    has_slow_ramps = any(np.ptp(reference[rows]) > _JUMP_BANDS * band for rows in pieces)
    if has_slow_ramps or (1 in lengths and max(lengths) >= _LOGGED_ROWS):
        return logged_plateaus(reference, band, max(FEWEST_ROWS, len(reference) // 100))
    return pieces

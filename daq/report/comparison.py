"""A replay beside its record: results, differences, and measured against simulated."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from thermorig.daq.files.text import read_text
from thermorig.daq.runs.reader import Run

COMPARISON_FILE = "comparison.json"
WIDTH, HEIGHT = 300, 100
_FEWEST_DIGITS = 3


@dataclass(frozen=True)
class Plot:
    measured: str
    simulated: str
    """Both are SVG paths, in a box of `WIDTH` by `HEIGHT`."""
    low: str
    high: str


def read_comparison(run: Run) -> dict[str, Any] | None:
    path = run.folder / COMPARISON_FILE
    if "replay_of" not in run.info or not path.is_file():
        return None
    try:
        found: dict[str, Any] = json.loads(read_text(path, 200_000_000))
        found["plots"] = {name: _plot(**pair) for name, pair in found.pop("traces").items()}
        for row in (*found["differences"], *found["not_compared"]):
            row["start"], row["end"] = pd.Timestamp(row["start"]), pd.Timestamp(row["end"])
    except (ValueError, KeyError, TypeError):
        run.damaged.append(COMPARISON_FILE)
        return None
    for result in found["results"].values():
        result["cells"] = side_by_side(result["recorded"], result["replayed"])
    return found | {"box": f"0 0 {WIDTH} {HEIGHT}"}


def side_by_side(recorded: float | None, replayed: float | None) -> list[str]:
    """Both and their difference, to the same decimals."""
    known = [value for value in (recorded, replayed) if value is not None]
    decimals = 0
    if any(value != round(value) for value in known):
        decimals = _FEWEST_DIGITS - 1 - math.floor(math.log10(max(map(abs, known))))
        decimals = min(max(decimals, 0), 6)
    cells = ["no data" if v is None else _fixed(v, decimals) for v in (recorded, replayed)]
    return [*cells, _fixed(known[1] - known[0], decimals, "+") if len(known) == 2 else ""]


def _fixed(value: float, decimals: int, sign: str = "") -> str:
    value = round(value, decimals) + 0.0
    return f"{value:{sign if value else ''}.{decimals}f}"


def _plot(measured: Sequence[float | None], simulated: Sequence[float | None]) -> Plot:
    known = [value for value in (*measured, *simulated) if value is not None]
    low, high = min(known), max(known)

    def path(values: Sequence[float | None]) -> str:
        moves, is_drawing = [], False
        for place, value in enumerate(values):
            if value is not None:
                share = (value - low) / (high - low) if high > low else 0.5
                point = f"{(place + 0.5) * WIDTH / len(values):.1f} {(1 - share) * HEIGHT:.1f}"
                moves.append(f"L{point}" if is_drawing else f"M{point}h0")
            is_drawing = value is not None
        return "".join(moves)

    decimals = min(max(1 - math.floor(math.log10(high - low or 1.0)), 0), 6)
    return Plot(path(measured), path(simulated), _fixed(low, decimals), _fixed(high, decimals))

"""The names whose values follow from the time alone. They are not logged."""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.schema import SiteTable
from thermorig.daq.expressions.compiler import Code
from thermorig.daq.sun import sun_angles

if TYPE_CHECKING:
    import pandas as pd

_SUN = {
    "sun_elevation": "Of the sun above the horizon",
    "sun_azimuth": "Of the sun, clockwise from north",
}


def declare_clock(names: Names, site: SiteTable) -> None:
    names.declare("elapsed", "clock", (), unit="s", description="Time since the first scan")
    names.declare("hour", "clock", (), unit="h", description="Local time of day")
    if site.latitude is not None and site.longitude is not None:
        for name, description in _SUN.items():
            if name not in names.variables:  # a rig may measure it
                names.declare(name, "clock", (), unit="°", description=description)


def uses_clock(bench: Bench, code: Code) -> bool:
    variables = bench.variables
    names = (*code.names, *code.recalled.values())
    return any(name in variables and variables[name].kind == "clock" for name in names)


def set_clock(values: Any, bench: Bench, start: datetime, at_s: float) -> None:
    """Writes them into their slots of `values`."""
    local = (start + timedelta(seconds=at_s)).astimezone(bench.zone)
    for name, value in _read(bench, at_s, local, local.timestamp()).items():
        values[bench.variables[name].slot] = value


def clock_columns(bench: Bench, times: "pd.DatetimeIndex", elapsed_s: Any) -> dict[str, Any]:
    posix_s = times.as_unit("us").tz_convert(None).to_numpy().astype(np.int64) / 1e6
    columns = _read(bench, elapsed_s, times.tz_convert(bench.zone), posix_s)
    return {name: np.asarray(column) for name, column in columns.items()}


def _read(bench: Bench, elapsed_s: Any, local: Any, posix_s: Any) -> dict[str, Any]:
    found = {"elapsed": elapsed_s, "hour": local.hour + local.minute / 60 + local.second / 3600}
    site = bench.site
    if site.latitude is not None and site.longitude is not None:
        angles = sun_angles(posix_s, site.latitude, site.longitude)
        for name, angle in zip(_SUN, angles, strict=True):
            if bench.variables[name].kind == "clock":
                found[name] = angle
    return found

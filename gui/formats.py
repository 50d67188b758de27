"""Readings and moments, as the window words them."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

from thermorig.control.desk.status import Reading
from thermorig.daq.bench.model import Variable
from thermorig.daq.durations import format_duration

QUALITY_WORDS = {
    "good": "good",
    "open": "sensor open",
    "range": "out of range",
    "stuck": "stuck",
    "offline": "offline",
    "garbled": "garbled",
    "missed": "scan missed",
    "unknown": "unknown",
    "absent": "absent",
}
NOTHING = "–"
# Fixed for the common units, so that a figure keeps its width as it changes.
_DECIMALS = {"°C": 1, "K": 1, "°F": 1, "%": 1, "°": 0, "W/m²": 0, "m³/h": 1, "m/s": 2, "V": 3}
# Near zero, three significant digits of these would only be noise.
_FINEST = {"W": 3, "": 4}


def format_reading(variable: Variable, reading: Reading | None) -> str:
    """Its value and unit, or why there is none."""
    if reading is None:
        return NOTHING
    if reading.quality != "good":
        return QUALITY_WORDS.get(reading.quality, reading.quality)
    return format_value(variable, reading.value)


def format_value(variable: Variable, value: float) -> str:
    is_worded = variable.choices or variable.is_condition or variable.unit == "s"
    if is_worded or variable.kind in ("parameter", "mode") or not math.isfinite(value):
        return variable.format(value)
    decimals = 0 if variable.kind == "counter" else _DECIMALS.get(variable.unit)
    if variable.unit in _FINEST and abs(value) < 0.1:
        decimals = _FINEST[variable.unit] if decimals is None and value else 0
    if decimals is None and value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.2e} {variable.unit}".strip()
    if decimals is None:
        decimals = max(2 - math.floor(math.log10(abs(value))), 0) if value else 0
    return f"{round(value, decimals) + 0.0:.{decimals}f} {variable.unit}".strip()


def format_age(seconds: float) -> str:
    return format_duration(max(round(seconds), 0)) if math.isfinite(seconds) else "never"


def format_time(seconds: float, zone: ZoneInfo) -> str:
    """From seconds since 1970, in the bench's zone."""
    return f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M:%S}"

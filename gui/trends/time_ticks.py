"""Ticks at round times of the bench's own clock."""

from datetime import datetime
from math import ceil, floor
from zoneinfo import ZoneInfo

_DAY_S = 86400
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(_DAY_S * days for days in (1, 2, 4, 7, 14, 28, 56, 112, 364, 3640)),
)


def time_ticks(start: float, end: float, zone: ZoneInfo, most: int) -> list[tuple[float, str]]:
    """Times are seconds since 1970. The hour that is skipped has no tick; the repeated one, two."""
    step_s = next((s for s in _STEPS_S if (end - start) / s <= most), _STEPS_S[-1])
    ticks = []
    for offset_s in {_offset_s(start + (end - start) * part / 12, zone) for part in range(13)}:
        for count in range(ceil((start + offset_s) / step_s), floor((end + offset_s) / step_s) + 1):
            if _offset_s(moment := count * step_s - offset_s, zone) == offset_s:
                ticks.append((moment, _label(datetime.fromtimestamp(moment, zone), step_s)))
    return sorted(ticks)


def _offset_s(moment: float, zone: ZoneInfo) -> float:
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


def _label(local: datetime, step_s: int) -> str:
    if step_s >= 112 * _DAY_S:
        return f"{local:%Y-%m-%d}"
    if (local.hour, local.minute, local.second) == (0, 0, 0):
        return f"{local.day} {local:%b}"
    text = f"{local:%H:%M:%S}" if step_s < 60 else f"{local:%H:%M}"
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{text} {local:%Z}" if is_repeated else text

"""What the user may say about a file, where it does not speak for itself."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from thermorig.daq.errors import InputError, closest, likely_fix

CHOICES = {
    "dates": ("day-first", "month-first", "year-first"),
    "times": ("ms", "s", "min", "h", "d", "unix", "excel", "labview", "h:m", "m:s", "12h"),
    "repeated_hour": ("order", "first", "second"),
    "repeats": ("first", "spread"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True)
class ReadOptions:
    zone: tzinfo | None = None
    bench_zone: ZoneInfo | None = None
    start: datetime | None = None
    period_s: float | None = None
    dates: str | None = None
    times: str | None = None
    repeated_hour: str | None = None
    repeats: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    missing: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                option = f"--{name.replace('_', '-')}"
                raise InputError(f"{option}: '{given}' is not allowed.{likely_fix(given, choices)}")
        if self.period_s is not None and self.period_s < 1e-6:
            raise InputError("--period: should be above 0.")


def parse_offset(written: str) -> timezone | None:
    """`Z`, `UTC`, `+01:00`, `GMT-5`."""
    pattern = r"(?i)Z|UTC|GMT|(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?"
    if not (match := re.fullmatch(pattern, written.strip())):
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset) if offset else UTC


def parse_zone(written: str) -> tzinfo:
    if fixed := parse_offset(written):
        return fixed
    names = {name.lower(): name for name in available_timezones()}
    if written.lower() not in names:
        match = closest(written, names.values())
        fix = f"Did you mean '{match}'?" if match else "Write it like Europe/Paris or UTC+1."
        raise InputError(f"--timezone: '{written}' is not a time zone. {fix}")
    return ZoneInfo(names[written.lower()])


def parse_start(written: str) -> datetime:
    try:
        start = datetime.fromisoformat(written)
    except ValueError:
        raise InputError(
            f"--start: can't read '{written}'. Write it like 2026-02-15T08:00."
        ) from None
    if not 1900 <= start.year <= 2200:
        raise InputError(f"--start: '{written}' should be between 1900 and 2200.")
    return start

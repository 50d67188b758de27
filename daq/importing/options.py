"""What the user may say about a file, where it does not speak for itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

from thermorig.daq.errors import InputError, likely_fix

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

"""Time zones and starting moments, as users write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from thermorig.daq.errors import InputError, closest


def parse_offset(written: str) -> timezone | None:
    """`Z`, `UTC`, `+01:00`, `GMT-5`."""
    pattern = r"(?i)Z|UTC|GMT|(?:UTC|GMT)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?"
    if not (match := re.fullmatch(pattern, written.strip())):
        return None
    offset = timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset) if offset else UTC


def parse_zone(written: str) -> tzinfo:
    """A name, or a fixed offset."""
    return parse_offset(written) or parse_zone_name(written, example="UTC+1")


def parse_zone_name(written: str, example: str = "UTC") -> ZoneInfo:
    names = {name.lower(): name for name in available_timezones()}
    if written.lower() not in names:
        match = closest(written, names.values())
        fix = f"Did you mean '{match}'?" if match else f"Write it like Europe/Paris or {example}."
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

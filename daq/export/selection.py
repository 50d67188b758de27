"""What to export: as the user wrote it, and checked against the run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from zoneinfo import ZoneInfo

import pandas as pd

from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.runs.reader import Run
from thermorig.daq.written_times import parse_zone_name


@dataclass(frozen=True)
class Request:
    channels: Sequence[str] = ()
    """Names or patterns; each entry may hold several, between commas. By default, all."""
    start: str | None = None
    end: str | None = None
    resample: str | None = None
    timezone: str | None = None
    quality: bool = False
    raw: bool = False
    units: bool = True


@dataclass(frozen=True)
class Selection:
    request: Request
    channels: list[str]
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    interval: pd.Timedelta | None
    zone: ZoneInfo


def select(run: Run, request: Request) -> Selection:
    zone = parse_zone_name(request.timezone) if request.timezone else ZoneInfo(run.info["timezone"])
    origin = pd.Timestamp(run.info["start"])
    start = None if request.start is None else _moment("--from", request.start, zone, origin)
    end = None if request.end is None else _moment("--to", request.end, zone, origin)
    if start and end and start > end:
        raise InputError(f"--from {request.start} is after --to {request.end}. Swap them.")
    if run.span is None:
        raise InputError(f"{run.folder}: has no scans to export. If it is running, try later.")
    if next(run.chunks([], start, end), None) is None:
        first, last = (f"{moment.tz_convert(zone):%Y-%m-%d %H:%M:%S}" for moment in run.span)
        raise InputError(
            f"--from, --to: there is no scan in that period. "
            f"The run goes from {first} to {last} ({zone.key})."
        )
    interval = None if request.resample is None else _interval(request.resample, run)
    return Selection(request, _channels(request.channels, run), start, end, interval, zone)


def _channels(written: Sequence[str], run: Run) -> list[str]:
    known = list(run.info["channels"])
    chosen: list[str] = []
    problems = []
    for entry in written:
        # An imported channel's own name may hold a comma or a bracket.
        for pattern in [entry] if entry in known else map(str.strip, entry.split(",")):
            found = [pattern] if pattern in known else [n for n in known if fnmatchcase(n, pattern)]
            chosen += found
            if not found and pattern not in ("time", "step"):
                problems.append(
                    f"--channels: no channel matches '{pattern}'.{likely_fix(pattern, known)}"
                )
    if problems:
        raise InputError(*problems)
    return list(dict.fromkeys(chosen)) if written else known


def _interval(written: str, run: Run) -> pd.Timedelta:
    try:
        seconds = parse_duration(written)
    except ValueError as error:
        raise InputError(f"--resample: {error}") from None
    if seconds < max(run.info["scan_period"], 0.001):
        raise InputError(
            f"--resample: {written} is shorter than the scan period, and no value is made up. "
            f"Ask for {format_duration(run.info['scan_period'])} or more."
        )
    return pd.Timedelta(round(seconds * 1e6), "us")


def _moment(option: str, written: str, zone: ZoneInfo, origin: pd.Timestamp) -> pd.Timestamp:
    text = written.strip()
    try:
        if re.fullmatch(r"[\d.,]+\s*[a-z][a-z\d., ]*", text):
            return origin + pd.Timedelta(round(parse_duration(text) * 1e6), "us")
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{option}: can't read '{written}'. Write it like 2026-02-15T08:00, "
            "or as a time since the start, like 6h."
        ) from None
    if not 1900 <= moment.year <= 2200:
        raise InputError(f"{option}: '{written}' should be between 1900 and 2200.")
    if len(text) <= len("2026-02-15"):  # a date alone stands for its whole day
        is_end = option == "--to"
        midnight = (moment + timedelta(days=is_end)).replace(tzinfo=zone).astimezone(UTC)
        return pd.Timestamp(midnight - timedelta(microseconds=is_end))
    if moment.tzinfo is None:
        moment, again = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if moment.utcoffset() != again.utcoffset():
            raise InputError(
                f"{option}: the clocks of {zone.key} change at {written}. "
                f"Add the offset: {moment.isoformat()} or {again.isoformat()}."
            )
    return pd.Timestamp(moment.astimezone(UTC))

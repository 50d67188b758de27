"""Dates and times of day, as text."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermorig.daq.written_times import parse_offset

Micros = NDArray[np.int64]
Mask = NDArray[np.bool_]

SECOND_US = 10**6
HOUR_US = 3600 * SECOND_US
DAY_US = 24 * HOUR_US
NO_TIME = np.iinfo(np.int64).min

_WORD = r"[A-Za-zÀ-ÿ]{3,9}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?\.?[- /]{_WORD}[- /]{_YEAR}|{_WORD} \d\d?,? \d{{4}}"
)
STAMP = (
    rf"^(?:(?P<date>{_DATE})(?:[Tt_]|,? +|$))?"
    r"(?:(?P<hours>\d{1,5}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d|60))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d+))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<offset>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?)?$"
)
_MONTHS = (
    "jan|ene", "feb|f[ée]v", "m[aä]r", "a[pvb]r", "ma[yi]", "jun|juin", "jul|juil",
    "aug|ao[uû]|ago", "sep", "o[ck]t", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_PLACES = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


@dataclass(frozen=True)
class Stamps:
    """The parts of a column of stamps."""

    dates: list[str]
    """The different ones. A stamp without a date has an empty one."""
    date_places: Any
    clock_us: Micros
    """Two numbers alone, like 36:41, count here as hours and minutes."""
    fraction_us: Micros
    has_clock: Mask
    has_seconds: Mask
    has_fraction: Mask
    has_half: Mask
    """AM or PM."""
    offset_us: Micros
    """From UTC, or NO_TIME."""

    def days_us(self, order: str) -> Micros:
        days = np.array([day_us(text, order) for text in self.dates], np.int64)
        return np.asarray(days[self.date_places])


def split_stamps(cells: pa.Array) -> Stamps:
    parts = pc.extract_regex(cells, STAMP)

    def text(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def has(name: str) -> Mask:
        return np.asarray(pc.not_equal(text(name), ""))

    def number(digits: pa.Array) -> Micros:
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))

    def coded(name: str) -> tuple[list[str], Any]:
        codes = text(name).dictionary_encode()
        return codes.dictionary.to_pylist(), np.asarray(codes.indices)

    hours, has_half = number(text("hours")), has("half")
    is_pm = np.asarray(pc.starts_with(text("half"), "p", ignore_case=True))
    hours = np.where(has_half & (hours <= 12), hours % 12 + 12 * is_pm, hours)
    seconds = 3600 * hours + 60 * number(text("minutes")) + number(text("seconds"))
    nanos = pc.utf8_slice_codeunits(text("fraction"), 0, 9)
    # BenchLink writes milliseconds after a colon.
    is_millis = pc.equal(text("mark"), ":")
    nanos = pc.utf8_rpad(pc.if_else(is_millis, pc.utf8_lpad(nanos, 3, "0"), nanos), 9, "0")
    offsets, offset_places = coded("offset")
    zones = [parse_offset(offset) for offset in offsets]
    offsets_us = [
        int(z.utcoffset(None).total_seconds()) * SECOND_US if z else NO_TIME for z in zones
    ]
    is_sound = np.array([bool(z) or not o for z, o in zip(zones, offsets, strict=True)])
    dates, date_places = coded("date")
    is_sound = is_sound[offset_places]
    return Stamps(
        [*dates, ""],
        np.where(is_sound & (seconds <= 86400), date_places, len(dates)),
        seconds * SECOND_US,
        (number(nanos) + 500) // 1000,
        has("hours") & is_sound,
        has("seconds"),
        has("fraction"),
        has_half,
        np.array(offsets_us, np.int64)[offset_places],
    )


def is_open_to_order(text: str) -> bool:
    return bool(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d+", text))


@lru_cache(4096)
def day_us(text: str, order: str) -> int:
    """Its midnight, or NO_TIME. `order` matters only where the text leaves it open."""
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 2:
        word = re.sub(r"[\W\d]", "", text).lower()
        months = (n for n, pattern in enumerate(_MONTHS, 1) if re.match(pattern, word))
        year, month, day = numbers[1], str(next(months, 0)), numbers[0]
    elif numbers:
        places = _PLACES[order if is_open_to_order(text) else "year-first"]
        year, month, day = (numbers[place] for place in places)
    if not numbers or len(day) > 2 or len(year) == 1:
        return NO_TIME
    whole_year = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        days = (date(whole_year, int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return NO_TIME
    return days * DAY_US if 1900 <= whole_year <= 2200 else NO_TIME

"""Where a table starts, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from thermorig.daq.files.rows import Row, trimmed

VALUE = re.compile(r"[-+−]? *[.,]?\d")
_NUMBER = re.compile(r"[-+−]? *[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b|\d+:\d\d")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:[(（]((?:[^()]|\([^()]*\))*)[)）]|[\[［]([^\[\]]*)[\]］])")
_BENCHVUE_NAME = re.compile(r"(\d{3,4}) ?\((.*?)\) ?- ?(.+)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[°º℃].?|(?i:deg ?[CF]|deg(rees)?|volts?|watts?|ohms?|sec(onds)?|units?)"
    r"|[CFK%sdh-]|% ?RH|min|ms|[hmkMµ]?(V|A|W|Wh|J|Pa|Hz|Ω|bar)|[VA][AD]C|rpm|ppm|kg|mm"
    r"|(hh:)?mm:ss|hh:mm|UTC|(?i:[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}.*)"
    r"|(?!(?i:n/a))[^\s/]{1,3}/[^\s_]{1,8}"
)
_SPELLINGS = {
    "°C": r"C|℃|(?i:(°|º|deg\.?|degrees?) ?C(elsius)?|celsius)",
    "°F": r"F|℉|(?i:(°|º|deg\.?|degrees?) ?F)",
    "°": r"(?i:deg|degrees)",
    "V": r"V ?[AD]C|(?i:volts?)",
    "A": r"A ?[AD]C|(?i:amps)",
    "Ω": r"(?i:ohms?)",
    "N": r"(?i:newtons?)",
    "W": r"(?i:watts?)",
    "W/m²": r"W/m\^?2",
    "m³/h": r"m\^?3/h",
    "m/s": r"meters/second",
    "s": r"(?i:secs?|seconds)",
    "": r"-|(?i:units?)|TS|RN",
}


@dataclass(frozen=True)
class Head:
    form: str
    """Whose file it is, or "table"."""
    line: int
    cells: list[str]
    """The row of names, as written."""
    names: list[str]
    """Without their unit."""
    units: list[str]
    last_line: int
    """The line on which the last of its rows starts."""
    decimal_mark: str = ""
    """If the format settles it."""
    origin: datetime | None = None
    """What the first column counts seconds from, if the file says."""


def find_head(rows: list[Row]) -> Head | None:
    """From the first rows of a file, with tidy cells."""
    if any(cells[0] == "TOA5" for _, cells in rows[:5]):
        # Names, units, and how each value was processed.
        for names, units, last in zip(rows[1:8], rows[2:], rows[3:], strict=False):
            if {"TIMESTAMP", "RECORD"} & {cell.upper() for cell in names[1]}:
                return make_head("Campbell TOA5", names, units[1], last[0], ".")
    place = _find_header(rows)
    if (later := _header_above_stamps(rows, place)) is not None:
        place = later
    if place is None:
        return None
    header, below = rows[place], rows[place + 1]
    if _is_units(below[1], header[1]):
        return make_head(_form(header[1]), header, below[1], below[0])
    return make_head(_form(header[1]), header, [], header[0])


def make_head(form: str, header: Row, units_row: list[str], last_line: int, mark: str = "") -> Head:
    line, cells = header[0], trimmed(header[1])
    names, units = [], []
    for cell, below in zip(cells, units_row + [""] * len(cells), strict=False):
        name, unit = _name_and_unit(cell)
        below = plain_unit(below[1:-1] if re.fullmatch(r"\(.*\)|\[.*\]", below) else below)
        if below and below != unit and not _UNIT.fullmatch(unit):  # "Force (left)", in N
            name, unit = cell, below
        names.append(name)
        units.append(unit)
    return Head(form, line, cells, names, units, last_line, mark)


def plain_unit(unit: str) -> str:
    return next((ours for ours, theirs in _SPELLINGS.items() if re.fullmatch(theirs, unit)), unit)


def _form(header: list[str]) -> str:
    joined = "\t".join(header)
    for form, pattern in (
        ("Keysight USB log", r"^(Record|Sweep) #\t"),
        ("Keysight BenchVue", r"^Scan Sweep Time"),
        ("Keysight BenchLink", r"^\w+\t\w+\t\d{3,4} ?(<.*>)? ?\("),
        ("PicoLog", r"^\t.* (Last|Ave\.|Min\.|Max\.) \("),
        ("Graphtec", r"\tDate&Time\tms\t"),
    ):
        if re.search(pattern, joined, re.IGNORECASE):
            return form
    return "table"


def _header_above_stamps(rows: list[Row], first_found: int | None) -> int | None:
    """Loggers put other tables, such as their channels' settings, above that of the readings."""

    def shape(cells: list[str]) -> tuple[int, bool] | None:
        stamps = (place for place, cell in enumerate(cells) if _STAMP.match(cell))
        place = next(stamps, None)
        return None if place is None else (place, place == 0 or bool(VALUE.match(cells[0])))

    shapes = [shape(cells) for _, cells in rows]
    usual = Counter(filter(None, shapes[-5:])).most_common(1)
    if not usual:
        return None
    first = shapes.index(usual[0][0])
    width = len(trimmed(rows[first][1]))
    for place in range(first - 1, -1 if first_found is None else first_found, -1):
        cells = rows[place][1]
        is_wide = len(trimmed(cells)) >= max(width - 1, 2)
        has_values = shapes[place] or any(map(_NUMBER.fullmatch, cells))
        if is_wide and not has_values and not (place and _is_units(cells, rows[place - 1][1])):
            return place
    return None


def _find_header(rows: list[Row]) -> int | None:
    """The nearest row of names above the first row of values."""
    filled = [[cell for cell in cells if cell] for _, cells in rows]
    leads = [bool(VALUE.match(cells[0])) for cells in filled]
    # Where rows start with a value, "Interval, 20" is a title and "reference, 101" a header.
    values_lead = 2 * sum(leads[-9:]) > len(leads[-9:]) or leads[-1:] == [True]
    header = None
    for place, (_, cells) in enumerate(rows):
        is_data = leads[place] if values_lead else any(map(VALUE.match, filled[place]))
        if is_data and header is not None and len(cells) > 1:
            body = rows[place:]
            return header if 2 * sum(len(row) > 1 for _, row in body) >= len(body) else None
        if is_data or len(filled[place]) < 2:
            continue
        # "n/a, 14.6" under two names is a row of values that begins badly.
        has_values = any(map(VALUE.match, filled[place]))
        fits = header is not None and len(trimmed(cells)) <= len(trimmed(rows[header][1]))
        if header is None or not (_is_units(cells, rows[header][1]) or (has_values and fits)):
            header = place
    return None


def _is_units(cells: list[str], above: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    if known == len(filled):
        return True
    # Under a full row of names, some may be units that we don't know, or repeat the name.
    is_under_names = all(above[: len(trimmed(cells))][1:]) and len(above) >= len(trimmed(cells))
    has_values = any(map(VALUE.match, [*filled, *above]))
    return is_under_names and not has_values and known > 1 and 2 * known >= len(filled) - 2


def _name_and_unit(header: str) -> tuple[str, str]:
    if match := _BENCHVUE_NAME.fullmatch(header):
        return f"{match[1]} <{match[3]}>", plain_unit(match[2])
    match = _NAME_AND_UNIT.fullmatch(header)
    return (match[1], plain_unit((match[2] or match[3] or "").strip())) if match else (header, "")

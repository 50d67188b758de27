"""What each column of a log is: its time, a channel, or the logger's own bookkeeping."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.files import labview
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.files.rows import Row
from thermorig.daq.files.table_head import VALUE, Head
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.stamps import STAMP

_TIME_NAME = re.compile(
    r"(?i:((elapsed|relative|rel|run|unix|epoch|test)[ _.]*)?"
    r"(time|timestamp|date|date[ _/&]*time|elapsed|temps|durée|zeit|datum|tiempo|tempo|tijd|unix"
    r"|epoch|seconds|minutes|hours|days)([ _/,]+(in )?(ms|s|sec|seconds|min|h|hours|d|days|utc))?)"
    r"|t([ _/]+(ms|s|min|h))?"
)
_COUNTER = re.compile(
    r"(?i)(scan|sweep|record|sample|row|balayage)( ?(#|number|no\.?))?|no\.|number|#|index"
)
_LOGGERS_OWN = re.compile(r"(?i)alarme? (\d{3,4}|output)|signature|x_value")
SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


@dataclass(frozen=True)
class Column:
    place: int
    header: str
    name: str
    unit: str

    @property
    def aliases(self) -> list[str]:
        """`101 <inlet>` also answers to 101 and to inlet."""
        parts = re.fullmatch(r"(?:Ch(?:an)? )?(\d+)(?: ?<(.+)>)?", self.name)
        return [self.header, self.name, *filter(None, parts.groups() if parts else ())]


@dataclass(frozen=True)
class Layout:
    times: list[Column]
    """One, or a date and a time of day. None where the rows are simply a period apart."""
    time_form: str
    """One of: date; clock, for times without a date; number; none."""
    milliseconds: Column | None
    utc_offset: Column | None
    values: list[Column]
    bookkeeping: list[Column]


def loosely(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().casefold())


def find_column(columns: Sequence[Column], written: str) -> Column:
    """Raises a ValueError that says why not."""
    for spell in (str, loosely):
        found = [column for column in columns if spell(written) in map(spell, column.aliases)]
        if len(found) == 1:
            return found[0]
        if found:
            headers = " and ".join(f"'{column.header}'" for column in found[:2])
            raise ValueError(f"'{written}' fits both {headers}. Write it in full, or rename one.")
    raise ValueError(f"no column '{written}'.{likely_fix(written, (c.name for c in columns))}")


def find_layout(path: Path, head: Head, sample: list[Row], options: ReadOptions) -> Layout:
    columns = [
        Column(place, *texts)
        for place, texts in enumerate(zip(head.cells, head.names, head.units, strict=True))
    ]
    cells = {
        c: [cell for _, row in sample if c.place < len(row) and (cell := row[c.place].strip())]
        for c in columns
    }
    kinds = {column: _kind(cells[column]) for column in columns}
    times = _time_columns(path, head, kinds, options)
    rest = [column for column in columns if column not in times]
    form = _time_form([kinds[column] for column in times], cells[times[-1]] if times else [])
    is_text = form in ("date", "clock")
    milliseconds = next((c for c in rest if is_text and c.header == "ms"), None)
    utc_offset = next((c for c in rest if is_text and c.name == "utc_offset"), None)
    rest = [c for c in rest if c not in (milliseconds, utc_offset) and (c.header or cells[c])]
    bookkeeping = [
        column
        for column in rest
        if kinds[column] in ("stamp", "date", "clock")
        or (_COUNTER.fullmatch(column.name) and column.unit in ("", "NO."))
        or _LOGGERS_OWN.fullmatch(column.name)
        or (head.form != "table" and re.match("(?i)alarm", column.name) and not column.unit)
    ]
    values = [column for column in rest if column not in bookkeeping]
    return Layout(times, form, milliseconds, utc_offset, values, bookkeeping)


def _time_form(kinds: list[str], last_cells: list[str]) -> str:
    if len(kinds) < 2 and not {"stamp", "date"} & set(kinds):
        return {"clock": "clock", "": "none"}.get("".join(kinds), "number")
    has_lost_hour = any(re.search(r"(^|\s)\d\d:\d\d[.,]\d", cell) for cell in last_cells)
    return "clock" if has_lost_hour else "date"


def _kind(cells: list[str]) -> str:
    stamps = [match for cell in cells if (match := re.match(STAMP, cell))]
    if 2 * len(stamps) <= sum(map(bool, map(VALUE.match, cells))) or not stamps:
        return "number" if any(map(VALUE.match, cells)) else "text"
    if not any(match["date"] for match in stamps):
        return "clock"
    clocks = (f"{match['hours']}{match['minutes']}{match['seconds']}" for match in stamps)
    return "stamp" if re.search("[1-9]", "".join(clocks)) else "date"


def _time_columns(
    path: Path, head: Head, kinds: dict[Column, str], options: ReadOptions
) -> list[Column]:
    columns = list(kinds)
    stamps, dates, clocks, numbers = (
        [column for column in columns if kinds[column] == kind]
        for kind in ("stamp", "date", "clock", "number")
    )
    if options.time_column:
        try:
            chosen = find_column(columns, options.time_column)
        except ValueError as error:
            raise InputError(f"--time-column: {path}: {error}") from None
        if chosen in dates:
            return [chosen, *clocks[:1]]
        return [*dates[:1], chosen] if chosen in clocks else [chosen]
    if head.form == labview.FORM:
        return columns[:1]
    # Beside times of day, a "Date" of five digits is a spreadsheet's count of days.
    dates += [c for c in numbers if clocks and c.name.casefold() in ("date", "datum", "fecha")]
    if stamps or dates or clocks:
        return stamps[:1] or [*dates[:1], *clocks[:1]]
    named = [c for c in numbers if _TIME_NAME.fullmatch(c.name) and c.unit not in ("°C", "°F", "K")]
    named += [c for c in numbers if c.unit.lower() in SECONDS_IN and c.place == 0]
    if named or options.period_s:
        return named[:1]
    if options.times and numbers:
        return numbers[:1]
    first = next((column for column in columns if _TIME_NAME.fullmatch(column.name)), None)
    raise DoubtError(
        f"{path}:{head.line}: "
        + (f"can't read the times in '{first.header}'." if first else "no column holds the time."),
        "Name the one that does with --time-column, or give the time between rows with --period.",
        "Add a column of times like 2026-02-15 08:00:00.",
    )

"""A small table, as spreadsheets and people save it."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.files.text import read_text

LARGEST_TABLE_BYTES = 20_000_000

Row = tuple[int, list[str]]

_COMMENT = re.compile(r'\s*"?(#(?![A-Z/]{3,}|\s*[,;\t])|//)')  # but not #N/A, nor a column named #
_VALUE = re.compile(r"[-+−]?[.,]?\d")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[°º℃].?|deg ?[CF]|[CFK%sdh-]|min|sec|[mkµ]?(V|A|W|Pa|Hz|Ω|bar)|ohm|rpm"
    r"|hh:mm(:ss)?|(?!(?i:n/a))[^\s/]{1,3}/[^\s_]{1,8}"
)
_MARKED = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?(?:\s*[^\d\s.,:/-]\S*)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Delimited:
    names: list[str]
    """The headers, without their unit."""
    units: list[str]
    rows: list[Row]
    """The line number, and a trimmed cell for each name."""
    decimal_mark: str = "."
    preamble: str = ""
    """The title and comment lines above the header."""

    def number(self, cell: str) -> float:
        text = cell.strip().replace("−", "-")
        mark, other = (r"\.", ",") if self.decimal_mark == "." else (",", r"\.")
        # A lone 1,234 among decimal points may be a slip of the hand, so it is no number.
        grouped = rf"\d{{1,3}}(?:[\s'’]\d{{3}})+|\d{{1,3}}(?:{other}\d{{3}})+(?={mark})"
        if re.fullmatch(rf"[-+]?(?:{grouped}|\d*)(?:{mark}\d*)?(?:[eE][-+]?\d+)?", text):
            plain = re.sub(rf"[\s'’]|{other}", "", text).replace(",", ".")
            if _VALUE.match(plain) and math.isfinite(value := float(plain)):
                return value
        raise ValueError(f"'{cell[:40]}' is not a number. Write it like 12{self.decimal_mark}5.")


def read_delimited(path: Path) -> Delimited:
    lines = read_text(path, LARGEST_TABLE_BYTES).rstrip("\x1a").split("\n")
    separators = "\t;,"
    if declared := re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0], re.IGNORECASE):
        separators, lines[0] = declared[1], ""
    for separator in separators:
        rows = _split(path, lines, separator)
        if (place := _find_header(rows)) is not None:
            break
    else:
        raise InputError(
            f"{path}:1: no table found. It needs a line of column names, then rows of values, "
            "separated by commas, semicolons or tabs."
        )
    (header_line, header), *body = rows[place:]
    names, units = map(list, zip(*map(_name_and_unit, header), strict=True))
    if _is_units(body[0][1]):
        for column, cell in enumerate(body.pop(0)[1][: len(units)]):
            unit = cell[1:-1] if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell
            units[column] = units[column] or unit
    units = ["" if unit == "-" else unit for unit in units]
    body = [row for row in body if _trimmed(row[1]) != _trimmed(header)]
    width = len(_trimmed(header))
    _check_widths(path, body, width, separator)
    kept = [i for i in range(width) if names[i] or any(cells[i] for _, cells in body)]
    body = [(line, [cells[i] for i in kept]) for line, cells in body]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(f"{path}:{header_line}: two columns are named '{name}'. Rename one.")
    return Delimited(
        [names[i] for i in kept],
        [units[i] for i in kept],
        body,
        _decimal_mark(path, body, separator),
        "\n".join(lines[: header_line - 1]),
    )


def _split(path: Path, lines: list[str], separator: str) -> list[Row]:
    """The rows that hold something."""
    uncommented = ("\n" if _COMMENT.match(line) else f"{line}\n" for line in lines)
    reader = csv.reader(uncommented, delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 1 or cell.endswith("\n") for cell in cells) and (
                sum(text.count('"') for text in lines[line - 1 : reader.line_num]) % 2
            ):
                raise csv.Error
            if any(trimmed := [" ".join(cell.strip("\ufeff\u200b").split()) for cell in cells]):
                rows.append((line, trimmed))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{path}:{line}: a quote (") is never closed. Remove it.') from None
    return rows


def _find_header(rows: list[Row]) -> int | None:
    """The nearest row of names above the first row of values."""
    filled = [[cell for cell in cells if cell] for _, cells in rows]
    leads = [bool(_VALUE.match(cells[0])) for cells in filled]
    # Where rows start with a value, "Interval, 20" is a title and "reference, 101" a header.
    values_lead = 2 * sum(leads[-9:]) > len(leads[-9:]) or leads[-1:] == [True]
    header = None
    for place, (_, cells) in enumerate(rows):
        is_data = leads[place] if values_lead else any(map(_VALUE.match, filled[place]))
        if is_data and header is not None and len(cells) > 1:
            body = rows[place:]
            return header if 2 * sum(len(row) > 1 for _, row in body) >= len(body) else None
        if is_data or len(filled[place]) < 2:
            continue
        # "n/a, 14.6" under two names is a row of values that begins badly.
        has_values = any(map(_VALUE.match, filled[place]))
        fits = header is not None and len(_trimmed(cells)) <= len(_trimmed(rows[header][1]))
        if header is None or not (_is_units(cells) or (has_values and fits)):
            header = place
    return None


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell.lower() not in ("unit", "units")]
    return all(map(_UNIT.fullmatch, filled))


def _name_and_unit(header: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(header)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (header, "")


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(place for place, cell in enumerate(cells) if cell) + 1]


def _check_widths(path: Path, body: list[Row], width: int, separator: str) -> None:
    for line, cells in body:
        if len(cells) < width:
            fix = "Complete the row, remove it, or start it with # if it is a remark."
        elif any(cells[width:]):
            commas = ", or with decimal commas, separate the columns by ;" * (separator == ",")
            fix = f"Give every column a name{commas}."
        else:
            continue
        count = len(cells) if len(cells) < width else len(_trimmed(cells))
        raise InputError(f"{path}:{line}: has {count} cell(s) for {width} column names. {fix}")


def _decimal_mark(path: Path, body: list[Row], separator: str) -> str:
    votes: Counter[str] = Counter()
    doubtful: list[tuple[int, str]] = []
    for column in zip(*(cells for _, cells in body), strict=True):
        matches = zip((line for line, _ in body), map(_MARKED.fullmatch, column), strict=True)
        numbers = [(line, match[1]) for line, match in matches if match]
        # Among semicolons, a column with three decimals all the way down is not in thousands.
        is_fixed = separator == ";" and len(numbers) > 2
        is_fixed = is_fixed and all(_THOUSANDS.fullmatch(text) for _, text in numbers)
        for line, text in numbers:
            marks = re.findall("[.,]", text)
            if not marks or marks.count(marks[-1]) > 1:
                continue
            if is_fixed or not _THOUSANDS.fullmatch(text) or (marks == ["."] and separator != ";"):
                votes[marks[-1]] += 1
            else:
                doubtful.append((line, text))
    if doubtful and not votes:
        line, text = doubtful[0]
        raise InputError(
            f"{path}:{line}: '{text}' could have decimals or thousands. "
            f"Write {text}0 for the one, or {re.sub('[.,]', '', text)} for the other."
        )
    return "," if votes[","] > votes["."] else "."

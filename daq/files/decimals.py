"""Numbers in a table, with a decimal point or comma."""

import math
import re
from collections import Counter
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.files.rows import Row

_MARKED = re.compile(r"[-+−]? *(\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?(?:\s*[^\d\s.,:/-]\S*)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class DoubtError(InputError):
    """A file that can be read two ways."""

    def __init__(self, cause: str, option: str, rewrite: str) -> None:
        super().__init__(f"{cause} {rewrite}")
        self.with_option = InputError(f"{cause} {option}")
        """For a command that has the option which settles it."""


def parse_number(cell: str, decimal_mark: str) -> float:
    text = re.sub(r"^([-+]) +", r"\1", cell.strip().replace("−", "-"))
    mark, other = (r"\.", ",") if decimal_mark == "." else (",", r"\.")
    # A lone 1,234 among decimal points may be a slip of the hand, so it is no number.
    grouped = rf"\d{{1,3}}(?:[\s'’]\d{{3}})+|\d{{1,3}}(?:{other}\d{{3}})+(?={mark})"
    if re.fullmatch(rf"[-+]?(?=[.,]?\d)(?:{grouped}|\d*)(?:{mark}\d*)?(?:[eE][-+]?\d+)?", text):
        plain = re.sub(rf"[\s'’]|{other}", "", text).replace(",", ".")
        if math.isfinite(value := float(plain)):
            return value
    raise ValueError(f"'{cell[:40]}' is not a number. Write it like 12{decimal_mark}5.")


def find_decimal_mark(path: Path, body: list[Row], separator: str) -> str:
    """Empty if no number has one."""
    votes: Counter[str] = Counter()
    doubtful: list[tuple[int, str]] = []
    for place in range(max((len(cells) for _, cells in body), default=0)):
        cells = ((line, row[place].strip()) for line, row in body if place < len(row))
        numbers = [(line, match[1]) for line, cell in cells if (match := _MARKED.fullmatch(cell))]
        # Among semicolons, a column with three decimals all the way down is not in thousands.
        is_fixed = separator == ";" and len(numbers) > 2
        is_fixed = is_fixed and all(_THOUSANDS.fullmatch(text) for _, text in numbers)
        for line, text in numbers:
            marks = re.findall("[.,]", text)
            if not marks or marks.count(marks[-1]) > 1:
                continue
            if not _THOUSANDS.fullmatch(text):
                votes[marks[-1]] += len(body) * len(numbers)  # any of these outweighs a guess
            elif is_fixed or (marks == ["."] and separator != ";"):
                votes[marks[-1]] += 1
            else:
                doubtful.append((line, text))
    if doubtful and not votes:
        line, text = doubtful[0]
        raise DoubtError(
            f"{path}:{line}: '{text}' could have decimals or thousands.",
            "Name the decimal mark: --decimal comma or --decimal point.",
            f"Write {text}0 for the one, or {re.sub('[.,]', '', text)} for the other.",
        )
    return max(".,", key=votes.__getitem__) if votes else ""

"""Decides, for each column, whether 4,740 has decimals or thousands."""

from dataclasses import dataclass
from pathlib import Path

from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.files.delimited import TableFile
from thermorig.daq.importing.account import Account, listed
from thermorig.daq.importing.cells import OTHER_MARK, Notation
from thermorig.daq.importing.columns import Column
from thermorig.daq.importing.number_survey import ColumnSurvey, NumberSurvey, as_decimals

_NAMES = {".": "point", ",": "comma"}
_STRAY_SHARE = 0.02
"""So few cells of another form may be damaged ones."""
_LEAST_USUAL_STEP = 0.5


@dataclass(frozen=True)
class _Case:
    """What one column says for itself, of the mark that its doubtful cells have."""

    mark: str
    is_decimal: bool
    is_thousands: bool
    is_suspect: bool
    """Something in it is odd for a column of decimals."""


def _case(survey: ColumnSurvey, *, is_time: bool) -> _Case:
    mark = max(survey.marks, key=lambda m: survey.marks[m].doubtful + survey.marks[m].grouped)
    seen, other = survey.marks[mark], survey.marks[OTHER_MARK[mark]]
    stray, decimal = _STRAY_SHARE * seen.doubtful, seen.decimal + other.grouped
    # One whole number, over and over, may be a logger's code for no reading.
    is_varied = len(survey.wholes - {"0"}) > 1
    runs_on = seen.as_thousands > seen.as_decimals
    is_thousands = seen.grouped > stray or (runs_on and is_varied and seen.is_padded)
    if decimal:
        is_decimal = decimal >= seen.grouped and (decimal > stray or not is_thousands)
        return _Case(mark, is_decimal, False, not is_decimal)
    is_suspect = runs_on or bool(seen.grouped)
    is_suspect |= bool(survey.wholes) and seen.is_padded and not seen.as_decimals
    if is_time and seen.doubtful > 1:  # 4,740 and 4,800 s are more likely a minute apart
        span = as_decimals(survey.last[1]) - as_decimals(seen.first[1]) if not seen.grouped else 0
        is_suspect |= abs(span) < _LEAST_USUAL_STEP * (seen.doubtful - 1)
    return _Case(mark, False, is_thousands, is_suspect)


class Notations:
    """A column's own cells decide first, then `--decimal`, then the other columns."""

    def __init__(
        self, table: TableFile, survey: NumberSurvey, times: list[Column], told: str | None
    ) -> None:
        self._path, self._separator = table.path, table.separator
        self._stated, self._surveys = table.head.decimal_mark, survey.columns
        self._told = next((mark for mark, name in _NAMES.items() if name == told), "")
        cases = {c: _case(own, is_time=c in times) for c, own in survey.columns.items()}
        self._decimal_marks = {*self._stated, *"".join(map(_shown_mark, survey.columns.values()))}
        self._thousands_marks = {case.mark for case in cases.values() if case.is_thousands}
        self._doubtful = {
            mark: sum(own.marks[mark].doubtful for own in survey.columns.values())
            for mark in _NAMES
        }
        self._unproven: dict[str, list[Column]] = {mark: [] for mark in _NAMES}
        for column, case in cases.items():
            if survey.columns[column].marks[case.mark].doubtful and not case.is_decimal:
                self._unproven[case.mark].append(column)
        self.refusal: DoubtError | None = None
        """Of the first column that has no likelier reading."""
        self.doubts: list[DoubtError] = []
        """Of those that have one, but no sure one."""
        self._warnings: list[tuple[str, str]] = []
        self.by_column = {column: self._decide(column, case) for column, case in cases.items()}

    def _decide(self, column: Column, case: _Case) -> Notation:
        mark, other, survey = case.mark, OTHER_MARK[case.mark], self._surveys[column]
        seen, beside = survey.marks[mark], survey.marks[other]
        decimals, thousands = Notation(mark, bool(beside.grouped)), Notation(other, True)
        if not seen.doubtful and not seen.grouped:
            return Notation(_shown_mark(survey) or ".")
        if case.is_decimal or mark == self._stated:
            return decimals
        if case.is_thousands and mark != self._told:
            return thousands
        runs_on = seen.as_thousands > seen.as_decimals
        if beside.decimal + beside.doubtful > _STRAY_SHARE * seen.doubtful and mark != self._told:
            # Among 20.5 and 20.75, a 20,125 is a slip of the hand, and no number.
            is_told = bool(self._told) and not (seen.as_decimals or beside.doubtful)
            return Notation(other, runs_on or is_told)
        if not self._told:
            return self._by_the_other_columns(column, case, decimals, thousands)
        if mark != self._told and mark in self._decimal_marks and not case.is_suspect:
            why = f"That is by --decimal, though other columns have decimal {_NAMES[mark]}s."
            self._warn(column, mark, thousands, why)
        return decimals if mark == self._told else thousands

    def _by_the_other_columns(
        self, column: Column, case: _Case, decimals: Notation, thousands: Notation
    ) -> Notation:
        mark, other = case.mark, OTHER_MARK[case.mark]
        seen = self._surveys[column].marks[mark]
        runs_on, is_grouping = seen.as_thousands > seen.as_decimals, mark in self._thousands_marks
        is_among_others = other in self._decimal_marks and mark not in self._decimal_marks
        is_shown = mark in self._decimal_marks or other in self._thousands_marks
        is_uniform = self._doubtful[mark] > 2 and not (case.is_suspect or self._doubtful[other])
        if is_among_others:
            # Uniform, it may have been pasted in from a logger that has the other decimal mark.
            is_quoted = mark == self._separator and not seen.as_decimals
            if runs_on or is_quoted or (is_grouping and not seen.as_decimals):
                return thousands
        elif is_grouping and mark not in self._decimal_marks and not seen.as_decimals:
            # A spreadsheet that mistook decimals for thousands saves them so too.
            self._doubt(column, mark, thousands)
            return thousands
        elif is_shown or (mark == "." and self._separator != ";"):
            is_native = (mark, self._separator) == (".", ",") and not (runs_on or seen.grouped)
            if (case.is_suspect or is_grouping or other in self._decimal_marks) and not is_native:
                self._doubt(column, mark, decimals)
            return decimals
        elif self._separator == ";" and is_uniform:
            return decimals  # three of them all the way down, as loggers write
        if seen.doubtful:
            self.refusal = self.refusal or _doubt(self._path, column, *seen.first, mark)
        return decimals

    def _doubt(self, column: Column, mark: str, taken: Notation) -> None:
        line, text = self._surveys[column].marks[mark].first
        if text:
            self.doubts.append(_doubt(self._path, column, line, text, mark))
            otherwise = Notation(OTHER_MARK[taken.decimal_mark])
            fix = f"import it again with --decimal {_NAMES[otherwise.decimal_mark]}"
            if alike := [other.name for other in self._unproven[mark] if other != column]:
                fix += f", which holds for {listed(alike, 6)} too"
            self._warn(column, mark, taken, f"If it is {_value(text, mark, otherwise)}, {fix}.")

    def _warn(self, column: Column, mark: str, taken: Notation, advice: str) -> None:
        line, text = self._surveys[column].marks[mark].first
        where = f"{self._path.name}:{line}: {column.name}"
        read = f"'{text}' is read as {_value(text, mark, taken)}, and the rest of that column alike"
        self._warnings.append((column.name, f"Warning: {where}: {read}. {advice}"))

    def tell(self, account: Account) -> None:
        account.warnings += self._warnings
        for mark, name in _NAMES.items():
            other = OTHER_MARK[mark]
            own = {c: self._surveys[c] for c, n in self.by_column.items() if n.decimal_mark == mark}
            is_used = any(s.marks[mark].decimal or s.marks[mark].doubtful for s in own.values())
            is_guess = not (self._told or self._decimal_marks or self._thousands_marks)
            is_notable = mark == "," or self._separator in (";\t" if is_guess else ";")
            if is_used and is_notable and not self._stated:
                text = _first_doubtful(list(own.values()), mark)
                example = f": '{text}' is {_value(text, mark, Notation(mark))}" if text else ""
                fix = f" If it is for thousands, add --decimal {_NAMES[other]}." * is_guess
                account.assume(f"The decimal mark is the {name}{example}.{fix}")
            if grouped := [column for column in own if self.by_column[column].has_thousands]:
                text = _first_doubtful([own[column] for column in grouped], other)
                example = f": '{text}' is {_value(text, other, Notation(mark))}" if text else ""
                names = listed([column.name for column in grouped], 6)
                account.assume(f"The {_NAMES[other]} separates thousands in {names}{example}.")


def _shown_mark(survey: ColumnSurvey) -> str:
    """The decimal mark of most of the cells that leave no doubt, if there are any."""
    mark = max(survey.marks, key=lambda each: survey.marks[each].decimal)
    return mark if survey.marks[mark].decimal else ""


def _first_doubtful(surveys: list[ColumnSurvey], mark: str) -> str:
    return next(filter(None, (survey.marks[mark].first[1] for survey in surveys)), "")


def _value(text: str, mark: str, notation: Notation) -> str:
    return f"{as_decimals(text) * (1 if mark == notation.decimal_mark else 1000):g}"


def _doubt(path: Path, column: Column, line: int, text: str, mark: str) -> DoubtError:
    other = OTHER_MARK[mark]
    small, large = (_value(text, mark, Notation(each)) for each in (mark, other))
    return DoubtError(
        f"{path}:{line}: {column.name}: '{text}' could have decimals or thousands.",
        f"Add --decimal {_NAMES[mark]} for {small}, or --decimal {_NAMES[other]} for {large}.",
        f"Write {f'{float(small):.4f}'.replace('.', mark)} for the one, or {large} for the other.",
    )

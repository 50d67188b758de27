"""A TOML file being checked. It gathers every problem, so that all are told at once."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import InputError, closest, likely_fix
from thermorig.daq.files.text import read_text
from thermorig.daq.files.toml_lines import KeyPath, key_lines
from thermorig.daq.units import check_unit

LARGEST_FILE_BYTES = 2_000_000
MOST_PROBLEMS = 100
_DEEPEST = 20

Duration = Annotated[float, BeforeValidator(parse_duration, json_schema_input_type=str | float)]
Unit = Annotated[str, AfterValidator(check_unit)]

_SYNTAX_HINTS = (
    (r"[\xa0\u202f\u200b\ufeff]", "It holds an invisible character or space. Type it again."),
    (r"[“”‘’«»]", 'Use straight quotes: "like this".'),
    (r"=\s*-?\d+,\d", "Write decimals with a point: 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r'"[^"]*\\', "Put text with backslashes in single quotes."),
    (
        r"=\s*(-?[\d.]+\s*)?[^\s\d\"'\[{.-]",
        'Text, and a number with a unit, need quotes: "20 min".',
    ),
)


class Table(BaseModel):
    """A table of a file, which has no keys but its fields."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=False,
        defer_build=True,
    )


T = TypeVar("T", bound=Table)


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path, LARGEST_FILE_BYTES)
        self._problems: dict[tuple[KeyPath, str], None] = {}
        self._dropped: set[KeyPath] = set()
        self._survivors: dict[KeyPath, set[str]] = {}
        try:
            self.data: dict[str, Any] = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._syntax_problem(str(error))) from None
        except (RecursionError, ValueError):
            raise InputError(f"{path}: holds a value too large or too deeply nested.") from None
        self._check_size(self.data, ())
        self.raise_problems()

    def _check_size(self, value: object, place: KeyPath) -> None:
        if len(place) > _DEEPEST:
            self.problem(place[:2], "is nested too deeply.")
        elif isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                self._check_size(item, (*place, key))
        elif isinstance(value, int) and abs(value) >= 2**63:
            self.problem(place, "is too large a whole number. Write it like 1e20.")

    def problem(self, place: KeyPath, message: str) -> None:
        """Note it, unless it only follows from a key that `table` had to leave out."""
        if place not in self._dropped:
            survivors = self._survivors.get(place[:-1])
            if survivors is None or len(place) < 2 or place[-1] in survivors:
                self._note(place, message)

    def _note(self, place: KeyPath, message: str) -> None:
        if len(self._problems) >= MOST_PROBLEMS:
            self.raise_problems()
        self._problems[place, message] = None

    def has_problem_in(self, *place: str | int) -> bool:
        return any(known[: len(place)] == place for known, _ in self._problems)

    def is_whole(self, *place: str | int) -> bool:
        """Whether `table` kept every key of that table, or that one key."""
        return place not in self._survivors and place not in self._dropped

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Note a ValueError as a problem of that place, and carry on after the block."""
        try:
            yield
        except ValueError as error:
            for message in getattr(error, "problems", [str(error)]):
                self.problem(place, message)

    def raise_problems(self) -> None:
        if not self._problems:
            return
        lines = key_lines(self.text)
        found = []
        for place, message in self._problems:
            known = (lines.get(place[:depth]) for depth in range(len(place), 0, -1))
            line = next((number for number in known if number), 1)
            keys = ".".join(key for key in place if isinstance(key, str))
            found.append((line, f"{self.path}:{line}: {keys + ': ' if keys else ''}{message}"))
        found.sort(key=lambda entry: entry[0])
        if len(found) >= MOST_PROBLEMS:
            found.append((0, f"{self.path}: stopped after {MOST_PROBLEMS} problems."))
        raise InputError(*dict.fromkeys(text for _, text in found))

    def table(self, model: type[T], data: object, *place: str | int) -> T | None:
        """Validate one table. Bad keys are noted and mended, so the rest still gets checked."""
        if not isinstance(data, dict):
            self.problem(place, "should be a table of keys.")
            return None
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        mended = {key: value for key, value in data.items() if key in fields}
        strays = []
        for key in [key for key in data if key not in fields]:
            meant = closest(key, (other for other in fields if other not in mended))
            self._note(
                (*place, key), f"unknown key.{likely_fix(key, [meant] if meant else fields)}"
            )
            if meant:
                mended[meant] = data[key]
            else:
                strays.append(key)
        failed: dict[str | int, str] = {
            key: f"should be a number, not {str(value).lower()}."
            for key, value in mended.items()
            if _takes_a_switch_for_a_number(fields[key].annotation, value)
        }
        checked = None
        try:
            checked = model.model_validate(mended)
        except ValidationError as error:
            for details in error.errors():  # a union reports once per member: keep the first
                failed.setdefault(details["loc"][0] if details["loc"] else "", _explain(details))
        for bad, message in failed.items():
            # A key that is only our guess, or that a stray one stands for, has been told already.
            if bad in data or not (bad in mended or strays):
                self._note((*place, bad) if bad else place, message)
        if failed or strays:
            self._dropped.update((*place, bad) for bad in failed if bad)
            self._survivors[place] = {key for key in mended if key not in failed}
        try:
            return (
                model.model_validate({k: mended[k] for k in self._survivors[place]})
                if failed
                else checked
            )
        except ValidationError:
            return None

    def tables(self, model: type[T], data: Mapping[str, object], *place: str) -> dict[str, T]:
        checked = {name: self.table(model, entry, *place, name) for name, entry in data.items()}
        return {name: table for name, table in checked.items() if table is not None}

    def _syntax_problem(self, message: str) -> str:
        lines = self.text.split("\n")
        match = re.search(r" \(at line (\d+), column \d+\)", message)
        number = int(match[1]) if match else len(lines)
        line = lines[number - 1].strip()
        hint = next((hint for sign, hint in _SYNTAX_HINTS if re.search(sign, line)), "")
        if "overwrite" in message or "twice" in message:
            message, hint = "this name is given twice", "Remove or rename one."
        cause = message.split(" (at ")[0]
        return f"{self.path}:{number}: not valid TOML: {cause}, in `{line[:100]}`. {hint}".strip()


def _takes_a_switch_for_a_number(annotation: object, value: object) -> bool:
    """pydantic would read `true` as 1."""
    if not any(isinstance(item, bool) for item in (value if isinstance(value, list) else [value])):
        return False
    kinds = [annotation]
    for kind in kinds:
        kinds += get_args(kind)
    return bool not in kinds and (int in kinds or float in kinds)


def _explain(details: Mapping[str, Any]) -> str:
    kind, given = details["type"], details["input"]
    if kind == "missing":
        return "is missing." if len(details["loc"]) == 1 else "has too few values."
    if kind == "value_error":
        return str(details["ctx"]["error"])
    if kind == "literal_error":
        choices = [c.strip("' ") for c in re.split(r",| or ", details["ctx"]["expected"])]
        return f"{given!r:.60} is not allowed.{likely_fix(str(given), choices)}"
    if kind in ("too_short", "too_long"):
        limit = details["ctx"].get("min_length") or details["ctx"]["max_length"]
        return f"lists {len(given)}, and takes at {'least' if 'short' in kind else 'most'} {limit}."
    if kind == "tuple_type":
        return f"should be two numbers in brackets, like [0, 10], not {given!r:.60}."
    if kind == "string_type":
        return f"should be text in quotes, not {given!r:.60}."
    if kind == "dict_type":
        return f"should be a table: head it with [{details['loc'][0]}], in single brackets."
    if kind == "list_type" and isinstance(given, dict):
        return f"should be a list of tables: head each with [[{details['loc'][0]}]]."
    if kind == "list_type":
        return f"should be a list in brackets, like [{given!r:.60}]."
    if kind == "float_parsing":
        return f"{given!r:.60} is not a number. Write it with a decimal point, and no unit."
    return f"{details['msg'].removeprefix('Input ')}, not {str(given)[:60]!r}."

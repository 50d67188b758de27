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

Duration = Annotated[float, BeforeValidator(parse_duration, json_schema_input_type=str | float)]
Unit = Annotated[str, AfterValidator(check_unit)]

_SYNTAX_HINTS = (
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
        try:
            self.data: dict[str, Any] = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._syntax_problem(str(error))) from None
        except (RecursionError, ValueError):
            raise InputError(f"{path}: holds a value too large or too deeply nested.") from None

    def problem(self, place: KeyPath, message: str) -> None:
        self._problems[place, message] = None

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
        raise InputError(*dict.fromkeys(text for _, text in sorted(found, key=lambda f: f[0])))

    def table(self, model: type[T], data: object, *place: str | int) -> T | None:
        """Validate one table. Bad keys are noted and mended, so the rest still gets checked."""
        if not isinstance(data, dict):
            self.problem(place, "should be a table of keys.")
            return None
        keys = [field.alias or name for name, field in model.model_fields.items()]
        mended = {key: value for key, value in data.items() if key in keys}
        for key in data.keys() - mended.keys():
            self.problem((*place, key), f"unknown key.{likely_fix(key, keys)}")
            if meant := closest(key, set(keys) - mended.keys()):
                mended[meant] = data[key]
        try:
            return model.model_validate(mended)
        except ValidationError as error:
            by_key: dict[str | int, Mapping[str, Any]] = {}
            for details in error.errors():  # a union reports once per member: keep the first
                by_key.setdefault(details["loc"][0] if details["loc"] else "", details)
        for failed, first in by_key.items():
            self.problem((*place, failed) if failed else place, _explain(first, model))
        try:
            return model.model_validate({k: v for k, v in mended.items() if k not in by_key})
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


def _explain(details: Mapping[str, Any], model: type[Table]) -> str:
    kind, given = details["type"], details["input"]
    if kind == "missing":
        return "is missing." if len(details["loc"]) == 1 else "has too few values."
    if kind == "value_error":
        return str(details["ctx"]["error"])
    if kind == "literal_error":
        choices = [c.strip("' ") for c in re.split(r",| or ", details["ctx"]["expected"])]
        return f"{given!r} is not allowed.{likely_fix(str(given), choices)}"
    if kind == "list_type" and isinstance(given, dict):
        return f"should be a list of tables: head each with [[{details['loc'][0]}]]."
    field = model.model_fields.get(str(details["loc"][0]))
    if field and float in get_args(field.annotation) and "," in str(given):
        return f"{given!r} is not a number. Write decimals with a point, and no quotes."
    return f"{details['msg'].removeprefix('Input ')}, not {str(given)[:60]!r}."

"""The keys of a campaign file. docs/campaigns.md says what each means."""

import re
from datetime import time
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from thermorig.daq.bench.schema import FormatVersion, Names, Period
from thermorig.daq.files.document import Duration, Table

MOST_STEPS = 10_000


def parse_time_of_day(written: object) -> time:
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(written).strip())
    if not match:
        raise ValueError(f"'{written}' is not a time of day. Write it like \"08:00\".")
    return time(int(match[1]), int(match[2]), int(match[3] or 0))


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


OneOrMore = Annotated[list[Any], BeforeValidator(_as_list)]
TimeOfDay = Annotated[time, BeforeValidator(parse_time_of_day, json_schema_input_type=str)]


class CampaignTable(Table):
    format: FormatVersion = 1
    title: str = ""
    description: str = ""
    scan_period: Period | None = None
    abort: Names = Field(default_factory=list)
    min_coverage: float = Field(0.95, ge=0, le=1)
    sim: dict[str, Any] = Field(default_factory=dict)
    results: dict[str, Any] = Field(default_factory=dict)
    step: list[Any] = Field(default_factory=list)
    finally_: OneOrMore = Field(default_factory=list, alias="finally")


class RepetitionTable(Table):
    """The keys of a step that multiply it."""

    repeat: int | None = Field(None, ge=1, le=MOST_STEPS)
    matrix: dict[str, Annotated[list[bool | int | float | str], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    cases: list[dict[str, bool | int | float | str]] = Field([{}], min_length=1)


class StepTable(RepetitionTable):
    name: str = Field("", max_length=200)
    description: str = ""
    set: dict[str, Any] = Field(default_factory=dict)
    ramp: dict[str, Any] = Field(default_factory=dict)
    sine: dict[str, Any] = Field(default_factory=dict)
    schedule: list[Any] = Field(default_factory=list)
    every: Duration | None = Field(None, gt=0)
    profile: str | None = None
    interpolate: bool = True
    for_: Duration | None = Field(None, alias="for")
    until: str | None = None
    until_time: TimeOfDay | None = None
    steady: OneOrMore = Field(default_factory=list)
    ask: str | None = None
    timeout: Duration | None = None
    on_timeout: Literal["abort", "fail", "continue"] = "abort"
    check: OneOrMore = Field(default_factory=list)
    on_fail: Literal["continue", "abort"] = "continue"
    step: list[Any] = Field(default_factory=list)


class RampTable(Table):
    to: float | str
    from_: float | str | None = Field(None, alias="from")
    over: Duration | None = None
    rate: str | None = None


class SineTable(Table):
    low: float | str
    high: float | str
    period: Duration = Field(gt=0)
    peak: Duration | None = None


class EntryTable(Table):
    """Of a schedule."""

    at: float | str | time
    set: dict[str, Any]


class SteadyTable(Table):
    channels: Names = Field(min_length=1)
    within: float = Field(gt=0)
    for_: Duration = Field(alias="for", gt=0)


class CheckTable(Table):
    that: str
    name: str = ""

"""A scenario file: the inputs to force and the settings to make, step by step."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import parse_settings, parse_value
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document, Duration, Table
from thermorig.drivers.modbus.points import as_float32

BROKEN = "broken"


class StepTable(Table):
    name: str = ""
    inputs: dict[str, Any] = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    for_: Duration = Field(alias="for")


class ScenarioTable(Table):
    title: str = ""
    step: list[Any] = Field(default_factory=list)


@dataclass(frozen=True)
class Step:
    name: str
    end_s: int
    inputs: Mapping[str, float]
    settings: Mapping[str, float]
    """Like `inputs`, with all that earlier steps have given."""


def read_scenario(path: Path, bench: Bench, initial: Mapping[str, float]) -> list[Step]:
    document = Document(path)
    top = document.table(ScenarioTable, document.data)
    if top and not top.step and document.is_whole():
        document.problem((), "has no [[step]]. Is it a scenario?")
    wired = [name for name, c in bench.channels.items() if c.wire.instrument == bench.plc]
    steps, end_s = [], 0
    inputs: dict[str, float] = {}
    settings: dict[str, float] = {}
    for index, entry in enumerate(top.step if top else ()):
        if not (table := document.table(StepTable, entry, "step", index)):
            continue
        for name, written in table.inputs.items():
            with document.at("step", index, "inputs", name):
                if name not in wired:
                    raise ValueError(f"is no input of '{bench.plc}'.{likely_fix(name, wired)}")
                inputs[name] = _reading(bench, name, written)
        with document.at("step", index, "set"):
            settings |= parse_settings(bench, table.set, {**initial, **settings})
        if table.for_ < 1 or table.for_ % 1:
            document.problem(("step", index, "for"), "should be whole seconds, 1 or more.")
        end_s += int(table.for_)
        steps.append(Step(table.name or f"step {index + 1}", end_s, {**inputs}, {**settings}))
    document.raise_problems()
    return steps


def _reading(bench: Bench, name: str, written: object) -> float:
    if str(written).strip().lower() == BROKEN:
        return math.nan
    try:
        return as_float32(parse_value(bench.variables[name], written))
    except OverflowError:
        raise ValueError("is too large for a PLC's REAL.") from None
    except ValueError as error:
        raise ValueError(f'{error} For a broken sensor, write "{BROKEN}".') from None

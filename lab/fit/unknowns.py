"""What is to be fitted, and to which channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError, likely_fix
from thermorig.lab.model_check import split_model_settings
from thermorig.lab.replay.record import Record
from thermorig.lab.replay.surroundings import Surroundings

FEWEST_READINGS = 32


@dataclass(frozen=True)
class Unknown:
    name: str
    unit: str
    start: float
    low: float
    high: float

    @property
    def scale(self) -> float:
        """The size of a large change. Temperatures and angles have no natural zero."""
        tenth = (self.high - self.low) / 10
        return tenth if self.unit in ("°C", "K", "°") or not self.start else abs(self.start)


def choose_unknowns(bench: Bench, around: Surroundings, names: Sequence[str]) -> list[Unknown]:
    schema = around.model.settings.model_json_schema()["properties"]
    numbers = [name for name, field in schema.items() if field.get("type") == "number"]
    if not names:
        raise InputError(
            f"Name the settings to fit, after the run. There are: {', '.join(numbers)}."
        )
    now = around.model.settings.read(split_model_settings(bench, around.settings)[1])
    unknowns = []
    for name in dict.fromkeys(name.strip().removeprefix("sim.") for name in names):
        if name not in numbers:
            what = "is not a continuous number" if name in schema else "is no setting of the model"
            raise InputError(f"{name}: {what}, so it can't be fitted.{likely_fix(name, numbers)}")
        if name in around.boundary:
            raise InputError(
                f"{name}: is taken from the record. To fit one value instead, --set sim.{name}=…"
            )
        field = schema[name]
        start = getattr(now, name)
        unknowns.append(Unknown(name, field["unit"], start, field["minimum"], field["maximum"]))
    return unknowns


def choose_channels(
    record: Record, bench: Bench, around: Surroundings, written: Sequence[str]
) -> list[str]:
    """Unless named: the temperatures that the model works out."""
    given = {signal for key in around.model.boundary for signal in around.model.boundary[key]}
    modelled = [n for n, c in bench.channels.items() if c.sim_signal not in given]
    read = [n for n in modelled if (~np.isnan(record.values(n))).sum() >= FEWEST_READINGS]
    if not read:
        raise InputError(
            f"{record.run.folder}: no channel of the model has {FEWEST_READINGS} readings to fit."
        )
    chosen = []
    for pattern in written:
        if not (found := [name for name in read if fnmatchcase(name, pattern)]):
            raise InputError(
                f"--channel {pattern}: is no recorded sensor that the model works out."
                f"{likely_fix(pattern, read)}"
            )
        chosen += found
    usual = [name for name in read if bench.variables[name].unit == "°C"]
    return list(dict.fromkeys(chosen)) or usual or read

"""Reads one step of a campaign file, in one case of its matrix."""

import re
from collections.abc import Mapping
from datetime import time
from itertools import pairwise
from pathlib import Path

from thermorig.control.campaign.plan import Condition
from thermorig.control.campaign.profile_file import read_profile
from thermorig.control.campaign.programmes import Programme, Ramp, Schedule, Sine
from thermorig.control.campaign.schema import (
    CheckTable,
    EntryTable,
    RampTable,
    SineTable,
    SteadyTable,
    StepTable,
    parse_time_of_day,
)
from thermorig.daq import units
from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.settings import parse_settings, parse_value, settable_names
from thermorig.daq.durations import format_duration, parse_duration
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.expressions.compiler import Symbol, compile_expression
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

PROFILES = "profiles"
"""Where a run keeps its copies."""


class StepReader:
    """Follows the settings from step to step, since one parameter may bound another."""

    def __init__(
        self, document: Document, bench: Bench, symbols: Mapping[str, Symbol], *, in_run: bool
    ) -> None:
        self._document, self._bench, self._symbols = document, bench, symbols
        self._in_run = in_run
        self.settings = {name: parameter.default for name, parameter in bench.parameters.items()}
        self.files: dict[str, bytes] = {}

    def changes(self, written: Mapping[str, object], place: KeyPath) -> dict[str, float]:
        try:
            changes = parse_settings(self._bench, written, self.settings)
        except InputError as error:
            for problem in error.problems:
                name, _, message = problem.partition(": ")
                self._document.problem((*place, name), message)
            return {}
        self.settings.update(changes)
        return changes

    def programmes(self, table: StepTable, place: KeyPath) -> list[Programme]:
        found: list[Programme] = []
        for name, entry in table.ramp.items():
            with self._document.at(*place, "ramp", name):
                found += self._ramp(name, entry, table, (*place, "ramp", name))
        for name, entry in table.sine.items():
            with self._document.at(*place, "sine", name):
                found += self._sine(name, entry, table, (*place, "sine", name))
        if table.schedule:
            with self._document.at(*place, "schedule"):
                found.append(self._schedule(table, (*place, "schedule")))
        if table.profile:
            with self._document.at(*place, "profile"):
                found += self._profile(table)
        if table.every and not (table.schedule or table.profile):
            self._document.problem(
                (*place, "every"), "repeats a schedule or a profile, and it has none."
            )
        return found

    def conditions(self, table: StepTable, place: KeyPath) -> list[Condition]:
        found = self.condition(table.until, (*place, "until")) if table.until is not None else []
        for index, entry in enumerate(table.steady):
            if steady := self._document.table(SteadyTable, entry, *place, "steady", index):
                window = steady.for_
                spreads = [
                    f"max(spread({name!r}, {window}))"
                    if re.search(r"[*?[]", name)
                    else f"spread({name}, {window})"
                    for name in steady.channels
                ]
                within = f"within {steady.within:g} for {format_duration(window)}"
                words = f"{', '.join(steady.channels)} steady {within}"
                text = " and ".join(f"{spread} <= {steady.within}" for spread in spreads)
                found += self.condition(text, (*place, "steady", index), words)
        return found

    def checks(self, table: StepTable, place: KeyPath) -> list[Condition]:
        found = []
        for index, entry in enumerate(table.check):
            written = entry if isinstance(entry, dict) else {"that": entry}
            if check := self._document.table(CheckTable, written, *place, "check", index):
                found += self.condition(
                    check.that, (*place, "check", index), check.name, on_results=True
                )
        return found

    def condition(
        self, text: str, place: KeyPath, name: str = "", *, on_results: bool = False
    ) -> list[Condition]:
        """One, or none if it is faulty."""
        with self._document.at(*place):
            code = compile_expression(text, self._symbols, condition=True)
            results = [used for used in code.names if used not in self._bench.symbols]
            if results and not on_results:
                raise ValueError(
                    f"'{results[0]}' is a result, which only a check can use. Try integral(…)."
                )
            return [Condition(text, code, name or text)]
        return []

    def _gliding(self, name: str) -> Variable:
        variable = self._bench.variables.get(name)
        if variable is None or variable.kind != "parameter":
            raise ValueError(f"is not a parameter.{likely_fix(name, settable_names(self._bench))}")
        if variable.is_condition or variable.choices:
            raise ValueError("is not a number, so it can't be ramped. Use `schedule`.")
        return variable

    def _sine(self, name: str, entry: object, step: StepTable, place: KeyPath) -> list[Sine]:
        table = self._document.table(SineTable, entry, *place)
        variable = self._gliding(name)
        if name in step.ramp:
            raise ValueError("is also ramped in this step. Keep one of the two.")
        if table is None:
            return []
        low, high = parse_value(variable, table.low), parse_value(variable, table.high)
        if low > high:
            raise ValueError("has `low` above `high`. Swap them.")
        peak_s = table.period / 4 if table.peak is None else table.peak
        return [Sine(name, low, high, table.period, peak_s)]

    def _ramp(self, name: str, entry: object, step: StepTable, place: KeyPath) -> list[Ramp]:
        table = self._document.table(
            RampTable, entry if isinstance(entry, dict) else {"to": entry}, *place
        )
        variable = self._gliding(name)
        if table is None:
            return []
        over_s = step.for_ if table.over is None and table.rate is None else table.over
        if (over_s is None) == (table.rate is None):
            raise ValueError("needs one of `rate` and `over`, or else `for` on its step.")
        rate = None
        if table.rate is not None:
            number, unit = units.split_quantity(table.rate)
            if number <= 0 or not unit:
                raise ValueError('its rate should be above 0 and have a unit, such as "8 K/h".')
            rate = number * units.factor(
                unit.replace("°C", "K"), units.product(variable.unit, "/", "s")
            )
        start = None if table.from_ is None else parse_value(variable, table.from_)
        return [Ramp(name, parse_value(variable, table.to), start, over_s, rate)]

    def _schedule(self, step: StepTable, place: KeyPath) -> Schedule:
        times_s, entries, kinds = [], [], set()
        for index, entry in enumerate(step.schedule):
            if table := self._document.table(EntryTable, entry, *place, index):
                kinds.add(is_daily := isinstance(table.at, time) or ":" in str(table.at))
                at = parse_time_of_day(table.at) if is_daily else None
                times_s.append(
                    3600.0 * at.hour + 60 * at.minute + at.second
                    if at
                    else parse_duration(table.at)
                )
                entries.append(self.changes(table.set, (*place, index, "set")))
        if len(kinds) > 1 or (True in kinds and step.every):
            raise ValueError(
                "times of day repeat daily, and mix with neither durations nor `every`."
            )
        if any(later <= earlier for earlier, later in pairwise(times_s)):
            raise ValueError("should list its entries in order of time, each time once.")
        if times_s and step.every and times_s[-1] >= step.every:
            raise ValueError("has an entry at or after `every`, which would never come.")
        if (
            True not in kinds
            and times_s
            and step.for_
            and not step.until
            and times_s[-1] > step.for_
        ):
            raise ValueError("has an entry after the end of its step.")
        every_s = 86400.0 if True in kinds else step.every
        return Schedule(tuple(times_s or [0.0]), tuple(entries or [{}]), every_s, True in kinds)

    def _profile(self, step: StepTable) -> list[Programme]:
        written = Path(str(step.profile).replace("\\", "/"))
        kept = f"{PROFILES}/{written.name}"
        path = self._document.path.parent / (kept if self._in_run else written)
        profiles = read_profile(path, self._bench, interpolate=step.interpolate, every_s=step.every)
        if self.files.setdefault(kept, content := path.read_bytes()) != content:
            raise ValueError(f"another profile is also called '{written.name}'. Rename one.")
        return [*profiles]

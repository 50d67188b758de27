"""A run as replay and fit read it: a row for every scan that was due, and its events."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.daq.events import TRANSITIONS, Event
from thermorig.daq.quality import Quality
from thermorig.daq.report.traces import with_transitions
from thermorig.daq.runs.definition import load_definition
from thermorig.daq.runs.reader import Run, open_run
from thermorig.daq.runs.timeline import elapsed_s, stored_events
from thermorig.daq.sensors.converter import Floats, Qualities

Flags = NDArray[np.bool_]

# Another logger's stamps wander about the grid.
_REACH_PERIODS = 0.75
_MOST_EMPTY_ROWS = 2_000_000


@dataclass(frozen=True)
class Steps:
    """Each value holds from its time until the next."""

    times_s: Floats
    values: Floats

    def at(self, times_s: Any) -> Any:
        """Before the first time, the first value."""
        return self.values[(np.searchsorted(self.times_s, times_s, "right") - 1).clip(0)]


def changes_only(times_s: Floats, values: Floats) -> Steps:
    """Unknown values are left out, so the one before holds."""
    times_s, values = times_s[~np.isnan(values)], values[~np.isnan(values)]
    is_new = np.diff(values, prepend=np.nan) != 0
    return Steps(times_s[is_new], values[is_new])


def stretches(flags: Flags) -> Iterator[tuple[int, int]]:
    """The first and last row of each unbroken stretch."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True)


def open_record(folder: Path, bench: str | Path | None = None) -> tuple["Record", Bench]:
    """The record, and the bench to try on it: its own unless another is named."""
    run, named = open_run(folder), load_bench(bench) if bench else None
    own = load_definition(folder, run.info)[0] if (folder / BENCH_FILE).is_file() else named
    if own is None:
        raise InputError(f"{folder}: has no bench file. Name one with --bench.")
    record, chosen = Record(run, own), named or own
    if not any(map(record.has, chosen.channels)):
        raise InputError(
            f"{folder}: has none of the channels of {chosen.path}. Is it this run's bench? "
            "An imported file needs a column map."
        )
    if clashes := [
        f"{chosen.path}: '{name}' is in '{variable.unit}', but was recorded in '{unit}'."
        for name, variable in chosen.variables.items()
        if (unit := run.units.get(name)) and variable.unit and unit != variable.unit
    ]:
        raise InputError(*clashes)
    return record, chosen


class Record:
    """Times are seconds since its start."""

    def __init__(self, run: Run, bench: Bench) -> None:
        if run.span is None:
            raise InputError(f"{run.folder}: has no scans.")
        self.run, self.bench = run, bench
        self.start = pd.Timestamp(run.info["start"]).tz_convert("UTC")
        self.period_s: float = run.info["scan_period"]
        self.is_imported = not run.info.get("instruments")
        """Then it has no raw values, and nothing from between two scans."""
        stamps_s = elapsed_s(run, run.data.index)
        count = round(stamps_s[-1] / self.period_s) + 1
        if count - len(stamps_s) > _MOST_EMPTY_ROWS:
            raise InputError(f"{run.folder}: is nearly all gaps. Are its times right?")
        self.times_s: Floats = np.round(np.arange(count) * self.period_s, 6)
        halfway_s = (stamps_s[1:] + stamps_s[:-1]) / 2
        self._rows = np.searchsorted(halfway_s, self.times_s)
        self._is_hole = np.abs(stamps_s[self._rows] - self.times_s) > _REACH_PERIODS * self.period_s
        self.end_s = float(self.times_s[-1])

    def has(self, name: str) -> bool:
        if name not in self.run.info["channels"]:
            return False
        if self.is_imported:
            return not np.isnan(self.values(name)).all()
        return bool((self.run.quality[name] != "absent").any())

    def values(self, name: str) -> Floats:
        return self._column(self.run.data, name)

    def raw(self, name: str) -> Floats:
        return self._column(self.run.raw, name)

    def quality(self, name: str) -> Qualities:
        codes = np.full(len(self.times_s), Quality.ABSENT, dtype=np.uint8)
        if name in self.run.quality:
            codes[:] = self.run.quality[name].cat.codes.to_numpy()[self._rows]
        codes[self._is_hole] = Quality.MISSED
        return codes

    @cached_property
    def steps(self) -> list[str]:
        """The campaign's step at each scan."""
        if "step" not in self.run.data:
            return [""] * len(self.times_s)
        return list(self.run.data["step"].astype(object).fillna("").to_numpy()[self._rows])

    @cached_property
    def is_missed(self) -> Flags:
        """The scans that were not made at all."""
        missed = np.ones(len(self.times_s), dtype=bool)
        for name in self.run.info["channels"]:
            missed &= np.isin(self.quality(name), (Quality.MISSED, Quality.ABSENT))
        return missed

    def silence(self, instrument: str) -> Qualities:
        """For each scan, why that instrument gave nothing; GOOD where it answered."""
        bench, silent = self.bench, (Quality.OFFLINE, Quality.GARBLED, Quality.MISSED)
        names = [name for name in bench.wires_on(instrument) if self.has(name)]
        codes = self.is_missed * np.uint8(Quality.MISSED)
        for name in () if self.is_imported else names:
            own = self.quality(name)
            codes = np.where((codes == 0) & np.isin(own, silent), own, codes)
        return codes

    @cached_property
    def events(self) -> list[Event]:
        return stored_events(self.run)

    @cached_property
    def transitions(self) -> list[Event]:
        return [event for event in self.events if event.kind in TRANSITIONS]

    @property
    def resumes_s(self) -> list[float]:
        """When the host came back. A rehearsal carries on as if it had never been away."""
        resumes = (e for e in self.events if (e.kind, e.message) == ("run", "Run resumed"))
        return [] if self.run.info["simulated"] else [event.at_s for event in resumes]

    def states(self, name: str) -> Steps:
        """Of a stepped actuator or a digital output, with the changes between scans."""
        own = [(e.at_s, e.new) for e in self.transitions if e.source == name]
        changes_s, states = np.array(own, dtype=float).reshape(-1, 2).T
        values = self.values(name)
        return changes_only(*with_transitions(self.times_s, values, changes_s, states, -np.inf))

    def moment(self, at_s: float) -> pd.Timestamp:
        """In the bench's zone."""
        moment: pd.Timestamp = self.start + pd.Timedelta(seconds=at_s)
        return moment.tz_convert(self.bench.zone)

    def _column(self, frame: pd.DataFrame, name: str) -> Floats:
        if name not in frame:
            return np.full(len(self.times_s), np.nan)
        return np.where(self._is_hole, np.nan, frame[name].to_numpy(float)[self._rows])

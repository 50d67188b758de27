"""Reads a run folder: finished, being written, or crashed."""

import sqlite3
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.quality import LABELS, Quality
from thermorig.daq.runs.block_reading import read_block
from thermorig.daq.runs.journal import EVENT_COLUMNS, JOURNAL, Unsealed, read_journal
from thermorig.daq.runs.manifest import read_manifest
from thermorig.daq.runs.segments import (
    DAMAGE,
    event_table,
    list_segments,
    read_segment,
    scan_tables,
)

Moment = datetime | str | None
Part = Literal["data", "quality", "raw"]
_FEW_COLUMNS = 4


def open_run(folder: str | PathLike[str]) -> "Run":
    """The run as it stands now. Open it again to see what has been added since."""
    return Run(Path(folder))


class Run:
    """Nothing is loaded until it is asked for."""

    def __init__(self, folder: Path, *, since: datetime | None = None) -> None:
        """A follower of a live run, who will read nothing before `since`, opens it quicker."""
        self.folder = folder
        self.info: dict[str, Any] = read_manifest(folder)
        """What `run.json` holds."""
        self.damaged: list[str] = []
        """The files found unreadable so far. Their rows are left out, with a warning."""
        # The journal first: rows that leave it afterwards are in a segment that we don't read.
        try:
            self._unsealed = read_journal(folder, since)
        except sqlite3.Error as error:
            if (folder / JOURNAL).exists() or self.info["status"] == "running":
                self._note_damage(JOURNAL, error)
            self._unsealed = Unsealed([], [], {})
        open_number = self._unsealed.state.get("segment", float("inf"))
        self._segments = [s for s in list_segments(folder) if s.number < open_number]

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.info['title']}, {self.info['status']}>"

    @cached_property
    def data(self) -> pd.DataFrame:
        """A column per channel, on a UTC index. A campaign's run has a `step` column too."""
        return self.read()

    @cached_property
    def quality(self) -> pd.DataFrame:
        """The shape of `data`: "good", or why that value is NaN."""
        return self.read(part="quality")

    @cached_property
    def raw(self) -> pd.DataFrame:
        """What the instruments reported for each measured channel, before any conversion."""
        return self.read(part="raw")

    @cached_property
    def events(self) -> pd.DataFrame:
        """Columns time, kind, source, message, who, old, new and details."""
        files = (self._read_file("events", s.file_name, EVENT_COLUMNS) for s in self._segments)
        tables = [
            *(table for table in files if table is not None),
            event_table(self._unsealed.events),
        ]
        events: pd.DataFrame = pa.concat_tables(tables).to_pandas()
        return events.sort_values("time", kind="stable", ignore_index=True)

    @property
    def units(self) -> dict[str, str]:
        return {name: channel["unit"] for name, channel in self.info["channels"].items()}

    @cached_property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The times of its first and last scans, if it has any."""
        starts: list[Moment] = [*(segment.start for segment in reversed(self._segments)), None]
        for start in starts:
            if len(index := self.read([], start).index):
                return pd.Timestamp(self.info["start"]).tz_convert("UTC"), index[-1]
        return None

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each result of each day, each step and the whole run."""
        from thermorig.daq.results.evaluation import results_frame

        return results_frame(self)

    def read(
        self,
        channels: Sequence[str] | None = None,
        start: Moment = None,
        end: Moment = None,
        *,
        part: Part = "data",
    ) -> pd.DataFrame:
        """Some channels over a period, both ends included. A naive time is in the bench's zone."""
        names = self._columns(channels, part)
        if part == "data" and start is None and end is None and len(names) > _FEW_COLUMNS:
            labels = self.read(["step"] if "step" in names else [])  # which checks the footers
            if not self.damaged:
                with suppress(*DAMAGE):  # the general way names what is damaged
                    return self._read_whole(names, labels)
        tables = list(self._tables(part, names, start, end))
        return self._frame(part, names, tables, start, end)

    def _read_whole(self, names: list[str], labels: pd.DataFrame) -> pd.DataFrame:
        numbers = [name for name in names if name != "step"]
        paths = [self.folder / "data" / segment.file_name for segment in self._segments]
        unsealed = self._journal_tables["data"] if self._unsealed.scans else None
        block = read_block(paths, unsealed, numbers)
        frame = pd.DataFrame(block.T, labels.index, numbers, copy=False)
        if "step" in names:
            frame.insert(names.index("step"), "step", labels["step"])
        return frame

    def chunks(
        self,
        channels: Sequence[str] | None,
        start: Moment = None,
        end: Moment = None,
        *,
        part: Part = "data",
    ) -> Iterator[pd.DataFrame]:
        """What `read` gives, a segment at a time, for work in bounded memory."""
        names = self._columns(channels, part)
        for table in self._tables(part, names, start, end):
            if len(frame := self._frame(part, names, [table], start, end)):
                yield frame

    def _columns(self, channels: Sequence[str] | None, part: Part) -> list[str]:
        described = self.info["channels"]
        known = [n for n in described if part != "raw" or described[n]["kind"] == "measured"]
        known += ["step"] if self.info["has_steps"] and part != "raw" else []
        wanted = (
            [channels] if isinstance(channels, str) else known if channels is None else channels
        )
        if unknown := [name for name in wanted if name not in known]:
            raise InputError(
                *(f"no channel '{name}' in this run.{likely_fix(name, known)}" for name in unknown)
            )
        return list(dict.fromkeys(wanted))

    def _moment(self, moment: Moment) -> pd.Timestamp | None:
        if moment is None:
            return None
        stamp = pd.Timestamp(moment)
        return (stamp if stamp.tzinfo else stamp.tz_localize(self.info["timezone"])).tz_convert(
            "UTC"
        )

    def _tables(
        self, part: Part, names: list[str], start: Moment, end: Moment
    ) -> Iterator[pa.Table]:
        first, last = self._moment(start), self._moment(end)
        columns = ["time", *names]
        # Starts are rounded down, so a segment may end within the next one's first second.
        too_early = (first - pd.Timedelta(seconds=1)).to_pydatetime(warn=False) if first else None
        too_late = last.to_pydatetime(warn=False) if last else None
        for segment, following in zip(self._segments, [*self._segments[1:], None], strict=False):
            if too_late and segment.start > too_late:
                break
            if too_early and following and following.start <= too_early:
                continue
            table = self._read_file(part, segment.file_name, columns)
            if part == "raw" and table is not None:
                table = _with_unconverted(
                    table, self._read_file("data", segment.file_name, columns)
                )
            if table is not None:
                yield table
        if self._unsealed.scans:
            table, data = (
                t.select([name for name in columns if name in t.column_names])
                for t in (self._journal_tables[part], self._journal_tables["data"])
            )
            yield _with_unconverted(table, data) if part == "raw" else table

    @cached_property
    def _journal_tables(self) -> dict[str, pa.Table]:
        return scan_tables(self._unsealed.scans, self._unsealed.state["columns"])

    @cached_property
    def _stored_columns(self) -> dict[str, set[str]]:
        return {
            "events": {*EVENT_COLUMNS},
            "raw": {"time", *self._columns(None, "raw")},
            "quality": {"time", *self.info["channels"]},
            "data": {"time", *self._columns(None, "data")},
        }

    def _read_file(self, part: str, name: str, columns: Sequence[str]) -> pa.Table | None:
        try:
            return read_segment(self.folder, part, name, columns, self._stored_columns[part])
        except DAMAGE as error:
            self._note_damage(f"{part}/{name}", error)
            return None

    def _note_damage(self, name: str, error: Exception) -> None:
        if name not in self.damaged:
            self.damaged.append(name)
            warnings.warn(
                f"{self.folder / name} is damaged, and is left out: {error}", stacklevel=4
            )

    def _frame(
        self, part: Part, names: list[str], tables: list[pa.Table], start: Moment, end: Moment
    ) -> pd.DataFrame:
        if not tables:
            index = pd.DatetimeIndex([], dtype="datetime64[us, UTC]", name="time")
            return pd.DataFrame(index=index, columns=names, dtype=float)
        joined = pa.concat_tables(tables, promote_options="default")
        frame: pd.DataFrame = joined.to_pandas().set_index("time")
        frame = frame.loc[self._moment(start) : self._moment(end)].reindex(columns=names)
        if part != "quality":
            return frame
        labelled = {}
        for name in names:
            codes = frame[name].fillna(0 if name == "step" else Quality.ABSENT).to_numpy(np.int8)
            labelled[name] = pd.Categorical.from_codes(codes, pd.Index(LABELS))
        return pd.DataFrame(labelled, index=frame.index)


def _with_unconverted(raw: pa.Table, data: pa.Table | None) -> pa.Table | None:
    """A null in `raw` stands for the value in `data`."""
    import pyarrow.compute as pc

    if data is None:
        return None
    return pa.table({name: pc.coalesce(raw[name], data[name]) for name in raw.column_names})

"""Writes a run folder."""

import json
import math
import sqlite3
import time
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from thermorig.daq.errors import InputError, cause_of
from thermorig.daq.events import Event
from thermorig.daq.files.text import replace_file
from thermorig.daq.locks import lock_run
from thermorig.daq.runs.journal import EventRow, Journal, ScanRow
from thermorig.daq.runs.manifest import write_manifest
from thermorig.daq.runs.sealing import Sealer
from thermorig.daq.runs.segments import describe_columns
from thermorig.daq.scanning.readings import Scan

SEGMENT_SCANS = 16384
"""Longer segments are smaller and quicker to load, but a live run is slower to open."""
BUFFER_BYTES = 100_000_000
RETRY_S = 1.0
_MOST_BUFFERED_EVENTS = 100_000


def check_free(folder: Path) -> None:
    """A run is never overwritten."""
    try:
        taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    except OSError as error:
        raise InputError(f"{folder}: can't be used: {error.strerror}.") from None
    if taken:
        raise InputError(
            f"{folder}: already exists, and a run is never overwritten. Choose another --out."
        )


def create_run(folder: Path, manifest: dict[str, Any], files: Mapping[str, bytes]) -> "RunWriter":
    """`files` are the copies that it keeps of what defined it."""
    check_free(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "data").mkdir()  # of two that start at once, this lets one through
        writer = RunWriter(folder, manifest)
        writer.set_columns(manifest["channels"])
        writer.keep(files)
    except (OSError, sqlite3.Error) as error:
        raise unwritable(folder, error) from None
    return writer


def unwritable(folder: Path, error: Exception) -> InputError:
    return InputError(f"{folder}: can't be written: {cause_of(error)}. Choose another --out.")


def keep_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        replace_file(folder / name, content)


def event_row(time_us: int, event: Event) -> EventRow:
    texts = (event.kind, event.source, event.message, event.who)
    # A command line can carry bytes that are no text, which SQLite would refuse.
    kind, source, message, who = (text.encode("utf-8", "replace").decode() for text in texts)
    details = json.dumps(event.details) if event.details else ""
    return time_us, kind, source, message, who, event.old, event.new, details


class RunWriter:
    """What is added is held until `commit`, which stores all of it or none."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        """Carries on from whatever the journal holds."""
        self.folder, self.manifest = folder, manifest
        self.start = datetime.fromisoformat(manifest["start"])
        self.is_patient = False
        """If so, what can't be written waits in memory. Otherwise that is an InputError."""
        self.problem = ""
        """Why the last commit failed."""
        self._start_us = round(self.start.timestamp() * 1e6)
        self._lock = lock_run(folder)
        try:
            self._journal = Journal(folder, durable=not manifest["simulated"])
            self.state = self._journal.state()
            """What the journal held when it was opened."""
            self._sealer = Sealer(folder, self._journal)
        except BaseException:
            self._lock.release()
            raise
        self.scans, last_us = self._journal.progress()
        self.last_s = -math.inf if last_us is None else (last_us - self._start_us) / 1e6
        self._scans: list[ScanRow] = []
        self._events: list[EventRow] = []
        self._state: dict[str, Any] = {}
        self._dropped_scans = self._dropped_events = 0
        self._retry_due = 0.0

    def set_columns(self, channels: Mapping[str, Mapping[str, Any]]) -> None:
        """Of the scans to come. Earlier ones are sealed with their own."""
        kinds = {name: channel["kind"] for name, channel in channels.items()}
        columns = describe_columns(kinds, has_steps=self.manifest["has_steps"])
        if "columns" not in self.state:
            self._journal.commit([], [], {"segment": 0, "columns": columns})
        elif self.state["columns"] != columns:
            self._sealer.seal_all(self._end)
            self._journal.commit([], [], {"columns": columns})

    def keep(self, files: Mapping[str, bytes], **described: Any) -> None:
        """Store files in the run folder, then what `run.json` should say of them."""
        keep_files(self.folder, files)
        self.manifest.update(described)
        write_manifest(self.folder, self.manifest)

    def add_scan(self, scan: Scan) -> None:
        if (stamp := self._stamp(scan.at_s)) <= self._stamp(max(self.last_s, -1.0)):
            return  # a resumed simulation is catching up with its journal
        self.last_s = scan.at_s
        if self.problem and len(self._scans) * 2 * scan.values.nbytes >= BUFFER_BYTES:
            self._dropped_scans += 1
            if self._dropped_scans > 1:
                return
            scan = Scan.missed(scan.at_s, len(scan.values), len(scan.raw), scan.step)
        values = scan.values.astype("<f8", copy=False).tobytes()
        raw = scan.raw.astype("<f8", copy=False).tobytes()
        raw = b"" if values.startswith(raw) else raw
        self._scans.append((stamp, scan.step, values, scan.quality.tobytes(), raw))
        self.scans += 1

    def add_event(self, event: Event) -> None:
        if self.problem and len(self._events) >= _MOST_BUFFERED_EVENTS:
            self._dropped_events += 1
            return
        self._events.append(event_row(self._stamp(event.at_s), event))

    def commit(self, **state: Any) -> None:
        """`state` is plain data for whoever opens the journal next, such as the checkpoint."""
        self._state.update(state)
        if not (self._scans or self._events or self._state):
            return
        if self.problem and time.monotonic() < self._retry_due:
            return
        try:
            if self._scans:
                self._sealer.keep_up(SEGMENT_SCANS, self._end)
            self._journal.commit(self._scans, self._events, self._state)
        except (OSError, sqlite3.DatabaseError) as error:
            if not self.is_patient:
                raise InputError(f"{self.folder}: can't be written: {cause_of(error)}.") from None
            self.problem, self._retry_due = cause_of(error), time.monotonic() + RETRY_S
            return
        self._scans, self._events, self._state, self.problem = [], [], {}, ""
        if self._dropped_scans or self._dropped_events:
            lost = f"{self._dropped_scans} scans and {self._dropped_events} events"
            self._dropped_scans = self._dropped_events = 0
            message = f"{lost} were lost while the run could not be written"
            self.add_event(Event("gap", "host", message, at_s=self.last_s))
            self.commit()

    def close(self, status: str, **closing: Any) -> None:
        self.is_patient, self._retry_due = False, 0.0
        try:
            self.commit()
            self._sealer.seal_all(self._end)
            self.keep({}, status=status, end=self._end.isoformat(), scans=self.scans, **closing)
        except (OSError, sqlite3.DatabaseError, InputError) as error:
            lost = f" Its last {len(self._scans)} scans are lost." if self._scans else ""
            cause = error if isinstance(error, InputError) else f"{self.folder}: {cause_of(error)}."
            raise InputError(f"{cause}{lost} What was written opens as it is.") from None
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Let go of the folder as it is."""
        if self._lock.is_locked:
            self._sealer.close()
            self._journal.close()
            self._lock.release()

    @property
    def _end(self) -> datetime:
        return self.start + timedelta(seconds=max(self.last_s, 0.0))

    def _stamp(self, at_s: float) -> int:
        return self._start_us + round(at_s * 1e6)

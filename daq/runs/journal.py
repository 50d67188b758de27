"""The SQLite journal: every scan and event is committed here before anyone sees it."""

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

JOURNAL = "journal.sqlite"
EVENT_COLUMNS = ("time", "kind", "source", "message", "who", "old", "new", "details")

ScanRow = tuple[int, str, bytes, bytes, bytes]
"""Microseconds since 1970, step, then values, qualities and raw values as little-endian arrays.

The raw values are left empty where they are the values themselves.
"""
EventRow = tuple[int, str, str, str, str, float | None, float | None, str]

_EVER = -(2**63)
_ADD_SCAN = "INSERT INTO scans VALUES (?,?,?,?,?)"
SCHEMA = """
CREATE TABLE IF NOT EXISTS scans (
    time INTEGER PRIMARY KEY, step TEXT, data BLOB, quality BLOB, raw BLOB);
CREATE TABLE IF NOT EXISTS events (
    time INTEGER, kind TEXT, source TEXT, message TEXT, who TEXT, old REAL, new REAL, details TEXT);
CREATE TABLE IF NOT EXISTS state (key TEXT PRIMARY KEY, value TEXT);
"""


@dataclass(frozen=True)
class Unsealed:
    """What the journal held at one moment."""

    scans: list[ScanRow]
    events: list[EventRow]
    state: dict[str, Any]
    """`segment`: the number these rows will be sealed under. `columns`, `checkpoint`."""


@dataclass(frozen=True)
class Cut:
    """The rows that the journal held at one moment."""

    scans: int
    last_us: int
    last_event: int


_EVERYTHING = Cut(0, 2**63 - 1, 2**63 - 1)


def _contents(connection: sqlite3.Connection, since_us: int, cut: Cut) -> Unsealed:
    scans = "SELECT * FROM scans WHERE time BETWEEN ? AND ? ORDER BY time"
    events = "SELECT * FROM events WHERE rowid <= ? ORDER BY rowid"
    with _transaction(connection, "BEGIN"):
        return Unsealed(
            connection.execute(scans, (since_us, cut.last_us)).fetchall(),
            connection.execute(events, (cut.last_event,)).fetchall(),
            _state(connection),
        )


def _state(connection: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in connection.execute("SELECT * FROM state")}


@contextmanager
def _transaction(connection: sqlite3.Connection, begin: str = "BEGIN IMMEDIATE") -> Iterator[None]:
    connection.execute(begin)
    with connection:
        yield


def read_journal(folder: Path, since: datetime | None = None, cut: Cut = _EVERYTHING) -> Unsealed:
    """Changes nothing, and works while the run is being written or after a crash."""
    since_us = _EVER if since is None else round(since.timestamp() * 1e6)
    try:
        uri = f"{(folder / JOURNAL).resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as connection:
            return _contents(connection, since_us, cut)
    except sqlite3.OperationalError:
        # SQLite can't replay a crashed run's log in a read-only folder.
        with tempfile.TemporaryDirectory() as scratch:
            for name in (JOURNAL, f"{JOURNAL}-wal", f"{JOURNAL}-journal"):
                if (folder / name).exists():
                    shutil.copyfile(folder / name, Path(scratch, name))
            with closing(sqlite3.connect(Path(scratch, JOURNAL), isolation_level=None)) as copy:
                return _contents(copy, since_us, cut)


class Journal:
    def __init__(self, folder: Path, *, durable: bool) -> None:
        """`durable` syncs each commit to the disk. Without it, only a power cut can lose one."""
        self._connection = sqlite3.connect(
            folder / JOURNAL, isolation_level=None, check_same_thread=False
        )
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute("PRAGMA wal_autocheckpoint = 4000")  # each one syncs the disk
        self._connection.execute("PRAGMA secure_delete = OFF")  # or forgetting rewrites each page
        self._connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        self._connection.executescript(SCHEMA)
        self.held = self.cut().scans
        """How many scans it holds."""

    def commit(
        self, scans: Sequence[ScanRow], events: Sequence[EventRow], state: Mapping[str, Any]
    ) -> None:
        if len(scans) == 1 and not events and not state:  # nearly always: a transaction by itself
            self._connection.execute(_ADD_SCAN, scans[0])
        else:
            with _transaction(self._connection):
                self._connection.executemany(_ADD_SCAN, scans)
                self._connection.executemany("INSERT INTO events VALUES (?,?,?,?,?,?,?,?)", events)
                self._put(state)
        self.held += len(scans)

    def state(self) -> dict[str, Any]:
        return _state(self._connection)

    def progress(self) -> tuple[int, int | None]:
        """How many scans the run has, sealed ones included, and the time of the last."""
        (scans, last_us), cut = self.state().get("sealed", (0, None)), self.cut()
        return scans + cut.scans, cut.last_us if cut.scans else last_us

    def cut(self) -> Cut:
        scans, last_us = self._connection.execute("SELECT count(), max(time) FROM scans").fetchone()
        (last_event,) = self._connection.execute("SELECT max(rowid) FROM events").fetchone()
        return Cut(scans, last_us if scans else _EVER, last_event or 0)

    def forget(self, cut: Cut) -> None:
        """Now that those rows are sealed."""
        with _transaction(self._connection):
            self._connection.execute("DELETE FROM scans WHERE time <= ?", (cut.last_us,))
            self._connection.execute("DELETE FROM events WHERE rowid <= ?", (cut.last_event,))
            state = self.state()
            scans, last_us = state.get("sealed", (0, None))
            sealed = scans + cut.scans, cut.last_us if cut.scans else last_us
            self._put({"segment": state["segment"] + 1, "sealed": sealed})
        self.held -= cut.scans

    def close(self) -> None:
        """Leaves one small file that opens on read-only media, unless a reader is in the way."""
        with closing(self._connection):
            try:
                self._connection.execute("VACUUM")
                self._connection.execute("PRAGMA journal_mode = DELETE")
            except sqlite3.OperationalError:
                return

    def _put(self, state: Mapping[str, Any]) -> None:
        for key, value in state.items():
            self._connection.execute("REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))

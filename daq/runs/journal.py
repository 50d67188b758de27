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
"""Microseconds since 1970, step, then values, qualities and raw values as little-endian arrays."""
EventRow = tuple[int, str, str, str, str, float | None, float | None, str]

_EVER = -(2**63)
_SCHEMA = """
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


def _contents(connection: sqlite3.Connection, since_us: int = _EVER) -> Unsealed:
    scans = "SELECT * FROM scans WHERE time >= ? ORDER BY time"
    with _transaction(connection, "BEGIN"):
        return Unsealed(
            connection.execute(scans, (since_us,)).fetchall(),
            connection.execute("SELECT * FROM events ORDER BY rowid").fetchall(),
            {key: json.loads(value) for key, value in connection.execute("SELECT * FROM state")},
        )


@contextmanager
def _transaction(connection: sqlite3.Connection, begin: str = "BEGIN IMMEDIATE") -> Iterator[None]:
    connection.execute(begin)
    with connection:
        yield


def read_journal(folder: Path, since: datetime | None = None) -> Unsealed:
    """Changes nothing, and works while the run is being written or after a crash."""
    since_us = _EVER if since is None else round(since.timestamp() * 1e6)
    try:
        uri = f"{(folder / JOURNAL).resolve().as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as connection:
            return _contents(connection, since_us)
    except sqlite3.OperationalError:
        # SQLite can't replay a crashed run's log in a read-only folder.
        with tempfile.TemporaryDirectory() as scratch:
            for name in (JOURNAL, f"{JOURNAL}-wal"):
                if (folder / name).exists():
                    shutil.copyfile(folder / name, Path(scratch, name))
            with closing(sqlite3.connect(Path(scratch, JOURNAL), isolation_level=None)) as copy:
                return _contents(copy, since_us)


class Journal:
    def __init__(self, folder: Path, *, durable: bool) -> None:
        """`durable` syncs each commit to the disk. Without it, only a power cut can lose one."""
        self._connection = sqlite3.connect(
            folder / JOURNAL, isolation_level=None, check_same_thread=False
        )
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        self._connection.executescript(_SCHEMA)

    def commit(
        self, scans: Sequence[ScanRow], events: Sequence[EventRow], state: Mapping[str, Any]
    ) -> None:
        with _transaction(self._connection):
            self._connection.executemany("INSERT INTO scans VALUES (?,?,?,?,?)", scans)
            if events:
                self._connection.executemany("INSERT INTO events VALUES (?,?,?,?,?,?,?,?)", events)
            self._put(state)

    def contents(self) -> Unsealed:
        return _contents(self._connection)

    def start_segment(self, number: int) -> None:
        """Forget the rows, now that they are sealed."""
        with _transaction(self._connection):
            self._connection.execute("DELETE FROM scans")
            self._connection.execute("DELETE FROM events")
            self._put({"segment": number})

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

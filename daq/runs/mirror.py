"""Keeps a copy of a run folder up to date, while the run is being written or after."""

import json
import os
import re
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from threading import Lock
from typing import NamedTuple, Protocol

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.errors import InputError
from thermorig.daq.files.text import replace_file
from thermorig.daq.runs.journal import JOURNAL, SCHEMA, Unsealed, read_journal
from thermorig.daq.runs.manifest import MANIFEST
from thermorig.daq.runs.segments import PARTS

PIECE_BYTES = 2**18
_LEDGER = ".copy.json"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SEGMENT = re.compile(rf"(?:{'|'.join(PARTS)})/(\d+)-[^/]*\.parquet")
# Nothing hidden, nothing that leads elsewhere, and none of the names of Windows's devices.
_PLAIN_PART = re.compile(r'(?!\.|(?i:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))[^\\:*?"<>|\x00-\x1f]+')


class Stamp(NamedTuple):
    size: int
    changed_ns: int


class Position(NamedTuple):
    """How much of the journal a copy has."""

    segment: int = -1
    last_scan_us: int = 0
    events: int = 0


class Source(Protocol):
    def files(self) -> dict[str, Stamp]:
        """All but the journal, by their path in the run folder."""

    def read(self, name: str, offset: int) -> bytes:
        """`PIECE_BYTES` of one of them, or less at its end."""

    def rows(self, after: Position) -> Unsealed:
        """What the journal has gained. All of it, if it has gone on to another segment."""


def run_identity(files: dict[str, Stamp]) -> str:
    """Two rehearsals may be alike in all else, but each wrote its bench file at its own moment."""
    return str(tuple(files.get(BENCH_FILE, ())))


class FolderSource:
    """A run on this computer. It gives nothing from outside the folder, not even through a link."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()

    def files(self) -> dict[str, Stamp]:
        return self._list(self._folder, "")

    def read(self, name: str, offset: int) -> bytes:
        path = self._folder / name
        if not (_is_copied(name) and path.resolve() == path and path.is_file()):
            raise InputError(f"'{name}' is not a file of this run.")
        with path.open("rb") as file:
            file.seek(offset)
            return file.read(PIECE_BYTES)

    def rows(self, after: Position) -> Unsealed:
        if not (self._folder / JOURNAL).exists():  # a finished run needs none
            return Unsealed([], [], {})
        since = _EPOCH + timedelta(microseconds=after.last_scan_us)
        try:
            found = read_journal(self._folder, since if after.last_scan_us else None)
            if found.state.get("segment") != after.segment:
                return read_journal(self._folder) if after.last_scan_us else found
        except sqlite3.Error as error:
            raise InputError(f"{self._folder / JOURNAL}: can't be read: {error}.") from None
        scans = [
            row for row in found.scans if not after.last_scan_us or row[0] > after.last_scan_us
        ]
        return Unsealed(scans, found.events[after.events :], found.state)

    def _list(self, folder: Path, prefix: str) -> dict[str, Stamp]:
        found: dict[str, Stamp] = {}
        with os.scandir(folder) as entries:
            for entry in entries:
                if not _is_copied(name := prefix + entry.name):
                    continue
                with suppress(FileNotFoundError):
                    if entry.is_dir(follow_symlinks=False):
                        found |= self._list(Path(entry.path), f"{name}/")
                    elif entry.is_file(follow_symlinks=False):
                        found[name] = Stamp(entry.stat().st_size, entry.stat().st_mtime_ns)
        return found


class Mirror:
    """From its first update on, the copy opens as a run at any moment, and has no holes.

    An update that is cut short is finished by the next, even in another process. The copy's
    journal has no write-ahead log, so it may be on a network share.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = Lock()

    def update(self, source: Source) -> None:
        """Raises InputError, or what the source raises."""
        with self._lock:
            try:
                self._update(source)
            except (ConnectionError, TimeoutError):
                raise
            except (OSError, sqlite3.Error) as error:
                raise InputError(f"The run can't be copied to {self.folder}: {error}") from None

    def _update(self, source: Source) -> None:
        files = source.files()
        if MANIFEST not in files:
            raise InputError(f"There is no run to copy: it has no {MANIFEST}.")
        run, copied = self._read_ledger()
        # Read first and written last: if it says that the run has ended, the copy has all of it.
        stamp = files[MANIFEST]
        manifest = None if copied.get(MANIFEST) == stamp else _fetch(source, MANIFEST, stamp)
        if manifest:
            run = self._claim(run, _run_id(manifest) or run_identity(files))
        position = self._position()
        rows = source.rows(position)
        segment = rows.state.get("segment")
        if manifest or segment != position.segment:
            files = source.files()
        before = dict(copied)
        try:
            for name in sorted(files.keys() - {MANIFEST}):
                sealed = _SEGMENT.fullmatch(name)
                is_unfinished = sealed and segment is not None and int(sealed[1]) >= segment
                if copied.get(name) != files[name] and not is_unfinished:
                    self._store(name, source, files[name])
                    copied[name] = files[name]
            # Readers pass over the new segments until the journal has moved beyond them.
            self._add_rows(rows, is_new_segment=segment != position.segment)
            if manifest:
                replace_file(self.folder / MANIFEST, manifest)
                copied[MANIFEST] = stamp
        finally:
            if copied != before:
                self._write_ledger(run, copied)

    def _store(self, name: str, source: Source, stamp: Stamp) -> None:
        if not _is_copied(name):
            raise InputError(f"'{name}' is not a name that a run's file may have.")
        content = _fetch(source, name, stamp)
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        replace_file(self.folder / name, content)

    def _read_ledger(self) -> tuple[str | None, dict[str, Stamp]]:
        """Which run this is a copy of, and the files that are here, as they were at the source."""
        try:
            ledger = json.loads((self.folder / _LEDGER).read_bytes())
            return ledger["run"], {name: Stamp(*stamp) for name, stamp in ledger["files"].items()}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None, {}

    def _claim(self, held: str | None, run: str) -> str:
        self.folder.mkdir(parents=True, exist_ok=True)
        if held is None and all(entry.name.startswith(".") for entry in self.folder.iterdir()):
            self._write_ledger(run, {})
        elif held != run:
            raise InputError(
                f"{self.folder}: is not a copy of this run, so it is left alone. Choose another."
            )
        return run

    def _write_ledger(self, run: str | None, copied: dict[str, Stamp]) -> None:
        replace_file(self.folder / _LEDGER, json.dumps({"run": run, "files": copied}).encode())

    def _connect(self) -> "closing[sqlite3.Connection]":
        return closing(sqlite3.connect(self.folder / JOURNAL))

    def _position(self) -> Position:
        if not (self.folder / JOURNAL).exists():
            return Position()
        with self._connect() as journal:
            journal.executescript(SCHEMA)
            segment, last_us, events = journal.execute(
                "SELECT (SELECT value FROM state WHERE key = 'segment'),"
                " (SELECT max(time) FROM scans), (SELECT count(*) FROM events)"
            ).fetchone()
        return Position() if segment is None else Position(int(segment), last_us or 0, events)

    def _add_rows(self, rows: Unsealed, *, is_new_segment: bool) -> None:
        if not rows.state:
            (self.folder / JOURNAL).unlink(missing_ok=True)
        elif rows.scans or rows.events or is_new_segment:
            state = [(key, json.dumps(value)) for key, value in rows.state.items()]
            with self._connect() as journal, journal:
                journal.executescript(SCHEMA)
                if is_new_segment:
                    journal.execute("DELETE FROM scans")
                    journal.execute("DELETE FROM events")
                journal.executemany("INSERT INTO scans VALUES (?,?,?,?,?)", rows.scans)
                journal.executemany("INSERT INTO events VALUES (?,?,?,?,?,?,?,?)", rows.events)
                journal.executemany("REPLACE INTO state VALUES (?, ?)", state)


def _is_copied(name: str) -> bool:
    is_plain = all(_PLAIN_PART.fullmatch(part) for part in name.split("/"))
    return is_plain and not name.lower().startswith(JOURNAL)


def _fetch(source: Source, name: str, stamp: Stamp) -> bytes:
    content = bytearray()
    while len(content) <= stamp.size:
        content += (piece := source.read(name, len(content)))
        if len(piece) < PIECE_BYTES:
            break
    if len(content) != stamp.size:
        raise InputError(f"{name} changed while it was being copied.")
    return bytes(content)


def _run_id(manifest: bytes) -> str:
    """Where a run has one, it outlasts a revision of the bench file."""
    try:
        return str(json.loads(manifest).get("id", ""))
    except (ValueError, AttributeError):
        raise InputError(f"The run's {MANIFEST} is damaged.") from None

"""Moves the journal's rows into Parquet segments, on a thread of its own so no scan waits."""

import sqlite3
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from thermorig.daq.runs.journal import Cut, Journal, read_journal
from thermorig.daq.runs.segments import write_segment

_RETRY_S = 30.0


class Sealer:
    """The journal forgets rows only once their segment is on the disk."""

    def __init__(self, folder: Path, journal: Journal) -> None:
        self._folder, self._journal = folder, journal
        self._thread = ThreadPoolExecutor(1, "thermorig sealing")
        self._sealing: tuple[Cut, Future[None]] | None = None
        self._retry_due = 0.0

    def keep_up(self, segment_scans: int, now: datetime) -> None:
        if self._sealing:
            cut, done = self._sealing
            if not done.done() and self._journal.held < cut.scans + segment_scans:
                return
            try:
                self._finish()
            except (OSError, sqlite3.DatabaseError):  # the rows are safe where they are
                self._retry_due = time.monotonic() + _RETRY_S
        if self._journal.held >= segment_scans and time.monotonic() >= self._retry_due:
            self._start(now)

    def seal_all(self, now: datetime) -> None:
        with suppress(OSError, sqlite3.DatabaseError):
            self._finish()
        self._start(now)
        self._finish()

    def close(self) -> None:
        self._thread.shutdown()

    def _start(self, now: datetime) -> None:
        cut = self._journal.cut()

        def seal() -> None:
            write_segment(self._folder, read_journal(self._folder, cut=cut), now)
            pa.default_memory_pool().release_unused()  # or it is kept for days, until the next

        self._sealing = cut, self._thread.submit(seal)

    def _finish(self) -> None:
        if self._sealing:
            (cut, done), self._sealing = self._sealing, None
            done.result()
            self._journal.forget(cut)

"""Writes a whole run at once, a segment at a time: it appears complete, or not at all."""

import os
import shutil
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermorig.daq.bench.model import Variable
from thermorig.daq.events import Event
from thermorig.daq.runs.journal import EventRow, Journal, Unsealed
from thermorig.daq.runs.manifest import write_manifest
from thermorig.daq.runs.segments import describe_columns, write_segment
from thermorig.daq.runs.writer import check_free, event_row, keep_files, unwritable
from thermorig.daq.sensors.converter import Floats, Qualities


@contextmanager
def building_run(folder: Path) -> Iterator["BulkWriter"]:
    """It is built in a hidden folder beside `folder`."""
    check_free(folder)
    target = folder.resolve()
    scratch = target.with_name(f".thermorig-{os.getpid()}-{os.urandom(4).hex()}.tmp")
    new_parents = [parent for parent in target.parents if not parent.exists()]
    try:
        scratch.mkdir(parents=True)
        yield BulkWriter(scratch)
        if target.is_dir():
            target.rmdir()  # refused if something has been put there since
        scratch.rename(target)
    except (OSError, sqlite3.Error) as error:
        raise unwritable(folder, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            for parent in new_parents:
                parent.rmdir()


class BulkWriter:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.scans = self.first_us = self._last_us = 0
        self._state: dict[str, Any] = {}
        self._events: list[EventRow] = []

    def begin(self, variables: Sequence[Variable]) -> None:
        columns = describe_columns({v.name: v.kind for v in variables}, has_steps=False)
        self._state = {"segment": 0, "columns": columns}

    def add_event(self, time_us: int, event: Event) -> None:
        """It goes with the next segment."""
        self._events.append(event_row(time_us, event))

    def add(self, times_us: NDArray[np.int64], values: Floats, quality: Qualities) -> None:
        """One segment. The raw values are the readings themselves."""
        raw = values[:, : self._state["columns"]["measured"]]
        blocks = map(_row_bytes, (values.astype("<f8"), quality, raw.astype("<f8")))
        rows = list(zip(times_us.tolist(), [""] * len(times_us), *blocks, strict=True))
        write_segment(self.folder, Unsealed(rows, self._events, self._state), datetime.now(UTC))
        self.first_us = self.first_us if self.scans else int(times_us[0])
        self.scans, self._last_us, self._events = self.scans + len(rows), int(times_us[-1]), []
        self._state["segment"] += 1

    def finish(self, manifest: dict[str, Any], files: Mapping[str, bytes]) -> dict[str, Any]:
        with closing(Journal(self.folder, durable=True)) as journal:
            journal.commit([], [], self._state | {"sealed": (self.scans, self._last_us)})
        keep_files(self.folder, files)
        length = timedelta(microseconds=self._last_us - self.first_us)
        end = datetime.fromisoformat(manifest["start"]) + length
        manifest = manifest | {"status": "completed", "end": end.isoformat(), "scans": self.scans}
        write_manifest(self.folder, manifest)
        return manifest


def _row_bytes(block: NDArray[Any]) -> list[bytes]:
    if not block.size:
        return [b""] * len(block)
    rows = np.ascontiguousarray(block).view(f"V{block.shape[1] * block.itemsize}")
    return list(rows.ravel().tolist())

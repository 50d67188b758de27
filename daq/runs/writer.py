"""Writes a run folder."""

import json
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.files.text import replace_file
from thermorig.daq.runs.journal import EventRow, Journal, ScanRow
from thermorig.daq.runs.manifest import write_manifest
from thermorig.daq.runs.segments import write_segment
from thermorig.daq.scanning.readings import Scan

SEGMENT_SCANS = 8192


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
        writer.keep(files)
    except OSError as error:
        raise InputError(
            f"{folder}: can't be written: {error.strerror}. Choose another --out."
        ) from None
    return writer


class RunWriter:
    """What is added is held until `commit`, which stores all of it or none."""

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self.folder, self.manifest = folder, manifest
        self.start = datetime.fromisoformat(manifest["start"])
        self.scans = 0
        self._start_us = round(self.start.timestamp() * 1e6)
        self._journal = Journal(folder, durable=not manifest["simulated"])
        self._scans: list[ScanRow] = []
        self._events: list[EventRow] = []
        self._unsealed = 0
        self._last_s = 0.0
        channels = manifest["channels"]
        columns = {
            "names": list(channels),
            "measured": sum(channel["kind"] == "measured" for channel in channels.values()),
            "has_steps": manifest["has_steps"],
        }
        self._journal.commit([], [], {"segment": 0, "columns": columns})

    def keep(self, files: Mapping[str, bytes], **described: Any) -> None:
        """Store files in the run folder, then what `run.json` should say of them."""
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            replace_file(self.folder / name, content)
        self.manifest.update(described)
        write_manifest(self.folder, self.manifest)

    def add_scan(self, scan: Scan) -> None:
        arrays = (
            scan.values.astype("<f8").tobytes(),
            scan.quality.tobytes(),
            scan.raw.astype("<f8").tobytes(),
        )
        self._scans.append((self._stamp(scan.at_s), scan.step, *arrays))
        self._last_s = scan.at_s
        self.scans += 1

    def add_event(self, event: Event) -> None:
        texts = (event.kind, event.source, event.message, event.who)
        # A command line can carry bytes that are no text, which SQLite would refuse.
        kind, source, message, who = (text.encode("utf-8", "replace").decode() for text in texts)
        details = json.dumps(event.details) if event.details else ""
        stamp = self._stamp(event.at_s)
        self._events.append((stamp, kind, source, message, who, event.old, event.new, details))

    def commit(self, checkpoint: Mapping[str, Any] | None = None) -> None:
        if self._scans and self._unsealed >= SEGMENT_SCANS:
            self._seal()
        if self._scans or self._events or checkpoint:
            self._journal.commit(
                self._scans, self._events, {"checkpoint": checkpoint} if checkpoint else {}
            )
            self._unsealed += len(self._scans)
            self._scans, self._events = [], []

    def close(self, status: str, **closing: Any) -> None:
        try:
            self.commit()
            self._seal()
            end = self.start + timedelta(seconds=self._last_s)
            self.manifest |= {
                "status": status,
                "end": end.isoformat(),
                "scans": self.scans,
                **closing,
            }
            write_manifest(self.folder, self.manifest)
        finally:
            self._journal.close()

    def _seal(self) -> None:
        unsealed = self._journal.contents()
        write_segment(self.folder, unsealed, self.start + timedelta(seconds=self._last_s))
        self._journal.start_segment(unsealed.state["segment"] + 1)
        self._unsealed = 0

    def _stamp(self, at_s: float) -> int:
        return self._start_us + round(at_s * 1e6)

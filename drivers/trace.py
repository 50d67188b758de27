"""The wire traffic as lines of text, for a bug report.

Drivers test `trace.recorder` before they build a line, so tracing costs nothing while it is off.
"""

import contextlib
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, Literal

HEADER = b"# thermorig trace: time, instrument, direction (> sent, < received, ! remark), data\n"
LARGEST_FILE_BYTES = 10_000_000
_LONGEST_DATA = 20_000

Direction = Literal[">", "<", "!"]


class Recorder:
    """Keeps the newest traffic: a full file replaces `FILE.old`, and a new one is begun."""

    def __init__(self, path: Path, largest_bytes: int = LARGEST_FILE_BYTES) -> None:
        """Adds to an earlier trace. Any other file raises FileExistsError."""
        self._path, self._older = path, path.with_name(f"{path.name}.old")
        self._largest_bytes = largest_bytes
        self._names: dict[str, dict[str, None]] = {}
        self._lock = threading.Lock()
        for each in (self._path, self._older):
            if each.exists() and not _is_trace(each):
                raise FileExistsError(0, f"{each.name} exists and is not a trace")
        self._file: BinaryIO | None = None
        self._is_closed = False
        self._begin()

    def label(self, address: str, name: str) -> None:
        """Drivers know only their address. Units behind one gateway share it."""
        self._names.setdefault(address, {})[name] = None

    def record(self, address: str, direction: Direction, data: str) -> None:
        stamp = datetime.now(UTC).isoformat(timespec="microseconds")
        name = "/".join(self._names.get(address, [address]))
        if len(data) > _LONGEST_DATA:
            data = f"{data[:_LONGEST_DATA]} [{len(data) - _LONGEST_DATA} more]"
        line = f"{stamp}\t{name}\t{direction}\t".encode() + data.encode("unicode_escape") + b"\n"
        with self._lock, contextlib.suppress(OSError):  # a full disk must not cost a reading
            if self._is_closed:
                return
            file = self._file or self._begin()
            if file.tell() + len(line) > self._largest_bytes:
                self._file = None
                file.close()
                self._path.replace(self._older)
                file = self._begin()
            file.write(line)

    def close(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._is_closed = True
            if self._file:
                self._file.close()

    def _begin(self) -> BinaryIO:
        self._file = file = self._path.open("ab", buffering=0)  # whole up to a crash
        if not file.tell():
            file.write(HEADER)
        return file


def _is_trace(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADER)) in (b"", HEADER)


recorder: Recorder | None = None

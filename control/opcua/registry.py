"""This user's runs that are being served now. Each holds a file open, and a kill lets go of it."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from thermorig.daq.private_folder import private_folder

if sys.platform != "win32":
    import fcntl


@dataclass(frozen=True)
class LiveRun:
    url: str
    folder: Path
    title: str
    simulated: bool
    pid: int


def live_runs() -> list[LiveRun]:
    """The newest first."""
    found = []
    for path in (private_folder() / "live").glob("*.json"):
        with suppress(OSError, ValueError, TypeError, KeyError):  # it is just starting or ending
            entry, made_at = json.loads(path.read_bytes()), path.stat().st_mtime
            if not _remove_if_abandoned(path):
                found.append((made_at, LiveRun(**entry | {"folder": Path(entry["folder"])})))
    return [run for _, run in sorted(found, key=lambda pair: -pair[0])]


class Registration:
    def __init__(self, run: LiveRun) -> None:
        self._path = private_folder() / "live" / f"{run.pid}-{os.urandom(4).hex()}.json"
        self._path.parent.mkdir(mode=0o700, exist_ok=True)
        self._path.touch(mode=0o600)
        self._file = self._path.open("wb")
        if sys.platform != "win32":
            fcntl.flock(self._file, fcntl.LOCK_EX)
        self._file.write(json.dumps(asdict(run), default=str).encode())
        self._file.flush()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()
            self._path.unlink()


def _remove_if_abandoned(path: Path) -> bool:
    try:
        if sys.platform != "win32":
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        path.unlink()  # Windows refuses while it is open
    except (BlockingIOError, PermissionError):
        return False
    return True

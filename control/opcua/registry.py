"""This user's runs that are being served now. Each holds a lock, which ends with its process."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from thermorig.daq.private_folder import private_folder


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
        self._lock = _lock_of(self._path)
        self._lock.acquire(blocking=False)
        self._path.touch(mode=0o600)
        self._path.write_bytes(json.dumps(asdict(run), default=str).encode())

    def close(self) -> None:
        self._lock.release()
        _remove(self._path)


def _lock_of(path: Path) -> FileLock:
    return FileLock(path.with_suffix(".lock"), mode=0o600, thread_local=False)


def _remove_if_abandoned(path: Path) -> bool:
    try:
        with _lock_of(path).acquire(blocking=False):
            pass
    except Timeout:
        return False
    _remove(path)
    return True


def _remove(path: Path) -> None:
    for each in (path, path.with_suffix(".lock")):
        with suppress(OSError):
            each.unlink()

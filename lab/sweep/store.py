"""A sweep's folder. It keeps each finished case under a digest of all that went into it."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.daq.files.text import replace_file
from thermorig.daq.locks import lock_run
from thermorig.lab.sweep.case import ERROR, Case, Outcome

_CASES, _FORMAT = "sweep-cases", 1


def check_folder(folder: Path) -> None:
    try:
        is_free = not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))
        if not is_free and not (folder / _CASES).is_dir():
            raise InputError(f"{folder}: exists, and is not a sweep's folder. Choose another.")
    except OSError as error:
        raise InputError(f"{folder}: can't be read: {error.strerror}.") from None


class Store:
    def __init__(self, folder: Path) -> None:
        check_folder(folder)
        self._cases = folder / _CASES
        try:
            self._cases.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: can't be written: {error.strerror}.") from None
        self._lock = lock_run(folder)

    def close(self) -> None:
        self._lock.release()

    def finished(self, case: Case) -> Outcome | None:
        """An error may be the computer's doing, so that case is run again, as is a damaged one."""
        try:
            kept = json.loads(self._path(case).read_bytes())
            outcome = Outcome(**kept["outcome"])
            return outcome if kept["format"] == _FORMAT and outcome.status != ERROR else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def keep(self, case: Case, varied: Mapping[str, str], outcome: Outcome) -> None:
        kept = {"format": _FORMAT, "simulated": True, "varied": varied, "outcome": asdict(outcome)}
        try:
            replace_file(self._path(case), json.dumps(kept, indent=1).encode())
        except OSError as error:
            raise InputError(f"{self._cases}: can't be written: {error.strerror}.") from None

    def _path(self, case: Case) -> Path:
        return self._cases / f"{case.key}.json"

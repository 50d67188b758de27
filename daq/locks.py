"""One writer for a run, and one driver for an instrument. A lock ends with its process."""

import hashlib
import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from thermorig.daq.errors import InputError

RUN_LOCK = ".lock"


def lock_run(folder: Path) -> BaseFileLock:
    return _acquire(folder / RUN_LOCK, f"{folder}: another thermorig is writing this run.")


def lock_instruments(addresses: Mapping[str, str]) -> ExitStack:
    """By address, so that a copy of the bench file, or another user, is held off too."""
    folder = Path(os.environ.get("PROGRAMDATA", "/tmp"))  # the same for every user
    folder = (folder if folder.is_dir() else Path(tempfile.gettempdir())) / "thermorig-locks"
    with suppress(OSError):
        folder.mkdir()
        folder.chmod(0o777)
    with ExitStack() as held:
        for place, name in {_place(a): name for name, a in addresses.items()}.items():
            path = folder / hashlib.sha256(place.encode()).hexdigest()[:24]
            busy = f"{name}: another thermorig on this machine is driving {addresses[name]}."
            held.callback(_acquire(path, f"{busy} Stop it first, or attach: thermorig gui").release)
        return held.pop_all()


def _place(address: str) -> str:
    """The usual spellings of one address come out the same."""
    text = address.strip().lower().partition("?")[0].replace("localhost", "127.0.0.1")
    text = re.sub(r"^(tcp://|tcpip\d*::|rtu://|asrl)|::(socket|instr)$", "", text)
    return text.replace("::", ":").removesuffix(":502").removeprefix("com")


def _acquire(path: Path, if_busy: str) -> BaseFileLock:
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(if_busy) from None
    except OSError as error:
        raise InputError(f"{path}: can't be locked: {error.strerror}.") from None
    return lock

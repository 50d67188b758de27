"""The user's own folder, for what must never be in a run: credentials, locks, layouts."""

import os
from pathlib import Path

from thermorig.daq.errors import InputError


def private_folder() -> Path:
    from platformdirs import user_state_path

    folder = Path(os.environ.get("THERMORIG_HOME") or user_state_path("thermorig", appauthor=False))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        fix = "Set THERMORIG_HOME to a folder of your own."
        raise InputError(f"{folder}: can't be made: {error.strerror}. {fix}") from None
    return folder

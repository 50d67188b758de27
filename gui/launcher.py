"""Starts a run as a process of its own, which outlives the window. Not for the UI thread."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import Any

from thermorig.daq.errors import InputError
from thermorig.daq.private_folder import private_folder

_POLL_S = 0.1
_LONGEST_ERROR = 4000


@dataclass(frozen=True)
class Order:
    """As it was filled in. `thermorig run` does the checking."""

    bench: str
    campaign: str
    speed: float | None
    """None for real hardware."""
    duration: str
    runs_folder: str


def launch(order: Order) -> Path:
    """Gives the run's folder once it is served or over, or raises what the command said."""
    from thermorig.control.opcua.registry import live_runs
    from thermorig.daq.bench.loader import load_bench
    from thermorig.daq.runs.manifest import MANIFEST

    try:
        runs_folder = Path(order.runs_folder).expanduser().resolve()
    except RuntimeError as error:  # an unknown ~user
        raise InputError(f"{order.runs_folder}: {error}") from None
    folder = runs_folder / f"{load_bench(order.bench).name}-{time.strftime('%Y%m%d-%H%M%S')}"
    # Without -P, a script in the current folder could pass for a library of the same name.
    command = [sys.executable, "-P", "-m", "thermorig.cli", "run", f"--out={folder}", "--serve=0"]
    command += [] if order.speed is None else ["--sim", f"--speed={order.speed}"]
    command += [f"--for={order.duration}"] if order.duration else []
    command += ["--", order.bench, *filter(None, [order.campaign])]
    (logs := private_folder() / "logs").mkdir(exist_ok=True)
    with tempfile.NamedTemporaryFile(
        dir=logs, prefix=f"{folder.name}-", suffix=".txt", delete=False
    ) as log:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env={**os.environ, "PYTHONUTF8": "1"},
            **_detached(),
        )
    Thread(target=process.wait, name="thermorig reaper", daemon=True).start()
    while process.returncode is None:
        if any(Path(run.folder).resolve() == folder for run in live_runs()):
            return folder
        time.sleep(_POLL_S)
    if process.returncode in (0, 1) and (folder / MANIFEST).exists():
        return folder
    said = Path(log.name).read_text(encoding="utf-8", errors="replace").strip()
    Path(log.name).unlink()
    raise InputError(said[-_LONGEST_ERROR:] or f"The run ended with status {process.returncode}.")


def _detached() -> dict[str, Any]:
    """Out of reach of the window's terminal, and of its Ctrl-C."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}

"""The window that `run --gui` opens. It is a process of its own, so it can't harm the run."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from threading import Thread

from thermorig.daq.errors import InputError


def check_display() -> None:
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, variables)):
        raise InputError(
            "--gui: there is no display to open the window on. "
            "Drop --gui, and watch with `thermorig gui` from a desktop."
        )


class WindowProcess:
    def __init__(self, url: str) -> None:
        self._url, self._is_dismissed = url, False
        self._process: subprocess.Popen[bytes] | None = None
        try:
            # Not our own output, or a pipe would stay open for as long as the window does.
            self._errors = tempfile.TemporaryFile()  # noqa: SIM115
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "thermorig.cli", "gui", url],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                # The terminal's Ctrl-C is for the run, which the window shows to its end.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            self._tell(f"The window did not open: {error}.")
        else:
            Thread(target=self._reap, name="thermorig window", daemon=True).start()

    def let_go(self, *, close: bool) -> None:
        """The run is over. A window that is left open goes on showing it."""
        self._is_dismissed = True
        if close and self._process:
            self._process.terminate()
            try:
                self._process.wait(5)
            except subprocess.TimeoutExpired:
                self._process.kill()

    def _reap(self) -> None:
        assert self._process is not None
        with self._errors as errors:
            code = self._process.wait()
            errors.seek(max(errors.seek(0, os.SEEK_END) - 1000, 0))
            last_lines = errors.read().decode(errors="replace").strip().splitlines()[-3:]
        if not self._is_dismissed:
            failure = [*last_lines, f"The window ended with status {code}."]
            self._tell("\n".join(failure) if code else "The window was closed.")

    def _tell(self, what: str) -> None:
        with suppress(OSError, ValueError):
            again = f"The run carries on: `thermorig gui {self._url}` shows it."
            print(what, again, file=sys.stderr, flush=True)

"""Puts a campaign's questions to whoever is at the terminal."""

import os
import sys
from contextlib import suppress
from functools import partial
from threading import Thread

from thermorig.daq.events import Event
from thermorig.lab.session import Session


class Questions:
    """Scanning goes on while it waits. With no terminal, the window can answer."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._reader: Thread | None = None
        session.experiment.listeners.append(self._hear)
        for event in session.opening_events:  # its first step may have asked already
            self._hear(event)

    def _hear(self, event: Event) -> None:
        runner = self._session.runner
        is_listening = self._reader and self._reader.is_alive()
        if event.kind == "prompt" and runner and runner.prompt and not is_listening:
            self._reader = Thread(target=self._read, name="thermorig questions", daemon=True)
            self._reader.start()

    def _read(self) -> None:
        runner, line = self._session.runner, b""
        assert runner is not None
        # Unbuffered: a thread blocked inside sys.stdin makes Python abort as it exits.
        with suppress(OSError, ValueError, AttributeError):
            while byte := os.read(sys.stdin.fileno(), 1):
                line += byte
                if byte == b"\n":
                    go_on = not line.strip().lower().startswith(b"n")
                    self._reader = None
                    self._session.experiment.call(partial(runner.answer, "operator", go_on=go_on))
                    return

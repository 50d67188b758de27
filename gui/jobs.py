"""Keeps slow work off the UI thread."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer

from thermorig.daq.errors import InputError

T = TypeVar("T")
Failed = Callable[[str], None]
_POLL_MS = 20


def in_background(work: Callable[[], T], *, may_be_cut: bool = False) -> "Future[T]":
    """Unless it `may_be_cut`, the process waits for it before ending."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    Thread(target=run, name="thermorig window job", daemon=may_be_cut).start()
    return future


class Jobs(QObject):
    """Calls back on the UI thread while its parent lives. It polls, so no thread touches Qt."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pending: list[tuple[Future[Any], Callable[[Any], object], Failed]] = []
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._deliver)

    @property
    def is_busy(self) -> bool:
        return bool(self._pending)

    def start(self, work: Callable[[], T], done: Callable[[T], object], failed: Failed) -> None:
        self.follow(in_background(work), done, failed)

    def follow(self, future: "Future[T]", done: Callable[[T], object], failed: Failed) -> None:
        self._pending.append((future, done, failed))
        self._timer.start()

    def forget(self) -> None:
        self._pending.clear()

    def _deliver(self) -> None:
        while job := next((job for job in self._pending if job[0].done()), None):
            self._pending.remove(job)
            future, done, failed = job
            if future.cancelled():
                failed("It was cancelled.")
            elif error := future.exception():
                failed(_in_words(error))
            else:
                done(future.result())
        if not self._pending:
            self._timer.stop()


def _in_words(error: BaseException) -> str:
    if isinstance(error, InputError | OSError):
        return str(error) or type(error).__name__
    logging.getLogger(__name__).error("A job of the window failed", exc_info=error)
    return f"Something unexpected went wrong: {error!r}"

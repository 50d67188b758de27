"""Runs one job at a time off the UI thread, and gives the outcome back on it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal


class Worker(QObject):
    finished = Signal(object)
    """The job's Future."""
    _done = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs = 0
        self._is_closed = False
        self._executor = ThreadPoolExecutor(1, "trends")
        self._done.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def submit(self, job: Callable[[], Any]) -> None:
        if not self._is_closed:
            self.jobs += 1
            self._executor.submit(job).add_done_callback(self._hand_over)

    def close(self) -> None:
        """Does not wait. An export under way is finished before the process ends."""
        self._is_closed = True
        self._executor.shutdown(wait=False)

    def _hand_over(self, future: Future[Any]) -> None:
        if not self._is_closed:
            with suppress(RuntimeError):  # the view has been deleted meanwhile
                self._done.emit(future)

    def _deliver(self, future: Future[Any]) -> None:
        self.jobs -= 1
        if not self._is_closed:
            self.finished.emit(future)

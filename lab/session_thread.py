"""Runs a session on a thread of its own, for callers who wait on it from theirs."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import Any, TypeVar

from thermorig.daq.errors import InputError
from thermorig.daq.scanning.readings import Scan
from thermorig.lab.session import Session

T = TypeVar("T")
CLOSED = "The bench has been closed. Open it again for a new run."


class SessionThread:
    """Simulated time passes only while somebody waits."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._ended: Future[None] = Future()
        self._waiting: dict[Future[bool], Callable[[Scan], bool | None]] = {}
        self._closing_reason: str | None = None
        session.experiment.viewers.append(self._wake)
        Thread(target=self._serve, name="thermorig experiment", daemon=True).start()

    def check_open(self) -> None:
        if self._ended.done():
            raise InputError(CLOSED)

    def close(self, reason: str) -> None:
        self._closing_reason = reason
        self._session.experiment.interrupt(reason or "closed")
        self.result(self._ended)

    def call(self, work: Callable[[], T]) -> T:
        self.check_open()
        return self.result(self._session.experiment.call(work))

    def result(self, future: "Future[T]") -> T:
        either: list[Future[Any]] = [future, self._ended]
        while not future.done():  # in slices, so that Ctrl-C works on Windows
            wait(either, 0.5, "FIRST_COMPLETED")
            if self._ended.done() and not future.done():
                self._ended.result()
                raise InputError(CLOSED)
        return future.result()

    def wait(self, judge: Callable[[Scan], bool | None]) -> bool:
        """Until `judge` gives a verdict on a scan."""
        future: Future[bool] = Future()
        self.call(lambda: self._waiting.update({future: judge}))
        try:
            return self.result(future)
        finally:
            future.cancel()

    def _wake(self, scan: Scan) -> None:
        for future, judge in list(self._waiting.items()):
            if future.cancelled() or (verdict := judge(scan)) is not None:
                del self._waiting[future]
                if future.set_running_or_notify_cancel():
                    future.set_result(bool(verdict))

    def _serve(self) -> None:
        session, experiment = self._session, self._session.experiment

        def is_resting() -> bool:
            return experiment.clock.is_virtual and not self._waiting

        try:
            while not experiment.interruption:
                experiment.advance(is_done=is_resting)
                if not experiment.interruption:
                    experiment.idle()
            # Unless it was closed from here, an operator has stopped it.
            is_closed = self._closing_reason is not None
            reason = self._closing_reason or ("" if is_closed else experiment.interruption)
            session.close(reason, status="stopped" if reason and not session.runner else "")
            self._ended.set_result(None)
        except BaseException as error:
            try:
                session.close(repr(error), status="crashed")
            finally:
                self._ended.set_exception(error)

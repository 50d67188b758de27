"""Follows one address or run folder, and says how far what it sees can be trusted.

The window imports this before it is shown, so whatever is heavy is imported by a job.
"""

from __future__ import annotations

import gc
import math
import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from PySide6.QtCore import QObject, QTimer, Signal

from thermorig.gui.jobs import Jobs, in_background

if TYPE_CHECKING:
    from thermorig.control.desk.status import Status
    from thermorig.control.opcua.client import Connection
    from thermorig.gui.opened_run import OpenedRun

STALE_AFTER_S = 2.5
_LOOK_MS = 100
_LOOK_AT_FOLDER_S = 2.0


@dataclass(frozen=True)
class Sight:
    """What there is to show at one moment."""

    status: Status
    link: Literal["live", "stale", "recorded"]
    can_write: bool = False
    silent_s: int = 0
    """How long a stale link has been silent."""
    problem: str = ""
    """What keeps a stale link from coming back, if that is known."""

    @property
    def is_live(self) -> bool:
        return self.link == "live"


class Watch(QObject):
    opened = Signal(object)
    """An OpenedRun; again if it comes back to life, is copied anew, or has a revised bench."""
    seen = Signal(object)
    """A Sight."""
    waiting = Signal(str)
    """Why there is nothing to show yet."""
    failed = Signal(str)

    def __init__(self, parent: QObject, target: str) -> None:
        super().__init__(parent)
        self.connection: Connection | None = None
        self.run: OpenedRun | None = None
        self.sight: Sight | None = None
        self._url, self._looked_at = "", 0.0
        self._password: str | None = None
        self._connecting: Future[Connection] | None = None
        self._jobs, self._checks = Jobs(self), Jobs(self)
        self._timer = QTimer(self, interval=_LOOK_MS)
        self._timer.timeout.connect(self._look)
        self._timer.start()
        if "://" in target:
            self._connect(target)
        else:
            self._jobs.start(
                lambda: _whereabouts(Path(target).expanduser()), self._found, self._fail
            )

    def sign_in(self, password: str) -> None:
        self._password = password
        self._connect(self._url)

    def close(self) -> None:
        self._timer.stop()
        self._checks.forget()
        self._disconnect()

    def _fail(self, problem: str) -> None:
        self.close()
        self.failed.emit(problem)

    def _found(self, where: _Whereabouts) -> None:
        if where.url:
            self._connect(where.url)
        else:
            self._jobs.start(lambda: _read_recorded(where.folder), self._show_recorded, self._fail)

    def _connect(self, url: str) -> None:
        self._disconnect()
        self._url, password = url, self._password
        self._connecting = in_background(lambda: _connection(url, password))
        self._jobs.follow(
            self._connecting, lambda made: setattr(self, "connection", made), self._fail
        )

    def _disconnect(self) -> None:
        self._jobs.forget()
        if connecting := self._connecting:
            in_background(lambda: connecting.result().close())
        self.connection = self._connecting = None

    def _look(self) -> None:
        connection, sight = self.connection, self.sight
        status = connection.status if connection else None
        folder = connection.folder if connection else None
        is_showing = bool(connection and folder and self._is_showing(folder, connection.revisions))
        if connection and status and is_showing:
            self._see(_judge(connection, status))
        elif sight and sight.link != "recorded":
            problem = connection.problem if connection else ""
            self._see(Sight(sight.status, "stale", silent_s=sight.silent_s, problem=problem))
        if self._jobs.is_busy:
            return
        if status and folder and not is_showing:
            self._jobs.start(lambda: _read_served(folder), self._show, self._fail)
        elif connection and not self.run:
            self.waiting.emit(connection.problem)
        elif self.run and sight and not sight.is_live and sight.status.state == "running":
            self._look_at_folder(self.run)

    def _is_showing(self, folder: Path, revisions: int) -> bool:
        """The views are made for one bench file, so a later revision needs new ones."""
        run = self.run
        return run is not None and run.folder == folder and run.revisions >= revisions

    def _look_at_folder(self, run: OpenedRun) -> None:
        """The run may have ended unheard, or been resumed at another address."""
        is_due = time.monotonic() > self._looked_at + _LOOK_AT_FOLDER_S
        if is_due and not run.is_copy and not self._checks.is_busy:
            self._looked_at = time.monotonic()
            self._checks.start(
                lambda: _whereabouts(run.folder), self._follow_folder, lambda _: None
            )

    def _follow_folder(self, where: _Whereabouts) -> None:
        is_known = self.sight and (self.sight.is_live or self.sight.status.state != "running")
        if not is_known and (where.has_ended or where.url not in ("", self._url)):
            if where.url and self.sight and self.sight.link == "recorded":
                self.run = None  # its views were made for a run that stood still
            self._found(where)

    def _show(self, run: OpenedRun) -> None:
        self.run, self.sight = run, None
        self.opened.emit(run)
        self._look()

    def _show_recorded(self, read: tuple[OpenedRun, Status]) -> None:
        self._disconnect()
        self._url = ""
        is_new, self.run = self.run is None or self.run.revisions < read[0].revisions, read[0]
        if is_new:
            self.opened.emit(self.run)
        self._see(Sight(read[1], "recorded"))

    def _see(self, sight: Sight) -> None:
        old = self.sight
        if not old or old.status is not sight.status or old != sight:
            self.sight = sight
            self.seen.emit(sight)


def _judge(connection: Connection, status: Status) -> Sight:
    age_s = connection.age_s
    if status.state != "running":
        return Sight(status, "recorded")
    if age_s > STALE_AFTER_S or connection.problem:
        silent_s = int(age_s) if math.isfinite(age_s) else 0
        return Sight(status, "stale", silent_s=silent_s, problem=connection.problem)
    return Sight(status, "live", connection.can_write)


@dataclass(frozen=True)
class _Whereabouts:
    folder: Path
    url: str
    has_ended: bool


def _whereabouts(folder: Path) -> _Whereabouts:
    from thermorig.control.opcua.registry import live_runs
    from thermorig.daq.runs.manifest import read_manifest

    has_ended = read_manifest(folder)["status"] != "running"
    folder = folder.resolve()
    urls = (run.url for run in live_runs() if Path(run.folder).resolve() == folder)
    return _Whereabouts(folder, "" if has_ended else next(urls, ""), has_ended)


def _connection(url: str, password: str | None) -> Connection:
    from thermorig.control.opcua.client import Connection

    return Connection(url, password=password)


def _read(folder: Path, *, is_copy: bool = False) -> OpenedRun:
    from thermorig.gui.opened_run import open_folder

    run = open_folder(folder, is_copy=is_copy)
    _load_views()
    return run


@cache
def _load_views() -> None:
    """Here, so that the UI thread finds them loaded."""
    import_module("thermorig.gui.run_view")
    gc.freeze()  # or each full collection walks the libraries, and stalls the window for 80 ms


def _read_served(folder: Path) -> OpenedRun:
    return _read(folder, is_copy=not _whereabouts(folder).url)


def _read_recorded(folder: Path) -> tuple[OpenedRun, Status]:
    from thermorig.gui.opened_run import last_status

    run = _read(folder)
    return run, last_status(run)

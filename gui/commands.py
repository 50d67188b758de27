"""Sends the operator's commands, and brings back what became of them."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from thermorig.gui.jobs import Failed, Jobs
from thermorig.gui.watch import Watch

if TYPE_CHECKING:
    from thermorig.control.opcua.client import Connection


class Commands(QObject):
    refused = Signal(str)
    """For a command whose sender has no place of its own to show the refusal."""

    def __init__(self, parent: QObject, watch: Watch) -> None:
        super().__init__(parent)
        self._watch, self._jobs = watch, Jobs(self)

    @property
    def fault_kinds(self) -> dict[str, list[str]]:
        return self._watch.connection.fault_kinds if self._watch.connection else {}

    def send(
        self,
        command: Callable[[Connection], Future[None]],
        done: Callable[[], object] = lambda: None,
        refused: Failed | None = None,
    ) -> None:
        refused = refused or self.refused.emit
        connection, sight = self._watch.connection, self._watch.sight
        # A dialog may have been open while the link dropped.
        if connection and sight and sight.is_live:
            self._jobs.follow(command(connection), lambda _: done(), refused)
        else:
            refused("Not sent: the run is not live.")

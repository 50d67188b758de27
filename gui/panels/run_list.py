"""The start screen's list of runs that are live or over."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from thermorig.gui.dialogs import ask_path
from thermorig.gui.inputs import button
from thermorig.gui.jobs import Jobs
from thermorig.gui.labels import Label
from thermorig.gui.table import Row, Table

_LOOK_MS = 2000
_MOST_LISTED = 50


class RunList(QWidget):
    chosen = Signal(str)
    """A folder or an address."""

    def __init__(self, runs_folder: QLineEdit, recent: Sequence[str]) -> None:
        super().__init__()
        self._runs_folder, self._recent, self._jobs = runs_folder, recent, Jobs(self)
        columns = {"State": 10, "Run": 0, "Hardware": 10, "Started": 16}
        self.table = Table(columns, empty="Looking…")
        self.table.chosen.connect(self.chosen)
        self.open = button("Open", lambda: self.chosen.emit(self.table.selected))
        self.open.setEnabled(False)
        self.table.selection_changed.connect(
            lambda: self.open.setEnabled(bool(self.table.selected))
        )
        self.address = QLineEdit(placeholderText="A run on another PC: opc.tcp://HOST:PORT")
        self.address.returnPressed.connect(self._attach)
        opening, attaching = QHBoxLayout(), QHBoxLayout()
        opening.addWidget(self.open)
        opening.addWidget(button("Open another folder…", self._browse))
        opening.addStretch()
        attaching.addWidget(self.address)
        attaching.addWidget(button("Attach", self._attach))
        column = QVBoxLayout(self)
        column.setSpacing(12)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(Label("Watch a live run, or open a finished one", bold=True, scale=1.2))
        column.addWidget(self.table)
        column.addLayout(opening)
        column.addLayout(attaching)
        timer = QTimer(self, interval=_LOOK_MS)
        timer.timeout.connect(self._look)
        timer.start()

    def showEvent(self, _: QShowEvent) -> None:
        self._look()

    def _look(self) -> None:
        if self.isVisible() and not self._jobs.is_busy:
            folder, recent = self._runs_folder.text().strip(), list(self._recent)
            self._jobs.start(
                lambda: _find_runs(folder, recent), self._show, self.table.say_when_empty
            )

    def _show(self, rows: list[Row]) -> None:
        self.table.say_when_empty("No runs yet.")
        self.table.show_rows(rows)

    def _browse(self) -> None:
        start = self._runs_folder.text()
        ask_path(self, "Choose a run's folder", start, lambda path: self.chosen.emit(str(path)))

    def _attach(self) -> None:
        if address := self.address.text().strip():
            self.chosen.emit(address if "://" in address else f"opc.tcp://{address}")


def _find_runs(runs_folder: str, recent: Sequence[str]) -> list[Row]:
    """Those that are live, then the others from the newest."""
    from thermorig.control.opcua.registry import live_runs
    from thermorig.daq.runs.manifest import MANIFEST, read_manifest

    live = [Path(run.folder).resolve() for run in live_runs()]
    saved: list[Path] = []
    with suppress(OSError, RuntimeError, ValueError):  # the folder may be half typed
        manifests = Path(runs_folder).expanduser().resolve().glob(f"*/{MANIFEST}")
        saved = sorted(manifests, key=lambda path: -path.stat().st_mtime)[:_MOST_LISTED]
    rows = []
    for folder in dict.fromkeys([*live, *map(Path, recent), *(path.parent for path in saved)]):
        with suppress(OSError, ValueError, KeyError):  # opening it says what is wrong
            info = read_manifest(folder)
            state = "not live" if info["status"] == "running" else info["status"]
            start = datetime.fromisoformat(info["start"]).astimezone(ZoneInfo(info["timezone"]))
            hardware = "imported" if "imported" in info else "real"
            cells = (
                "● live" if folder in live else state,
                f"{folder.name}  ·  {info['title']}",
                "simulated" if info["simulated"] else hardware,
                f"{start:%Y-%m-%d %H:%M}",
            )
            rows.append(Row(str(folder), cells))
    return rows

"""The run's events, newest first, and a line for writing a note."""

import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from thermorig.daq.events import TRANSITIONS
from thermorig.daq.runs.reader import Run
from thermorig.gui.commands import Commands
from thermorig.gui.inputs import button
from thermorig.gui.jobs import Jobs
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.table import Row, Table
from thermorig.gui.watch import Sight

_FILTERS: dict[str, Callable[[str], bool]] = {
    "All but routine switching": lambda kind: kind not in TRANSITIONS,
    "Notes": lambda kind: kind == "note",
    "Alarms": lambda kind: kind == "alarm",
    "Settings and modes": lambda kind: kind in ("parameter", "mode"),
    "Campaign": lambda kind: kind in ("campaign", "step", "check", "prompt"),
    "Everything": lambda _: True,
}
_MOST_SHOWN = 5000
_SOONEST_S, _LATEST_S = 0.5, 3.0
"""Between two readings. The second is for a mirror, whose events may trail the status."""
_NO_SCANS = datetime(9999, 1, 1, tzinfo=UTC)


class _Query(NamedTuple):
    filter: str
    words: list[str]


class Logbook(QWidget):
    def __init__(self, run: OpenedRun, commands: Commands) -> None:
        super().__init__()
        self._run, self._commands, self._jobs = run, commands, Jobs(self)
        self._read_for: object = None
        self._read_at = 0.0
        self._is_sending = False
        self.note = QLineEdit(placeholderText="Write a note: it is stamped and kept with the run")
        self.note.returnPressed.connect(self._add_note)
        self._add = button("Add note", self._add_note)
        self.filter = QComboBox()
        self.filter.addItems(list(_FILTERS))
        self.search = QLineEdit(placeholderText="Search events", clearButtonEnabled=True)
        self.search.setMaximumWidth(280)
        self.table = Table({"Time": 19, "Kind": 11, "Event": 0, "Who": 18}, empty="Reading…")
        self.table.selection_changed.connect(self._show_selected)
        self._whole = QPlainTextEdit(readOnly=True)
        self._whole.setFixedHeight(5 * self.fontMetrics().height())
        finding, writing = QHBoxLayout(), QHBoxLayout()
        finding.addWidget(self.search)
        finding.addWidget(self.filter)
        finding.addStretch()
        writing.addWidget(self.note)
        writing.addWidget(self._add)
        column = QVBoxLayout(self)
        column.addLayout(finding)
        column.addWidget(self.table)
        column.addWidget(self._whole)
        column.addLayout(writing)
        self._whole.hide()

    def show_sight(self, sight: Sight) -> None:
        self.note.setEnabled(sight.can_write)
        self._add.setEnabled(sight.can_write)
        query = _Query(self.filter.currentText(), self.search.text().casefold().split())
        wanted, waited_s = (
            (query, sight.status.events, sight.link),
            time.monotonic() - self._read_at,
        )
        is_due = waited_s > _LATEST_S and sight.is_live
        if not self._jobs.is_busy and (
            is_due or (wanted != self._read_for and waited_s > _SOONEST_S)
        ):
            self._read_for, self._read_at = wanted, time.monotonic()
            self._jobs.start(lambda: _read_rows(self._run, query), self._show_rows, self._fail)

    def _show_rows(self, rows: list[Row]) -> None:
        self.table.say_when_empty("No event matches.")
        self.table.show_rows(rows)

    def _fail(self, problem: str) -> None:
        self.table.say_when_empty(problem)
        self.table.show_rows([])

    def _show_selected(self) -> None:
        key = self.table.selected
        text = next((row.cells[2] for row in self.table.rows if row.key == key), "")
        if text != self._whole.toPlainText():
            self._whole.setPlainText(text)
        self._whole.setVisible(bool(text))

    def _add_note(self) -> None:
        text = self.note.text()

        def written() -> None:
            self._is_sending = False
            if self.note.text() == text:
                self.note.clear()

        def refused(problem: str) -> None:
            self._is_sending = False
            self._commands.refused.emit(problem)

        if text.strip() and not self._is_sending:
            self._is_sending = True
            self._commands.send(lambda rig: rig.note(text), written, refused)


def _read_rows(run: OpenedRun, query: _Query) -> list[Row]:
    events = Run(run.folder, since=_NO_SCANS).events
    kinds = [kind for kind in events["kind"].unique() if _FILTERS[query.filter](kind)]
    events = events[events["kind"].isin(kinds)].fillna({"who": ""})
    for word in query.words:
        text = events["kind"] + " " + events["message"] + " " + events["who"]
        events = events[text.str.casefold().str.contains(word, regex=False)]
    shown = events.tail(_MOST_SHOWN)
    times = (
        shown["time"].dt.tz_convert(run.zone).dt.tz_localize(None).dt.strftime("%Y-%m-%d %H:%M:%S")
    )
    rows = []
    seen: Counter[tuple[str, ...]] = Counter()
    for cells in zip(times, shown["kind"], shown["message"], shown["who"], strict=True):
        seen[cells] += 1
        rows.append(Row((cells, seen[cells]), cells))
    rows.reverse()
    if earlier := len(events) - len(shown):
        told = f"{earlier:,} earlier events are not listed. Search finds them."
        rows.append(Row("earlier", ("", "", told, ""), is_muted=True))
    return rows

"""Every channel of the run, by unit, with a tick for those that are shown."""

from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QGridLayout,
    QLineEdit,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from thermorig.daq.report.plots import panels
from thermorig.gui.labels import tooltip

_Check = Qt.CheckState


class ChannelTree(QWidget):
    ticked = Signal(list, bool)
    """Names, and whether to show them."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, QTreeWidgetItem] = {}
        self._words: dict[str, str] = {}
        self._groups: list[tuple[QTreeWidgetItem, list[str]]] = []
        self.search = QLineEdit(placeholderText="Search name, unit, description")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._filter)
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.itemChanged.connect(self._tick)
        self.show_found = QPushButton("Show matches")
        self.show_found.clicked.connect(self._show_found)
        self.hide_all = QPushButton("Hide all")
        self.hide_all.clicked.connect(self._hide_all)
        layout = QGridLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.search, 0, 0, 1, 2)
        layout.addWidget(self.tree, 1, 0, 1, 2)
        layout.addWidget(self.show_found, 2, 0)
        layout.addWidget(self.hide_all, 2, 1)

    def list_channels(self, channels: Mapping[str, Any]) -> None:
        self.rows, self._words, self._groups = {}, {}, []
        with QSignalBlocker(self.tree):
            self.tree.clear()
            for group in panels(channels, []):
                title = QTreeWidgetItem(self.tree, [f"{group.title} ({len(group.others)})"])
                self._groups.append((title, group.others))
                for name in group.others:
                    described = f"{name}\n{channels[name].get('description', '')}".strip()
                    self._words[name] = f"{described} {group.title}".casefold()
                    self.rows[name] = row = QTreeWidgetItem(title, [name])
                    row.setToolTip(0, tooltip(described))
                    row.setCheckState(0, _Check.Unchecked)
        self._filter()

    def tick_only(self, shown: Collection[str]) -> None:
        with QSignalBlocker(self.tree):
            for name, row in self.rows.items():
                row.setCheckState(0, _Check.Checked if name in shown else _Check.Unchecked)

    def found(self) -> list[str]:
        words = self.search.text().casefold().split()
        return [
            name
            for name, text in self._words.items()
            if all(word in text or fnmatchcase(name.casefold(), word) for word in words)
        ]

    def _filter(self) -> None:
        found, is_searching = set(self.found()), bool(self.search.text().strip())
        for title, names in self._groups:
            title.setHidden(found.isdisjoint(names))
            title.setExpanded(is_searching or len(self.rows) <= 20)
        for name, row in self.rows.items():
            row.setHidden(name not in found)
        self.show_found.setEnabled(is_searching and bool(found))

    def _tick(self, row: QTreeWidgetItem) -> None:
        self.ticked.emit([row.text(0)], row.checkState(0) == _Check.Checked)

    def _show_found(self) -> None:
        self.ticked.emit(self.found(), True)

    def _hide_all(self) -> None:
        self.ticked.emit(list(self.rows), False)

"""A read-only table of text, which keeps its selection and its place as the rows change."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QHeaderView, QTableView

from thermorig.gui.labels import tooltip
from thermorig.gui.theme import ink_on

Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()
_Role, _Align = Qt.ItemDataRole, Qt.AlignmentFlag


class Row(NamedTuple):
    key: Hashable
    cells: Sequence[str]
    mark: tuple[int, QColor] | None = None
    """A column to fill, and its colour."""
    is_muted: bool = False


class Table(QTableView):
    chosen = Signal(str)
    """The key of a row that was double-clicked."""
    selection_changed = Signal()

    def __init__(
        self, widths: Mapping[str, int], *, figures: Collection[str] = (), empty: str = ""
    ) -> None:
        """`widths` are in characters, by heading. The column of width 0 takes what is left."""
        super().__init__()
        self.rows: Sequence[Row] = ()
        self._empty = empty
        self._model = _Model(self, list(widths), figures)
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        for column, width in enumerate(widths.values()):
            header.resizeSection(column, width * self.fontMetrics().horizontalAdvance("0") + 12)
            if not width:
                header.setSectionResizeMode(column, QHeaderView.ResizeMode.Stretch)
        self.doubleClicked.connect(lambda index: self.chosen.emit(str(self.rows[index.row()].key)))
        self.selectionModel().selectionChanged.connect(self.selection_changed)

    @property
    def selected(self) -> Any:
        """The key of the selected row, or None."""
        picked = self.selectionModel().selectedRows()
        return self.rows[picked[0].row()].key if picked else None

    def show_rows(self, rows: Sequence[Row]) -> None:
        if len(rows) == len(self.rows) and all(
            new.key == old.key for new, old in zip(rows, self.rows, strict=True)
        ):
            self.rows = rows
            self.viewport().update()
            return
        selected, top = self.selected, self.verticalScrollBar().value()
        top_key = self.rows[top].key if 0 < top < len(self.rows) else None
        self._model.beginResetModel()
        self.rows = rows
        self._model.endResetModel()
        places = {row.key: place for place, row in enumerate(rows)}
        if selected in places:
            self.selectRow(places[selected])
        self.updateGeometries()
        self.verticalScrollBar().setValue(places.get(top_key, 0))
        self.selection_changed.emit()

    def say_when_empty(self, text: str) -> None:
        self._empty = text
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.rows:
            with QPainter(self.viewport()) as painter:
                painter.setPen(self.palette().placeholderText().color())
                flags = _Align.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect(), flags, self._empty)


class _Model(QAbstractTableModel):
    def __init__(self, table: Table, headings: list[str], figures: Collection[str]) -> None:
        super().__init__(table)
        self._table, self._headings = table, headings
        self._alignments = [
            (_Align.AlignRight if heading in figures else _Align.AlignLeft) | _Align.AlignVCenter
            for heading in headings
        ]
        # A figure would otherwise run into the words of the next column.
        self._gaps = ["\N{EM SPACE}" if heading in figures else "" for heading in headings]

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self._table.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self._headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole:
            return self._headings[section] + self._gaps[section]
        if orientation == Qt.Orientation.Horizontal and role == _Role.TextAlignmentRole:
            return self._alignments[section]
        return None

    def data(self, index: Index, role: int = 0) -> Any:
        row, column = self._table.rows[index.row()], index.column()
        colour = row.mark[1] if row.mark and row.mark[0] == column else None
        match role:
            case _Role.DisplayRole:
                return " ".join(row.cells[column][:500].splitlines()) + self._gaps[column]
            case _Role.ToolTipRole:
                return tooltip(row.cells[column])
            case _Role.TextAlignmentRole:
                return self._alignments[column]
            case _Role.BackgroundRole:
                return colour
            case _Role.ForegroundRole if colour:
                return ink_on(colour)
            case _Role.ForegroundRole if row.is_muted:
                return self._table.palette().placeholderText()
        return None

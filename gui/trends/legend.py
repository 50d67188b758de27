"""The legend, beside the plots, with each channel's reading at the cursor."""

from math import nan

from PySide6.QtCore import QEvent, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import (
    QHeaderView,
    QLabel,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from thermorig.control.desk.status import Reading
from thermorig.gui.formats import NOTHING, format_reading
from thermorig.gui.labels import tooltip
from thermorig.gui.trends.selection import Selection
from thermorig.gui.trends.snapshot import Readout
from thermorig.gui.trends.styles import Style

_SAMPLE = QSize(22, 14)


class Legend(QWidget):
    stress_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.stressed = ""
        """The channel under the pointer, whose curve stands out."""
        self.heading = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True, margin=4)
        self.rows: dict[str, QTreeWidgetItem] = {}
        self._selection = Selection()
        self.tree = tree = QTreeWidget(columnCount=2)
        tree.setHeaderHidden(True)
        tree.setRootIsDecorated(False)
        tree.setIconSize(_SAMPLE)
        tree.setMouseTracking(True)
        tree.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        tree.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        tree.header().setStretchLastSection(False)
        tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        tree.itemEntered.connect(self._enter)
        tree.viewportEntered.connect(self._enter)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.heading)
        layout.addWidget(tree)

    def show_selection(self, selection: Selection) -> None:
        self._selection, self.rows = selection, {}
        self.tree.clear()
        self.tree.setColumnWidth(1, 40)
        bold = self.font()
        bold.setBold(True)
        for group in selection.groups:
            title = QTreeWidgetItem(self.tree, [group.title])
            title.setFirstColumnSpanned(True)
            title.setFont(0, bold)
            for name in group.shown:
                self.rows[name] = row = QTreeWidgetItem(self.tree, [name, NOTHING])
                row.setData(0, Qt.ItemDataRole.UserRole, name)
                row.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                described = f"{name}\n{selection.variables[name].description}".strip()
                row.setToolTip(0, tooltip(described))
        self._draw_samples()

    def show_readout(self, heading: str, readout: Readout | None) -> None:
        self.heading.setText(heading)
        readings = (readout and readout.readings) or {}
        widest = self.tree.columnWidth(1)  # it only grows, so that the names keep still
        for name, row in self.rows.items():
            reading = Reading(*readings[name], nan, nan) if name in readings else None
            row.setText(1, text := format_reading(self._selection.variables[name], reading))
            widest = max(widest, self.fontMetrics().horizontalAdvance(text) + 10)
        self.tree.setColumnWidth(1, min(widest, 120))

    def _draw_samples(self) -> None:
        for name, row in self.rows.items():
            row.setIcon(0, self._sample(self._selection.styles.get(name)))

    def _sample(self, style: Style | None) -> QIcon:
        picture = QPixmap(_SAMPLE * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(Qt.GlobalColor.transparent)
        if style:
            with QPainter(picture) as painter:
                style.draw_sample(painter, QRectF(0, 0, *_SAMPLE.toTuple()), self.palette())
        return QIcon(picture)

    def _enter(self, row: QTreeWidgetItem | None = None) -> None:
        name = (row and row.data(0, Qt.ItemDataRole.UserRole)) or ""
        if name != self.stressed:
            self.stressed = name
            self.stress_changed.emit()

    def leaveEvent(self, event: QEvent) -> None:
        self._enter()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._draw_samples()
        super().changeEvent(event)

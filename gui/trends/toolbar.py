"""The row above the plots: follow, span, the period in words, and export."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QWidget,
)

from thermorig.daq.durations import format_duration
from thermorig.gui.labels import Line
from thermorig.gui.trends.period import SPANS_S, Period

_HELP = (
    "Drag or ← → to pan. Wheel or + − to zoom.\n"
    "Ctrl and wheel to zoom a plot's values; double-click to fit them again."
)


class Toolbar(QWidget):
    export_asked = Signal(str, bool)
    """The file, and whether a CSV takes decimal commas."""

    def __init__(self) -> None:
        super().__init__()
        self.follow = QCheckBox("Follow")
        self.follow.setToolTip("Keep the newest scan in view")
        self.span = QComboBox()
        self.span.setAccessibleName("Span")
        self.span.setToolTip(_HELP)
        self.span.addItems(list(SPANS_S))
        self.span.setMinimumContentsLength(10)
        self.period = Line()
        self.export = QPushButton("Export")
        self.export.setEnabled(False)
        menu = QMenu(self.export)
        menu.addAction("Picture (PNG)…", lambda: self._ask("png", False))
        menu.addAction("Readings in view (CSV)…", lambda: self._ask("csv", False))
        menu.addAction("Readings in view (CSV, decimal comma)…", lambda: self._ask("csv", True))
        self.export.setMenu(menu)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.follow)
        layout.addWidget(self.span)
        layout.addWidget(self.period, 1)
        layout.addWidget(self.export)

    def show_period(self, period: Period, words: str) -> None:
        self.follow.setChecked(period.is_following)
        self.period.setText(words)
        spans_s = list(SPANS_S.values())
        if period.span_s in spans_s:
            self.span.setCurrentIndex(spans_s.index(period.span_s))
        else:
            self.span.setPlaceholderText(format_duration(period.span_s))
            self.span.setCurrentIndex(-1)
            self.span.update()

    def _ask(self, suffix: str, decimal_comma: bool) -> None:
        dialog = QFileDialog(self, "Export", "", f"{suffix.upper()} (*.{suffix})")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setDefaultSuffix(suffix)
        dialog.selectFile(f"trends.{suffix}")
        dialog.fileSelected.connect(lambda path: self.export_asked.emit(path, decimal_comma))
        dialog.open()

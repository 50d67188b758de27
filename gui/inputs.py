"""Inputs that change nothing by accident: not by a wheel, an arrow key or a loss of focus."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QMenu, QPushButton, QToolButton, QWidget

from thermorig.gui.labels import caption


def button(text: str, act: Callable[[], object], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.clicked.connect(lambda: act())
    return made


class Choice(QPushButton):
    """Shows what is in force, never what was merely picked."""

    entered = Signal(str)

    def __init__(self, options: Mapping[str, str]) -> None:
        """`options` has the words for each value."""
        super().__init__()
        menu = QMenu(self)
        for value, words in options.items():
            menu.addAction(caption(words), partial(self.entered.emit, value))
        self.setMenu(menu)

    def show_value(self, text: str) -> None:
        self.setText(caption(text))


class Entry(QWidget):
    """A value in force, until someone types. Enter or Set sends what was typed; Esc drops it."""

    entered = Signal(str)
    dropped = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._in_force = ""
        self.is_typed_in = False
        self.field = QLineEdit()
        self.field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.field.textEdited.connect(lambda: self._mark(is_typed_in=True))
        self.field.returnPressed.connect(self._enter)
        self._set = QToolButton()
        self._set.setText("Set")
        self._set.setToolTip("Not sent yet. Enter sends it, Esc drops it.")
        self._set.clicked.connect(self._enter)
        row = QHBoxLayout(self)
        row.setSpacing(2)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.field)
        row.addWidget(self._set)
        self._set.hide()

    def show_value(self, text: str) -> None:
        self._in_force = text
        if not self.is_typed_in and self.field.text() != text:
            self.field.setText(text)

    def revert(self) -> None:
        self._mark(is_typed_in=False)
        self.show_value(self._in_force)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Escape:
            super().keyPressEvent(event)
            return
        self.revert()
        self.dropped.emit()

    def _mark(self, *, is_typed_in: bool) -> None:
        self.is_typed_in = is_typed_in
        font = self.field.font()
        font.setItalic(is_typed_in)
        self.field.setFont(font)
        self._set.setVisible(is_typed_in)

    def _enter(self) -> None:
        if self.is_typed_in:
            self.entered.emit(self.field.text())

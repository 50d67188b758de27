"""A line across the window, with a message and what can be done about it."""

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from thermorig.gui.labels import Label, Line, fill, tooltip

_LONGEST = 600


class Strip(QWidget):
    def __init__(self, *buttons: QPushButton, wraps: bool = True) -> None:
        super().__init__()
        self.label = Label(wraps=True) if wraps else Line()
        self._colour: QColor | None = None
        self.setMinimumHeight(self.fontMetrics().height() + 20)
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 4, 12, 4)
        row.addWidget(self.label, 1)
        for each in buttons:
            row.addWidget(each)
        self.hide()

    def tell(self, text: str, colour: QColor | None) -> None:
        """With no text, it is hidden."""
        shown = " ".join(text.splitlines())
        self.label.setText(shown if len(shown) <= _LONGEST else f"{shown[:_LONGEST]}…")
        self.label.setToolTip(tooltip(text))
        if colour != self._colour:
            self._colour = colour
            fill(self, colour)
        self.setVisible(bool(text))

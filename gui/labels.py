"""Text that stays text. Left alone, Qt reads `<b>` as markup and `&` as a shortcut."""

from html import escape

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from thermorig.gui.theme import ink_on, priority_colour

_LONGEST_TOOLTIP = 1500


def tooltip(text: str) -> str:
    shown = text if len(text) <= _LONGEST_TOOLTIP else f"{text[:_LONGEST_TOOLTIP]}…"
    return f"<p style='white-space: pre-wrap'>{escape(shown)}</p>" if text else ""


def caption(text: str) -> str:
    """For a button, a menu or a tab."""
    return text.replace("&", "&&")


def fill(widget: QWidget, colour: QColor | None) -> None:
    """Through the palette: a style sheet would stop following the theme."""
    palette = QPalette()
    if colour:
        palette.setColor(QPalette.ColorRole.Window, colour)
        palette.setColor(QPalette.ColorRole.WindowText, ink_on(colour))
    widget.setPalette(palette)
    widget.setAutoFillBackground(colour is not None)


class Label(QLabel):
    def __init__(
        self,
        text: str = "",
        *,
        bold: bool = False,
        muted: bool = False,
        scale: float = 1.0,
        wraps: bool = False,
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wraps)
        if wraps:
            self.setMinimumWidth(1)  # or one long word would widen the window
        font = self.font()
        font.setBold(bold)
        font.setPointSizeF(font.pointSizeF() * scale)
        self.setFont(font)
        if muted:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)

    def tell(self, text: str) -> None:
        """With nothing to tell, it takes no room."""
        self.setText(text)
        self.setVisible(bool(text))


class Line(Label):
    """One line that never widens the window. The tooltip has what does not fit."""

    def __init__(
        self, text: str = "", *, bold: bool = False, muted: bool = False, scale: float = 1.0
    ) -> None:
        super().__init__(text, bold=bold, muted=muted, scale=scale)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def setText(self, text: str) -> None:
        super().setText(" ".join(text.splitlines()))
        self.setToolTip(tooltip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, _: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, area.width() + 1
        )
        with QPainter(self) as painter:
            painter.setPen(self.palette().color(self.foregroundRole()))
            painter.drawText(area, self.alignment(), text)


class Badge(Label):
    def __init__(self, text: str, colour: QColor | None, *, scale: float = 1.0) -> None:
        super().__init__(text, bold=True, scale=scale)
        self.setContentsMargins(8, 3, 8, 3)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        fill(self, colour)


class Refusal(Label):
    """The server's words, beside the control that they are about."""

    def __init__(self) -> None:
        super().__init__(wraps=True)
        self.setContentsMargins(6, 3, 6, 3)
        fill(self, priority_colour("low"))
        self.hide()

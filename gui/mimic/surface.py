"""What the drawing and the tiles share: spots that tell of channels, and can be clicked."""

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QMouseEvent
from PySide6.QtWidgets import QToolTip, QWidget

from thermorig.gui.mimic.signs import Signs

Spot = tuple[QRectF, tuple[str, ...]]


class Surface(QWidget):
    channel_clicked = Signal(str)

    def __init__(self, signs: Signs) -> None:
        super().__init__()
        self.signs = signs
        self.setMouseTracking(True)

    @property
    def opacity(self) -> float:
        return 0.6 if self.signs.is_stale else 1.0

    def spots(self) -> list[Spot]:
        """The topmost last."""
        raise NotImplementedError

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            names = self._names_at(QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), self.signs.tooltip(names) if names else "", self)
            return True
        return super().event(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._channel_at(event.position()):
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        else:
            self.unsetCursor()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        name = self._channel_at(event.position())
        if name and event.button() == Qt.MouseButton.LeftButton:
            self.channel_clicked.emit(name)

    def _names_at(self, point: QPointF) -> tuple[str, ...]:
        return next((names for box, names in reversed(self.spots()) if box.contains(point)), ())

    def _channel_at(self, point: QPointF) -> str:
        variables = self.signs.bench.variables
        return next((name for name in self._names_at(point) if variables[name].is_logged), "")

"""What the plots, the lanes and the time axis share: one time scale, and the mouse."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QLineF, QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QMouseEvent, QPainter, QPalette, QPen, QWheelEvent
from PySide6.QtWidgets import QToolTip, QWidget

from thermorig.gui.labels import tooltip

RIGHT_MARGIN = 10


@dataclass(frozen=True)
class Scale:
    start_s: float = 0.0
    end_s: float = 1.0
    left: int = 60
    """In pixels, like `width`."""
    width: int = 1
    ticks: Sequence[tuple[float, str]] = ()

    @property
    def span_s(self) -> float:
        return self.end_s - self.start_s

    def x(self, times_s: Any) -> Any:
        return self.left + (times_s - self.start_s) * (self.width / self.span_s)

    def time_s(self, x: float) -> float:
        return self.start_s + (x - self.left) * self.span_s / self.width


def polyline(x: Any, y: Any) -> Any:
    """A QPainterPath that breaks at each NaN."""
    return pg.arrayToQPath(x, y, connect="finite")


class Strip(QWidget):
    period_asked = Signal(float, float)
    pointed = Signal(object)
    """The pointer's x, or None when it leaves."""

    def __init__(self) -> None:
        super().__init__()
        self.scale = Scale()
        self._grip: tuple[QPointF, Scale] | None = None
        self._is_dragging = False
        self.setMouseTracking(True)

    def area(self) -> QRectF:
        return QRectF(self.scale.left, 0, self.scale.width, self.height())

    def tip_at(self, place: QPoint) -> str:
        return ""

    def paint_ground(self, painter: QPainter) -> None:
        area = self.area()
        painter.fillRect(area, self.palette().base())
        painter.setPen(QPen(self.palette().color(QPalette.ColorRole.Midlight), 0))
        for at_s, _ in self.scale.ticks:
            x = round(self.scale.x(at_s))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            tip = self.tip_at(event.pos())
            QToolTip.showText(event.globalPos(), tooltip(tip), self)
            return True
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        scale, turn = self.scale, event.angleDelta()
        if event.position().x() < scale.left:
            event.ignore()  # over the labels, it scrolls the stack of plots
            return
        pivot_s, factor = scale.time_s(event.position().x()), 0.8 ** (turn.y() / 120)
        start_s = pivot_s - (pivot_s - scale.start_s) * factor - scale.span_s * turn.x() / 1200
        self.period_asked.emit(start_s, start_s + scale.span_s * factor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._grip, self._is_dragging = (event.position(), self.scale), False

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if self._grip:
            place, scale = self._grip
            # A click with an unsteady hand must not stop the following.
            self._is_dragging |= abs(x - place.x()) > 3
            if self._is_dragging:
                shift_s = scale.time_s(place.x()) - scale.time_s(x)
                self.period_asked.emit(scale.start_s + shift_s, scale.end_s + shift_s)
        self.pointed.emit(x if 0 <= x - self.scale.left <= self.scale.width else None)

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

"""Digital points and states: a lane each, with the state's name wherever it fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPaintEvent, QPen

from thermorig.daq.bench.model import Variable
from thermorig.gui.trends.strip import Scale, Strip, polyline
from thermorig.gui.trends.trace import Trace

_Align = Qt.AlignmentFlag


@dataclass(frozen=True)
class Lane:
    variable: Variable
    trace: Trace


class Lanes(Strip):
    def __init__(self) -> None:
        super().__init__()
        self.lanes: Sequence[Lane] = ()

    def show_lanes(self, scale: Scale, lanes: Sequence[Lane]) -> None:
        self.scale, self.lanes = scale, lanes
        self.setFixedHeight(len(lanes) * self._pitch())
        self.update()

    def tip_at(self, place: QPoint) -> str:
        row = place.y() // self._pitch()
        return self.lanes[row].variable.name if 0 <= row < len(self.lanes) else ""

    def _pitch(self) -> int:
        return self.fontMetrics().height() + 10

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint_ground(painter)
            for row, lane in enumerate(self.lanes):
                box = self.area()
                box.setTop(row * self._pitch() + 3)
                box.setHeight(self._pitch() - 7)
                if box.adjusted(0, -3, 0, 3).intersects(QRectF(event.rect())):
                    self._paint_lane(painter, lane, box)
                label = QRectF(0, box.top(), box.left() - 5, box.height())
                name = self.fontMetrics().elidedText(
                    lane.variable.name, Qt.TextElideMode.ElideMiddle, int(label.width())
                )
                painter.setPen(self.palette().windowText().color())
                painter.drawText(label, _Align.AlignRight | _Align.AlignVCenter, name)

    def _paint_lane(self, painter: QPainter, lane: Lane, box: QRectF) -> None:
        states, palette = lane.trace.values, self.palette()
        if not len(states):
            return
        is_same = (states[1:] == states[:-1]) | (np.isnan(states[1:]) & np.isnan(states[:-1]))
        begins = np.flatnonzero(np.append(True, ~is_same))
        x = self.scale.x(np.append(lane.trace.times_s[begins], lane.trace.times_s[-1]))
        x, states = x.clip(box.left() - 1, box.right() + 1).round(), states[begins]
        levels = (states / max(len(lane.variable.choices) - 1, 1)).clip(0, 1)
        y = (box.bottom() - levels * box.height()).round()
        painter.setClipRect(self.area())
        widths = np.diff(x)
        fill = palette.placeholderText().color()
        fill.setAlpha(70)
        hatching = QBrush(palette.mid().color(), Qt.BrushStyle.BDiagPattern)
        for place in np.flatnonzero((widths >= 2) & (levels != 0)):
            is_gap = np.isnan(levels[place])
            top = box.top() if is_gap else y[place]
            stretch = QRectF(x[place], top, widths[place], box.bottom() - top)
            painter.fillRect(stretch, hatching if is_gap else QBrush(fill))
        outline = polyline(np.repeat(x, 2)[1:-1], np.repeat(y, 2))
        painter.strokePath(outline, QPen(palette.placeholderText().color(), 0))
        painter.setPen(palette.text().color())
        for place in np.flatnonzero(widths > 16):
            text = "no data" if np.isnan(states[place]) else lane.variable.format(states[place])
            if self.fontMetrics().horizontalAdvance(text) + 6 <= widths[place]:
                stretch = QRectF(x[place], box.top(), widths[place], box.height())
                painter.drawText(stretch, _Align.AlignCenter, text)
        painter.setClipping(False)

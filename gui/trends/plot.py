"""The curves of one unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPalette, QPen, QPixmap, QWheelEvent

from thermorig.daq.sensors.converter import Floats
from thermorig.gui.trends.strip import Scale, Strip, polyline
from thermorig.gui.trends.styles import Style
from thermorig.gui.trends.trace import Trace

AXIS_ROOM = "MM-000.0"
"""As wide as a unit on its side and a tick's label."""
_Align = Qt.AlignmentFlag
_MOST_BOLD_CURVES = 8
_MARKER_SPACING = 130
_FAR = 1e6
"""Pixels. Qt draws nothing of a path that goes much farther."""


@dataclass(frozen=True)
class Curve:
    trace: Trace
    style: Style
    is_held: bool
    """A parameter keeps its value until the next one."""


class Plot(Strip):
    def __init__(self, unit: str) -> None:
        super().__init__()
        self.unit = unit
        self.curves: Mapping[str, Curve] = {}
        self._stressed = ""
        self._chosen_range: tuple[float, float] | None = None
        self._picture: QPixmap | None = None
        self._painted_for: object = None
        self.setMinimumHeight(70)

    def show_curves(self, scale: Scale, curves: Mapping[str, Curve], stressed: str) -> None:
        self.scale, self.curves, self._stressed, self._picture = scale, curves, stressed, None
        self.update()

    def value_range(self) -> tuple[float, float]:
        if self._chosen_range:
            return self._chosen_range
        values = np.concatenate([np.empty(0), *(c.trace.values for c in self.curves.values())])
        if not len(values := values[~np.isnan(values)]):
            return 0.0, 1.0
        low, high = float(values.min()), float(values.max())
        is_flat = high - low <= 1e-9 * abs(high)
        margin = (0.05 * abs(high) or 1.0) if is_flat else 0.06 * (high - low)
        return low - margin, high + margin

    def tip_at(self, place: QPoint) -> str:
        return self.unit if place.x() < self.scale.left else ""

    def wheelEvent(self, event: QWheelEvent) -> None:
        if not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
            return
        low, high = self.value_range()
        pivot = high - (high - low) * event.position().y() / self.height()
        factor = 0.8 ** (event.angleDelta().y() / 120)
        if 1e-9 * abs(pivot) + 1e-30 < (high - low) * factor < 1e30:
            self._choose_range((pivot + (low - pivot) * factor, pivot + (high - pivot) * factor))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._choose_range(None)

    def _choose_range(self, chosen: tuple[float, float] | None) -> None:
        self._chosen_range, self._picture = chosen, None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        # Kept as a picture, so that the cursor passes over it at no cost.
        ratio = self.devicePixelRatioF()
        conditions = (self.size(), ratio, self.palette().cacheKey())
        if self._picture is None or conditions != self._painted_for:
            self._picture, self._painted_for = QPixmap(self.size() * ratio), conditions
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(self.palette().window().color())
            with QPainter(self._picture) as painter:
                painter.setFont(self.font())
                self._paint(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)

    def _paint(self, painter: QPainter) -> None:
        low, high = self.value_range()
        self.paint_ground(painter)
        self._paint_axis(painter, low, high)
        painter.setClipRect(self.area())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        has_stress = self._stressed in self.curves
        for name in sorted(self.curves, key=lambda name: name == self._stressed):
            curve = self.curves[name]
            x = self.scale.x(curve.trace.times_s).clip(-_FAR, _FAR)
            y = ((high - curve.trace.values) * (self.height() / (high - low))).clip(-_FAR, _FAR)
            is_bold = name == self._stressed or len(self.curves) <= _MOST_BOLD_CURVES
            painter.setOpacity(0.2 if has_stress and name != self._stressed else 1)
            self._paint_curve(painter, curve, x, y, is_bold)
        if self._chosen_range:
            painter.setOpacity(1)
            painter.setPen(self.palette().text().color())
            told = "Scale fixed: double-click to fit "
            painter.drawText(self.area(), _Align.AlignRight | _Align.AlignTop, told)

    def _paint_axis(self, painter: QPainter, low: float, high: float) -> None:
        palette, area, line = self.palette(), self.area(), self.fontMetrics().height()
        power = 10.0 ** floor(log10(high - low))
        steps = [power * part for part in (0.1, 0.2, 0.5, 1, 2, 5)]
        # As far apart as reads well, but with two ticks at least.
        steps = [step for step in steps if floor(high / step) > ceil(low / step)]
        roomy = (step for step in steps if step * self.height() / (high - low) >= 1.8 * line)
        step = next(roomy, steps[-1])
        for count in range(ceil(low / step), floor(high / step) + 1):
            y = round((high - count * step) * self.height() / (high - low))
            painter.setPen(QPen(palette.color(QPalette.ColorRole.Midlight), 0))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            top = min(max(y - line / 2, -2), self.height() - line + 2)
            painter.setPen(palette.placeholderText().color())
            box = QRectF(0, top, area.left() - 5, line)
            painter.drawText(box, _Align.AlignRight, _number(count * step))
        painter.save()
        painter.rotate(-90)
        painter.setPen(palette.windowText().color())
        unit = self.fontMetrics().elidedText(self.unit, Qt.TextElideMode.ElideRight, self.height())
        left = max(area.left() - self.fontMetrics().horizontalAdvance(AXIS_ROOM) - 6, 0)
        box = QRectF(-self.height(), left, self.height(), line)
        painter.drawText(box, _Align.AlignCenter, unit)
        painter.restore()

    def _paint_curve(
        self, painter: QPainter, curve: Curve, x: Floats, y: Floats, is_bold: bool
    ) -> None:
        if not len(x):
            return
        if curve.is_held:
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        colour, path = curve.style.colour(self.palette()), polyline(x, y)
        # A wide pen takes Qt many times as long as two thin lines.
        painter.strokePath(path, QPen(colour, 0))
        if is_bold:
            painter.strokePath(path.translated(0.4, 0.7), QPen(colour, 0))
        # What stands between two gaps may be too short to make a line.
        edges = np.flatnonzero(np.diff(np.isnan(y), prepend=True, append=True))
        firsts, lasts = edges[::2], edges[1::2] - 1
        if len(lone := firsts[x[lasts] - x[firsts] < 1]):
            painter.setPen(QPen(colour, 3))
            painter.drawPoints(pg.functions.arrayToQPolygonF(x[lone], y[lone]))
        if curve.style.has_marker:
            first = self.scale.left + 8 + curve.style.number * 47 % _MARKER_SPACING
            places = np.arange(first, self.width(), _MARKER_SPACING)
            heights = np.interp(places, x, y, left=np.nan, right=np.nan)
            for place, height in zip(places.tolist(), heights.tolist(), strict=True):
                if not np.isnan(height):
                    curve.style.draw_marker(painter, QPointF(place, height), self.palette())


def _number(value: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e12:
            return f"{value / size:.9g}{letter}"
    return f"{value:.9g}"

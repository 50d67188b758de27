"""The time axis, with the run's events marked above it."""

from zoneinfo import ZoneInfo

import numpy as np
from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent

from thermorig.daq.report.local_time import format_moment
from thermorig.gui.theme import PRIORITY_MARKS, priority_colour
from thermorig.gui.trends.marks import RANKS
from thermorig.gui.trends.snapshot import Snapshot
from thermorig.gui.trends.strip import Scale, Strip

_Align = Qt.AlignmentFlag
_REACH = 6
"""Pixels on either side of a mark."""
_MOST_TOLD, _LONGEST_TOLD = 10, 300


class TimeAxis(Strip):
    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None

    def show_events(self, scale: Scale, snapshot: Snapshot) -> None:
        self.scale, self._snapshot = scale, snapshot
        self.setFixedHeight(2 * self.fontMetrics().height() + 8)
        self.update()

    def area(self) -> QRectF:
        return QRectF(self.scale.left, 0, self.scale.width, self.fontMetrics().height() + 4)

    def tip_at(self, place: QPoint) -> str:
        if (snapshot := self._snapshot) is None:
            return ""
        near_s = [self.scale.time_s(place.x() + side) for side in (-_REACH, _REACH)]
        first, last = np.searchsorted(snapshot.happenings.marks_s, near_s)
        near = snapshot.happenings.marks[first:last]
        zone = ZoneInfo(snapshot.info["timezone"])
        lines = [
            f"{format_moment(snapshot.moment(mark.at_s), zone)}  {mark.text[:_LONGEST_TOLD]}"
            + "…" * (len(mark.text) > _LONGEST_TOLD)
            for mark in sorted(sorted(near, key=lambda mark: -mark.rank)[:_MOST_TOLD])
        ]
        if len(near) > _MOST_TOLD:
            lines.append(f"and {len(near) - _MOST_TOLD} more: zoom in to see them")
        return "\n".join(lines)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._snapshot is None:
            return
        area, metrics = self.area(), self.fontMetrics()
        with QPainter(self) as painter:
            self.paint_ground(painter)
            painter.setPen(self.palette().windowText().color())
            label = QRectF(0, 0, area.left() - 8, area.height())
            painter.drawText(label, _Align.AlignRight | _Align.AlignVCenter, "Events")
            for at_s, text in self.scale.ticks:
                width = metrics.horizontalAdvance(text) + 2
                left = self.scale.x(at_s) - width / 2
                if left + width <= self.width():
                    painter.drawText(QRectF(left, area.bottom() + 2, width, metrics.height()), text)
            self._paint_marks(painter, self._snapshot)

    def _paint_marks(self, painter: QPainter, snapshot: Snapshot) -> None:
        scale, happenings, palette = self.scale, snapshot.happenings, self.palette()
        first = np.searchsorted(happenings.marks_s, scale.start_s)
        last = np.searchsorted(happenings.marks_s, scale.end_s, "right")
        x, ranks = scale.x(happenings.marks_s[first:last]), happenings.ranks[first:last]
        for number, rank in enumerate(RANKS):
            glyph, colour = "●", palette.placeholderText().color()
            if rank == "note":
                glyph, colour = "✎", palette.text().color()
            for priority, mark in PRIORITY_MARKS.items():
                if priority == rank:
                    glyph, colour = mark, priority_colour(priority)
            own = x[ranks == number]
            for place in own[np.diff(own // 4, prepend=-1) != 0]:
                box = QRectF(place - 10, 0, 20, self.area().height())
                if rank in PRIORITY_MARKS:  # a pale fill needs an edge on a light ground
                    painter.setPen(palette.placeholderText().color())
                    painter.drawText(box.translated(0.7, 0.7), _Align.AlignCenter, glyph)
                painter.setPen(colour)
                painter.drawText(box, _Align.AlignCenter, glyph)

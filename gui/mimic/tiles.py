"""A tile for each channel, for a bench with no diagram."""

from PySide6.QtCore import QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent, QPen, QResizeEvent

from thermorig.gui.mimic.marks import BADGE_PX, badges_of, draw_badges, frame_pen
from thermorig.gui.mimic.signs import Signs
from thermorig.gui.mimic.surface import Spot, Surface

_GAP_PX = 8
_TILE_LETTERS = 23
_VALUE_SCALE = 1.4
_MIDDLE_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class Tiles(Surface):
    def __init__(self, signs: Signs) -> None:
        super().__init__(signs)
        bench = signs.bench
        first = list(dict.fromkeys([*bench.key_channels, *bench.actuators]))
        rest = [variable for variable in bench.logged if variable.name not in first]
        self._sections = {
            "Key channels and actuators" if bench.actuators else "Key channels": first,
            "Sensors": [v.name for v in rest if v.kind == "measured"],
            "Derived": [v.name for v in rest if v.kind == "derived"],
            "Logic and settings": [v.name for v in rest if v.kind not in ("measured", "derived")],
        }
        self._spots: list[Spot] = []
        self._headings: list[tuple[QRectF, str]] = []

    def spots(self) -> list[Spot]:
        return self._spots

    def resizeEvent(self, event: QResizeEvent) -> None:
        line, room = self.fontMetrics().height(), self.width() - _GAP_PX
        columns = max(room // (self.fontMetrics().horizontalAdvance("0") * _TILE_LETTERS), 1)
        width, height = room // columns, round((2 + _VALUE_SCALE) * line) + 3 * _GAP_PX
        self._spots, self._headings, top = [], [], 0
        for heading, names in self._sections.items():
            if names:
                self._headings.append((QRectF(_GAP_PX, top, room, 2 * line), heading))
                top += 2 * line
                for place, name in enumerate(names):
                    row, column = divmod(place, columns)
                    x, y = _GAP_PX + column * width, top + row * height
                    self._spots.append((QRectF(x, y, width - _GAP_PX, height - _GAP_PX), (name,)))
                top += (row + 1) * height
        self.setMinimumHeight(top)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), self.palette().window())
            bold = QFont(self.font())
            bold.setBold(True)
            painter.setFont(bold)
            painter.setPen(self.palette().windowText().color())
            for box, heading in self._headings:
                painter.drawText(box, _MIDDLE_LEFT, heading)
            painter.setOpacity(self.opacity)
            for box, (name,) in self._spots:
                if box.adjusted(-2, -2, 2, 2).intersects(QRectF(event.rect())):
                    self._draw_tile(painter, box, name)

    def _draw_tile(self, painter: QPainter, box: QRectF, name: str) -> None:
        palette, sign = self.palette(), self.signs.sign(name)
        painter.setPen(frame_pen([sign], palette) or QPen(palette.mid().color()))
        painter.setBrush(palette.base())
        painter.drawRect(box)
        badges = badges_of([sign])
        draw_badges(
            painter, box.topRight() - QPointF(len(badges) * BADGE_PX, 0), badges, self.font()
        )

        line = self.fontMetrics().height()
        large = QFont(self.font())
        large.setPixelSize(round(self.fontInfo().pixelSize() * _VALUE_SCALE))
        large.setItalic(sign.is_bad)
        large.setStrikeOut(self.signs.is_cut_off)
        note = sign.why or self.signs.bench.variables[name].description
        row = box.marginsRemoved(QMarginsF(_GAP_PX, _GAP_PX, _GAP_PX, _GAP_PX))
        for text, font, ink, height, taken in (
            (name, self.font(), palette.text(), line, len(badges) * BADGE_PX),
            (sign.words, large, palette.text(), _VALUE_SCALE * line, 0),
            (note, self.font(), palette.placeholderText(), line, 0),
        ):
            row.setHeight(height)
            painter.setFont(font)
            painter.setPen(ink.color())
            room = int(row.width()) - taken
            elided = painter.fontMetrics().elidedText(
                " ".join(text.split()), Qt.TextElideMode.ElideRight, room
            )
            painter.drawText(row, _MIDDLE_LEFT, elided)
            row.translate(0, height)

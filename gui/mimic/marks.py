"""The marks of what is abnormal. Each has a shape or a word, so that none is colour alone."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPalette, QPen

from thermorig.daq.bench.schema import PRIORITIES
from thermorig.gui import theme
from thermorig.gui.mimic.signs import Sign

BADGE_PX = 16
Badge = tuple[str, QColor]


def badges_of(signs: Sequence[Sign]) -> list[Badge]:
    badges = []
    if priorities := [sign.priority for sign in signs if sign.priority]:
        worst = max(priorities, key=PRIORITIES.index)
        badges.append((theme.PRIORITY_MARKS[worst], theme.priority_colour(worst)))
    if any(sign.is_manual for sign in signs):
        badges.append(("M", theme.ATTENTION))
    return badges


def frame_pen(signs: Sequence[Sign], palette: QPalette) -> QPen | None:
    """None while all is well. Dashed around a bad reading."""
    badges, is_bad = badges_of(signs), any(sign.is_bad for sign in signs)
    if not badges and not is_bad:
        return None
    pen = QPen(badges[0][1], 2) if badges else QPen(palette.text().color(), 1)
    pen.setStyle(Qt.PenStyle.DashLine if is_bad else Qt.PenStyle.SolidLine)
    return pen


def draw_badges(painter: QPainter, top_left: QPointF, badges: Sequence[Badge], font: QFont) -> None:
    small = QFont(font)
    small.setPixelSize(11)
    small.setBold(True)
    painter.setFont(small)
    for place, (letter, fill) in enumerate(badges):
        box = QRectF(top_left.x() + place * BADGE_PX, top_left.y(), BADGE_PX, BADGE_PX)
        painter.fillRect(box, fill)
        painter.setPen(theme.ink_on(fill))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, letter)

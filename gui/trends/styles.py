"""How curves are told apart: by colour, and by a marker once the colours are used up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import count

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPalette, QPen, QPolygonF

from thermorig.gui.theme import is_dark

# After Okabe and Ito's Color Universal Design palette, without its faint yellow.
_LIGHT = ("#0072b2", "#d55e00", "#009e73", "#202020", "#cc79a7", "#e69f00", "#56b4e9")
_DARK = ("#3d8bea", "#ee6a14", "#00b386", "#e8e8e8", "#cc79a7", "#f0c030", "#8fd4f7")
# Dashes would vanish in a noisy curve.
_SHAPES = (
    ((-4, -4), (4, -4), (4, 4), (-4, 4)),
    ((0, -5), (5, 4), (-5, 4)),
    ((0, -5.5), (5, 0), (0, 5.5), (-5, 0)),
    ((0, 5), (5, -4), (-5, -4)),
)


@dataclass(frozen=True)
class Style:
    number: int

    @property
    def has_marker(self) -> bool:
        return self.number >= len(_LIGHT)

    def colour(self, palette: QPalette) -> QColor:
        return QColor((_DARK if is_dark(palette) else _LIGHT)[self.number % len(_LIGHT)])

    def draw_marker(self, painter: QPainter, at: QPointF, palette: QPalette) -> None:
        is_filled, shape = divmod(self.number // len(_LIGHT) - 1, len(_SHAPES))
        painter.setPen(QPen(self.colour(palette), 1.5))
        painter.setBrush(self.colour(palette) if is_filled % 2 else palette.base())
        painter.drawPolygon(QPolygonF([at + QPointF(x, y) for x, y in _SHAPES[shape]]))

    def draw_sample(self, painter: QPainter, box: QRectF, palette: QPalette) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(self.colour(palette), 3, c=Qt.PenCapStyle.FlatCap))
        middle = box.center()
        painter.drawLine(QPointF(box.left(), middle.y()), QPointF(box.right(), middle.y()))
        if self.has_marker:
            self.draw_marker(painter, middle, palette)


def assign_styles(names: Iterable[str], before: Mapping[str, Style]) -> dict[str, Style]:
    """A curve keeps its look while others come and go."""
    kept = {name: before.get(name) for name in names}
    free = (Style(number) for number in count() if Style(number) not in kept.values())
    return {name: style or next(free) for name, style in kept.items()}

"""The bench's drawing, with its live text and marks on top."""

import time

from PySide6.QtCore import QEvent, QMarginsF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPaintEvent, QPixmap, QTransform

from thermorig.daq.bench.mimic import FIELD, WHY, Diagram, Part, length
from thermorig.daq.expressions.program import Program, Statement
from thermorig.gui.mimic.marks import BADGE_PX, badges_of, draw_badges, frame_pen
from thermorig.gui.mimic.scene import Label, Scene
from thermorig.gui.mimic.signs import Sign, Signs
from thermorig.gui.mimic.surface import Spot, Surface

SLOWEST_S = 2.0
_FONT_PX = 100
"""Text is laid out at this size and scaled, since a drawing's units may be millimetres."""
_LINE_PX = 120
_MARGIN_PX = 4
_ANCHORS = {"middle": 0.5, "end": 1.0}


class Canvas(Surface):
    too_slow = Signal()

    def __init__(self, signs: Signs, diagram: Diagram) -> None:
        super().__init__(signs)
        self._diagram, self._box = diagram, QRectF(*diagram.box)
        self._conditions = {part: part.show for part in diagram.root.walk() if part.show}
        self._inputs = {name for code in self._conditions.values() for name in code.names}
        self._first_slot = len(signs.bench.variables)
        statements = [
            Statement("", slot, code)
            for slot, code in enumerate(self._conditions.values(), self._first_slot)
        ]
        values = [0.0] * (self._first_slot + len(statements))
        self._program = Program(statements, signs.bench.symbols, values)
        self._verdicts: dict[Part, bool | None] = {}
        self._scene: Scene | None = None
        self._picture = QPixmap()
        self._spots: list[Spot] = []

    def spots(self) -> list[Spot]:
        return self._spots

    def scene(self) -> Scene:
        """It is built anew only when a state or the theme has changed."""
        verdicts = self._judge()
        if self._scene is None or verdicts != self._verdicts:
            self._scene = Scene(self._diagram, verdicts, self.palette())
            self._verdicts, self._picture = verdicts, QPixmap()
        return self._scene

    def words(self, label: Label) -> str:
        def fill(field: str) -> str:
            sign = self.signs.sign(field.removesuffix(WHY))
            return sign.why if field.endswith(WHY) else sign.words

        return FIELD.sub(lambda found: fill(found[1]), label.part.text)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._scene = None
        super().changeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        scene, view = self.scene(), self._view()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), self.palette().base())
            painter.setOpacity(self.opacity)
            painter.drawPixmap(0, 0, self._shapes(scene, view))
            self._spots = [(view.mapRect(box), (name,)) for box, name in scene.outlines]
            written = {name for label in scene.labels for name in FIELD.findall(label.part.text)}
            for box, (name,) in self._spots:
                if name not in written:
                    self._mark(painter, box, [self.signs.sign(name)], is_text=False)
            if self.signs.status and self.signs.status.readings:
                self._question(painter, [(view.mapRect(box), uses) for box, uses in scene.unknowns])
            for label in scene.labels:
                self._write(painter, label, view)

    def _judge(self) -> dict[Part, bool | None]:
        if not (self.signs.status and self.signs.status.readings):
            return dict.fromkeys(self._conditions)
        values, variables = self._program.values, self.signs.bench.variables
        for name in self._inputs:
            values[variables[name].slot] = self.signs.value(name)
        self._program.cycle(0.0)
        results = (bool(value) if value == value else None for value in values[self._first_slot :])
        return dict(zip(self._conditions, results, strict=True))

    def _view(self) -> QTransform:
        """From the drawing's units to the widget's: as large as fits, in the middle."""
        width, height = (max(side - 2 * _MARGIN_PX, 1) for side in (self.width(), self.height()))
        scale, centre = (
            min(width / self._box.width(), height / self._box.height()),
            self._box.center(),
        )
        view = QTransform.fromTranslate(self.width() / 2, self.height() / 2)
        return view.scale(scale, scale).translate(-centre.x(), -centre.y())

    def _shapes(self, scene: Scene, view: QTransform) -> QPixmap:
        ratio = self.devicePixelRatioF()
        if self._picture.size() != self.size() * ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(Qt.GlobalColor.transparent)
            began_s = time.thread_time()  # a busy or sleeping PC is no fault of the drawing
            with QPainter(self._picture) as painter:
                painter.setClipRect(page := view.mapRect(self._box))
                scene.renderer.render(painter, page)
            if time.thread_time() - began_s > SLOWEST_S:
                self.too_slow.emit()
        return self._picture

    def _question(self, painter: QPainter, unknowns: list[Spot]) -> None:
        """Where several overlap, the smallest gets the mark: a long duct's middle is nowhere."""
        marked: list[QRectF] = []
        for box, names in sorted(unknowns, key=lambda spot: spot[0].width() * spot[0].height()):
            if not any(box.intersects(other) for other in marked):
                badge = QRectF(0, 0, BADGE_PX, BADGE_PX)
                badge.moveCenter(box.center())
                marked.append(badge)
                self._spots.append((badge, names))
                mark = ("?", self.palette().text().color())
                draw_badges(painter, badge.topLeft(), [mark], self.font())

    def _mark(self, painter: QPainter, box: QRectF, signs: list[Sign], *, is_text: bool) -> None:
        if pen := frame_pen(signs, self.palette()):
            badges = badges_of(signs)
            box = box.marginsAdded(QMarginsF(3, 0, 3, 0) if is_text else QMarginsF(3, 3, 3, 3))
            painter.setPen(pen)
            painter.setBrush(self.palette().base() if is_text else Qt.BrushStyle.NoBrush)
            painter.drawRect(box)
            left = min(box.right(), self.width() - len(badges) * BADGE_PX)
            top = box.center().y() - BADGE_PX / 2 if is_text else box.top()
            draw_badges(painter, QPointF(left, top), badges, self.font())

    def _write(self, painter: QPainter, label: Label, view: QTransform) -> None:
        part, style = label.part, label.part.style
        fields = FIELD.findall(part.text)
        names = tuple(dict.fromkeys(field.removesuffix(WHY) for field in fields))
        signs = [self.signs.sign(field) for field in fields if not field.endswith(WHY)]
        scale = max(length(style.get("font-size", ""), 16), 0.01) / _FONT_PX
        x, y = (length(part.geometry.get(key, "")) for key in "xy")
        transform = QTransform(label.transform).translate(x, y).scale(scale, scale) * view

        font = self._font(style, is_live=bool(fields), is_bad=any(s.is_bad for s in signs))
        metrics = QFontMetricsF(font)
        anchor = _ANCHORS.get(style.get("text-anchor", ""), 0.0)
        lines = _wrapped(self.words(label), metrics, part.width / scale)
        widths = [metrics.horizontalAdvance(line) for line in lines]
        box = QRectF(-anchor * max(widths), -0.95 * _FONT_PX, max(widths), _LINE_PX * len(lines))
        if names:
            self._spots.append((transform.mapRect(box), names))
            self._mark(painter, transform.mapRect(box), signs, is_text=True)

        is_on_a_plate = frame_pen(signs, self.palette()) is not None
        painter.save()
        painter.setTransform(transform)
        painter.setFont(font)
        painter.setPen(self.palette().text().color() if is_on_a_plate else label.colour)
        for row, (line, width) in enumerate(zip(lines, widths, strict=True)):
            painter.drawText(QPointF(-anchor * width, row * _LINE_PX), line)
        painter.restore()

    def _font(self, style: dict[str, str], *, is_live: bool, is_bad: bool) -> QFont:
        font, weight = QFont(self.font()), style.get("font-weight", "")
        # The words for a quality are longer than most values, and must fit in their place.
        font.setPixelSize(round(_FONT_PX * (0.85 if is_bad else 1)))
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setBold(not is_bad and (weight.startswith("bold") or length(weight) >= 600))
        font.setItalic(is_bad or style.get("font-style") in ("italic", "oblique"))
        font.setStrikeOut(is_live and self.signs.is_cut_off)
        return font


def _wrapped(text: str, metrics: QFontMetricsF, width: float) -> list[str]:
    """Two lines at most: the tooltip has it all."""
    if not width or metrics.horizontalAdvance(text) <= width:
        return [text]
    words, kept = text.split(" "), 1
    while metrics.horizontalAdvance(" ".join(words[: kept + 1])) <= width:
        kept += 1
    lines = (" ".join(words[:kept]), " ".join(words[kept:]))
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in lines if line]

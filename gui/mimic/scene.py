"""A diagram as it stands for one set of states: its shapes as new SVG, and where the rest goes."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from PySide6.QtCore import QByteArray, QRectF
from PySide6.QtGui import QColor, QPalette, QTransform
from PySide6.QtSvg import QSvgRenderer

from thermorig.daq.bench.mimic import SHAPES, Diagram, Part, length
from thermorig.gui import theme

_UNKNOWN_OPACITY = 0.3
_MOST_DASHES = 100_000
"""Each is a shape in memory, and one short path can ask for millions."""
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")

Verdicts = Mapping[Part, bool | None]


@dataclass(frozen=True)
class Label:
    part: Part
    transform: QTransform
    colour: QColor


class Scene:
    """All places are in the drawing's own units."""

    def __init__(self, diagram: Diagram, verdicts: Verdicts, palette: QPalette) -> None:
        self._verdicts, self._palette = verdicts, palette
        self._dashes_left = 0.0  # none in markers, which are drawn many times
        self._placed: list[tuple[str, Part, float]] = []
        root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        root.set("viewBox", " ".join(map(str, diagram.box)))
        definitions = SubElement(root, "defs")
        for part in diagram.definitions:
            self._add(definitions, part, 1.0)
        self._placed.clear()
        self._dashes_left = _MOST_DASHES
        self._add(root, diagram.root, 1.0)
        self.svg = tostring(root, encoding="utf-8")
        self.renderer = QSvgRenderer(QByteArray(self.svg))
        self.renderer.setViewBox(QRectF(*diagram.box))
        self.labels: list[Label] = []
        self.outlines: list[tuple[QRectF, str]] = []
        """Of the shapes that stand for a channel."""
        self.unknowns: list[tuple[QRectF, tuple[str, ...]]] = []
        """Of those whose condition can't be told, with the channels that it uses."""
        for key, part, opacity in self._placed:
            self._locate(key, part, opacity)

    def _locate(self, key: str, part: Part, opacity: float) -> None:
        transform = self.renderer.transformForElement(key)
        if part.tag == "text":
            colour = self._colour(part.style.get("fill", "black"), part)
            colour.setAlphaF(colour.alphaF() * opacity * _opacity(part, "fill"))
            self.labels.append(Label(part, transform, colour))
            return
        box = transform.mapRect(self.renderer.boundsOnElement(key))
        if box.isNull():
            return
        if part.channel:
            self.outlines.append((box, part.channel))
        if part.show and self._verdicts[part] is None:
            self.unknowns.append((box, tuple(part.show.names)))

    def _add(self, parent: Element, part: Part, opacity: float) -> None:
        verdict = self._verdicts.get(part, True)
        is_hidden = part.style.get("visibility") == "hidden" and not part.parts
        if verdict is False or is_hidden:
            return
        opacity = opacity if verdict else _UNKNOWN_OPACITY
        if part.tag == "text":
            element = SubElement(parent, "g")  # the canvas writes it; this finds its place
        else:
            geometry = {key: value for key, value in part.geometry.items() if value.strip()}
            element = SubElement(parent, part.tag, geometry | self._paint(part, opacity))
        if part.tag == "text" or part.channel or verdict is None:
            element.set("id", key := f"thermorig-{len(self._placed)}")
            self._placed.append((key, part, opacity))
        for each in part.parts:
            self._add(element, each, opacity)

    def _paint(self, part: Part, opacity: float) -> dict[str, str]:
        if part.tag == "stop":
            colour = self._colour(part.style.get("stop-color", "black"), part)
            alpha = colour.alphaF() * _opacity(part, "stop")
            return {"stop-color": colour.name(), "stop-opacity": f"{alpha:.3f}"}
        if part.tag == "marker":
            return {"overflow": part.style.get("overflow", "hidden")}
        if part.tag not in SHAPES:
            return {}
        paint = {k: v for k, v in part.style.items() if k.startswith(("fill", "stroke", "marker"))}
        for key, default in (("fill", "black"), ("stroke", "none")):
            written = paint.setdefault(key, default)
            alpha = opacity * _opacity(part, key)
            if written != "none" and not written.startswith("url("):
                colour = self._colour(written, part)
                paint[key], alpha = colour.name(), alpha * colour.alphaF()
            paint[f"{key}-opacity"] = f"{alpha:.3f}"
        if "stroke-dasharray" in paint and not self._can_dash(part):
            del paint["stroke-dasharray"]
        return paint

    def _can_dash(self, part: Part) -> bool:
        """The sum of a shape's coordinates stands for its length."""
        steps = [float(step) for step in _NUMBER.findall(part.style["stroke-dasharray"])]
        reach = sum(map(float, _NUMBER.findall(" ".join(part.geometry.values()))))
        dashes = reach * len(steps) / sum(steps) if any(steps) else math.inf
        if fits := dashes <= self._dashes_left:
            self._dashes_left -= dashes
        return fits

    def _colour(self, written: str, part: Part) -> QColor:
        """White becomes the theme's paper and black its ink. Hue is kept."""
        if written.startswith("context-"):  # an arrow head that follows its line
            written = "black"
        colour = _parse_colour(
            part.style.get("color", "") if written == "currentColor" else written
        )
        ink, paper = (b.color().lightnessF() for b in (self._palette.text(), self._palette.base()))
        # The eye tells dark greys apart less well, so pale fills move further from the paper.
        curve = 0.85 if theme.is_dark(self._palette) else 1.0
        lightness = paper + (ink - paper) * math.pow(1 - colour.lightnessF(), curve)
        return QColor.fromHslF(
            colour.hslHueF(), colour.hslSaturationF(), lightness, colour.alphaF()
        )


def _opacity(part: Part, of: str) -> float:
    both = (length(part.style.get(key, ""), 1) for key in ("opacity", f"{of}-opacity"))
    return min(max(math.prod(both), 0.0), 1.0)


def _parse_colour(written: str) -> QColor:
    if found := re.match(r"rgba?\((.*)\)", written):
        numbers = [*found[1].replace(",", " ").replace("/", " ").split(), *"1111"]
        shares = (
            length(number.removesuffix("%")) / (100 if "%" in number else full)
            for number, full in zip(numbers, (255, 255, 255, 1), strict=False)
        )
        return QColor.fromRgbF(*(min(max(share, 0.0), 1.0) for share in shares))
    if re.fullmatch(r"#\w{8}", written):  # Qt has the alpha first
        written = f"#{written[7:]}{written[1:7]}"
    colour = QColor.fromString(written)
    return colour if colour.isValid() else QColor("black")

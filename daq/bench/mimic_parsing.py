"""Cuts an SVG file down to plain shapes and text.

The window never draws the file itself, only what is kept here. So a colleague's diagram can't name
another file or an address, and can't grow without bound.
"""

import math
import re

from thermorig.daq.bench.mimic import LARGEST_BYTES, MIMIC_FILE, SHAPES, Diagram, Part, length
from thermorig.daq.bench.mimic_bindings import BINDINGS, LONGEST_TEXT, Bindings
from thermorig.daq.bench.mimic_xml import DEEPEST, MOST_ELEMENTS, Element, Problems, read_xml
from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError

_MOST_RULES = 500
_MOST_IN_A_MARKER = 10
_MOST_DETAIL = 200_000
"""In characters of path data: the window waits while they are drawn."""
_DETAIL_OF_A_LETTER = 10
_GROUPS = ("svg", "g", "a", "switch", "use")
_DEFINITIONS = ("linearGradient", "radialGradient", "marker")
_REFUSED = {
    "image": "a picture can't be shown. Trace it with shapes, then delete it.",
    "flowRoot": "flowed text can't be shown. In Inkscape: Text > Convert to Text.",
    "textPath": "text on a path can't be shown. In Inkscape: Text > Remove from Path.",
}
_INHERITED = re.compile(
    r"color|visibility|fill(-opacity|-rule)?|marker-(start|end)|font-(size|style|weight)"
    r"|text-anchor|stroke(-(opacity|width|linecap|linejoin|miterlimit|dasharray))?"
)
_OWN = ("display", "opacity", "overflow", "stop-color", "stop-opacity")
_GEOMETRY = re.compile(
    r"[cfr]?[xy]|[xy][12]|[rd]|width|height|points|transform|viewBox|offset|orient|ref[XY]"
    r"|gradient(Units|Transform)|spreadMethod|marker(Units|Width|Height)"
)


def parse_mimic(bench: Bench) -> Diagram | None:
    """None if the bench has no diagram. Raises all its problems at once."""
    if bench.mimic is None:
        return None
    path = bench.path.with_name(MIMIC_FILE)
    return _Builder(bench, read_xml(bench.mimic, path), Problems(path)).build()


class _Builder:
    def __init__(self, bench: Bench, elements: list[Element], problems: Problems) -> None:
        self._elements, self._problems = elements, problems
        self._by_id = {e.attributes["id"]: e for e in elements if "id" in e.attributes}
        self._bindings = Bindings(bench, problems)
        self._rules: dict[str, dict[str, str]] = {}
        self._kept = self._kept_bytes = self._detail = 0

    def build(self) -> Diagram:
        root = self._elements[0]
        if root.tag != "svg":
            raise self._problems.fatal(
                root, f"starts with <{root.tag}>, so it is not an SVG drawing."
            )
        box = self._box(root)
        for element in self._elements:
            if element.tag == "style":
                self._read_sheet(element)
        definitions = [self._definition(e) for e in self._elements if e.tag in _DEFINITIONS]
        drawn = self._part(root, {}, 0)
        if self._problems.found:
            raise InputError(*self._problems.found)
        return Diagram(box, Part("g", {}, {}, drawn), definitions)

    def _box(self, root: Element) -> tuple[float, float, float, float]:
        written = root.attributes.get("viewBox", "").replace(",", " ").split()
        size = [root.attributes.get(key, "") for key in ("width", "height")]
        x, y, width, height = map(length, written if len(written) == 4 else ["0", "0", *size])
        if min(width, height) < 1:
            raise self._problems.fatal(
                root, 'the drawing has no size. Add viewBox="0 0 900 520" to <svg>.'
            )
        return x, y, width, height

    def _read_sheet(self, element: Element) -> None:
        sheet = "".join(each for each in element.content if isinstance(each, str))
        for rule in re.sub(r"(?s)/\*.*?(\*/|\Z)", "", sheet).split("}")[:-1]:
            selectors, _, body = rule.partition("{")
            declarations = _declarations(body)
            for selector in map(str.strip, selectors.split(",")):
                if not re.fullmatch(r"\*|[.#]?[\w-]+|@font-face", selector):
                    fix = "Use one tag, .class or #id."
                    self._problems.add(
                        element, f"the selector '{selector[:60]}' can't be used. {fix}"
                    )
                self._rules[selector] = self._rules.pop(selector, {}) | declarations
                if len(self._rules) > _MOST_RULES:
                    raise self._problems.fatal(element, f"has more than {_MOST_RULES} style rules.")

    def _style(self, element: Element, inherited: dict[str, str]) -> dict[str, str]:
        attributes = element.attributes
        classes = {f".{name}" for name in attributes.get("class", "").split()}
        own = {key: value for key, value in attributes.items() if _is_style(key)}
        in_order = [selector for selector in self._rules if selector in classes] if classes else []
        for selector in ("*", element.tag, *in_order, f"#{attributes.get('id')}"):
            own |= self._rules.get(selector, {})
        own |= _declarations(attributes.get("style", ""))
        own = {key: value for key, value in own.items() if value != "inherit"}
        for key, value in own.items():
            if "url(" in value.lower():
                found = re.match(r"""url\(['"]?#([^'")]+)""", value)
                target = self._by_id.get(found[1]) if found else None
                if found and target and target.tag in _DEFINITIONS:
                    own[key] = f"url(#{found[1]})"
                else:
                    cause = "is not a gradient or a marker in this file"
                    self._problems.add(
                        element, f"{key}: '{value[:60]}' {cause}. Use a plain colour."
                    )
        # A group that fades as a whole would need a picture of its own in memory.
        opacity = math.prod(length(each.get("opacity", ""), 1) for each in (inherited, own))
        kept = {key: value for key, value in inherited.items() if key not in _OWN}
        return kept | own | {"opacity": f"{min(max(opacity, 0), 1):.3f}"}

    def _keep(self, element: Element, inherited: dict[str, str]) -> Part:
        geometry = {k: v for k, v in element.attributes.items() if _GEOMETRY.fullmatch(k)}
        part = Part(element.tag, geometry, self._style(element, inherited))
        self._kept += 1
        self._kept_bytes += sum(map(len, (*element.attributes.values(), *part.style.values())))
        self._kept_bytes += len(element.content)
        if self._kept > MOST_ELEMENTS or self._kept_bytes > 2 * LARGEST_BYTES:
            raise self._problems.fatal(
                element, "with its clones, the drawing is too large. Simplify it."
            )
        self._add_detail(element, len(geometry.get("d", "") + geometry.get("points", "")))
        return part

    def _add_detail(self, element: Element, amount: int) -> None:
        self._detail += amount
        if self._detail > _MOST_DETAIL:
            raise self._problems.fatal(
                element, "the drawing has too much detail. Use fewer nodes and words."
            )

    def _definition(self, element: Element) -> Part:
        part = self._keep(element, {})
        part.geometry["id"] = element.attributes.get("id", "")
        if element.tag != "marker":
            stops = element.children or (self._target(element) or element).children
            part.parts = [self._keep(stop, {}) for stop in stops if stop.tag == "stop"]
            return part
        part.parts = [each for child in element.children for each in self._part(child, part.style)]
        inside = list(part.walk())
        size = sum(len(value) for each in inside for value in each.geometry.values())
        if len(inside) > _MOST_IN_A_MARKER or size > 2000:
            self._problems.add(element, "this marker is too intricate. Choose a simple arrow head.")
        for each in inside:  # markers on markers would multiply
            each.style = {k: v for k, v in each.style.items() if not k.startswith("marker")}
        return part

    def _target(self, element: Element) -> Element | None:
        link = element.attributes.get("href") or element.attributes.get("xlink:href", "")
        return self._by_id.get(link[1:]) if link.startswith("#") else None

    def _part(self, element: Element, inherited: dict[str, str], depth: int = 0) -> list[Part]:
        """Nothing, if it is not drawn."""
        if element.tag not in (*SHAPES, *_GROUPS, *_REFUSED, "text"):
            return []
        if depth > DEEPEST:
            raise self._problems.fatal(
                element, "clones are nested too deeply, or in a loop. Unlink them."
            )
        part = self._keep(element, inherited)
        # A layer for each state is drawn with the others hidden.
        if part.style.get("display") == "none" and "data-show" not in element.attributes:
            return []
        self._bindings.read(element, part)
        if element.tag in _REFUSED:
            self._problems.add(element, _REFUSED[element.tag])
        elif element.tag == "text":
            part.parts = self._lines(element, part)
        elif element.tag == "use":
            part.parts = self._clone(element, part, depth)
        elif element.tag in _GROUPS:
            part.parts = [p for e in element.children for p in self._part(e, part.style, depth + 1)]
        elif stray := re.search(r"[^\d\s.,+\-eEMmLlHhVvCcSsQqTtAaZz]", part.geometry.get("d", "")):
            self._problems.add(
                element, f"this path's d has '{stray[0]}', which is no path command."
            )
        if element.tag not in SHAPES:
            part.tag, part.geometry = "g", {"transform": part.geometry.get("transform", "")}
        return [part]

    def _clone(self, element: Element, part: Part, depth: int) -> list[Part]:
        if (target := self._target(element)) is None:
            self._problems.add(element, '<use> needs href="#id", of an element in this file.')
            return []
        x, y = (length(part.geometry.get(key, "")) for key in "xy")
        part.geometry["transform"] = f"{part.geometry.get('transform', '')} translate({x} {y})"
        if target.tag == "symbol":
            target = Element("g", target.attributes, target.line, target.content)
        return self._part(target, part.style, depth + 1)

    def _lines(self, element: Element, whole: Part) -> list[Part]:
        """A <tspan> with a place of its own starts a line, as Inkscape writes them."""
        lines = [(element, Part("text", dict(whole.geometry), whole.style))]

        def gather(span: Element, style: dict[str, str]) -> None:
            for each in span.content:
                line = lines[-1][1]
                if isinstance(each, str):
                    line.style = line.style if line.text.strip() else style
                    line.text = (line.text + each)[: 10 * LONGEST_TEXT]
                elif each.tag in _REFUSED:
                    self._problems.add(each, _REFUSED[each.tag])
                elif each.tag in ("tspan", "a"):
                    inner = self._keep(each, style)
                    if any(key in each.attributes for key in BINDINGS):
                        self._problems.add(
                            each, "put data- attributes on the <text>, not inside it."
                        )
                    if inner.geometry.keys() & {"x", "y"}:
                        place = line.geometry | inner.geometry
                        if step := each.attributes.get("dy", ""):
                            em = length(inner.style.get("font-size", ""), 16)
                            down = length(step.removesuffix("em")) * (em if "em" in step else 1)
                            place["y"] = str(length(place.get("y", "")) + down)
                        lines.append((each, Part("text", place, inner.style)))
                    gather(each, inner.style)

        gather(element, whole.style)
        for source, line in lines:
            line.text, line.width = " ".join(line.text.split()), whole.width
            self._add_detail(source, _DETAIL_OF_A_LETTER * len(line.text))
            self._bindings.check_fields(source, line.text)
        return [line for _, line in lines if line.text]


def _is_style(key: str) -> bool:
    return key in _OWN or bool(_INHERITED.fullmatch(key))


def _declarations(written: str) -> dict[str, str]:
    pairs = (each.partition(":") for each in written.split(";"))
    return {key.strip(): value.strip() for key, _, value in pairs if _is_style(key.strip())}

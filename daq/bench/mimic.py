"""The bench's diagram: an SVG file cut down to plain shapes and text, and bound to channels.

The window never draws the file itself, only what is kept here. So a colleague's diagram can't name
another file or an address, and can't grow without bound.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from xml.parsers import expat

from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError, likely_fix
from thermorig.daq.expressions.compiler import Code, compile_expression
from thermorig.daq.files.text import guess_encoding

MIMIC_FILE = "mimic.svg"
LARGEST_BYTES = 1_000_000
MOST_ELEMENTS = 5000
MOST_BINDINGS = 1000
DEEPEST = 24  # Qt stops drawing at 32
FIELD = re.compile(r"\{\s*([^{}]*?)\s*\}")
WHY = ".why"
SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")

_MOST_PROBLEMS = 20
_MOST_RULES = 500
_MOST_IN_A_MARKER = 10
_LONGEST_TEXT = 500
_MOST_CONDITION_BYTES = 100_000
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
_BINDINGS = ("data-show", "data-channel", "data-width")
_PIXELS = {"": 1.0, "px": 1.0, "pt": 4 / 3, "mm": 96 / 25.4, "cm": 96 / 2.54, "in": 96.0}


@dataclass(eq=False)
class Part:
    """A group, a shape, a line of text or a definition."""

    tag: str
    geometry: dict[str, str]
    style: dict[str, str]
    """With all that it inherits."""
    parts: list["Part"] = field(default_factory=list)
    text: str = ""
    show: Code | None = None
    channel: str = ""
    width: float = 0.0
    """At which its text wraps."""

    def walk(self) -> Iterator["Part"]:
        yield self
        for part in self.parts:
            yield from part.walk()


@dataclass(frozen=True)
class Diagram:
    box: tuple[float, float, float, float]
    root: Part
    definitions: list[Part]


def read_mimic(bench_file: Path) -> bytes | None:
    """Never fails, since no diagram may stop a run: `parse_mimic` tells what is wrong."""
    path = bench_file.with_name(MIMIC_FILE)
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return file.read(LARGEST_BYTES + 1)
    except OSError:
        return b""


def parse_mimic(bench: Bench) -> Diagram | None:
    """None if the bench has no diagram. Raises all its problems at once."""
    if bench.mimic is None:
        return None
    path = bench.path.with_name(MIMIC_FILE)
    return _Binder(bench, path, _read_xml(bench.mimic, path)).bind()


def length(written: str, default: float = 0.0) -> float:
    """In the drawing's units; of a list, the first."""
    found = re.match(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([a-z%]*)", written)
    value = float(found[1]) * _PIXELS.get(found[2], math.nan) if found else math.nan
    return value if abs(value) < 1e6 else default


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    content: list["_Element | str"] = field(default_factory=list)

    @property
    def children(self) -> list["_Element"]:
        return [each for each in self.content if isinstance(each, _Element)]


def _read_xml(data: bytes, path: Path) -> list[_Element]:
    """Every element, the root first."""
    if not data.strip():
        raise InputError(f"{path}: is empty or can't be read. Save it again, or remove it.")
    if len(data) > LARGEST_BYTES:
        fix = "Delete any picture in it, and simplify its paths."
        raise InputError(f"{path}: is larger than the limit of {LARGEST_BYTES // 10**6} MB. {fix}")
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: is compressed. Save it as Plain SVG or Inkscape SVG.")
    text = data.decode(guess_encoding(data), "replace").removesuffix("\x1a")
    parser = expat.ParserCreate()
    parser.buffer_text = True
    elements: list[_Element] = []
    opened: list[_Element] = []

    def refuse(message: str) -> None:
        raise InputError(f"{path}:{parser.CurrentLineNumber}: {message}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) >= DEEPEST:
            refuse(f"groups are nested more than {DEEPEST} deep. Ungroup some.")
        if len(elements) >= MOST_ELEMENTS:
            refuse(f"there are more than {MOST_ELEMENTS} elements. Simplify the drawing.")
        elements.append(_Element(tag.removeprefix("svg:"), attributes, parser.CurrentLineNumber))
        if opened:
            opened[-1].content.append(elements[-1])
        opened.append(elements[-1])

    def declared(*_: object) -> None:
        refuse("declarations in a DOCTYPE are not allowed. Save it as Plain SVG.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CharacterDataHandler = lambda words: opened[-1].content.append(words)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = declared
    try:
        parser.Parse(re.sub(r"\A(\s*)<\?xml [^>\n]*>", r"\1", text), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        fix = "Write < as &lt; and & as &amp;, and put each attribute's value in quotes."
        if opened and cause in ("mismatched tag", "no element found"):
            fix = f"Close the <{opened[-1].tag}> of line {opened[-1].line}."
        elif cause == "undefined entity":
            fix = "Type the character itself, such as ° for &deg;."
        elif cause == "duplicate attribute":
            fix = "Remove one of the two."
        elif not opened:
            fix = "The file must be one <svg> element."
        raise InputError(f"{path}:{error.lineno}: is not valid SVG: {cause}. {fix}") from None
    return elements


class _Binder:
    def __init__(self, bench: Bench, path: Path, elements: list[_Element]) -> None:
        self._bench, self._path, self._elements = bench, path, elements
        self._by_id = {e.attributes["id"]: e for e in elements if "id" in e.attributes}
        self._names = [n for n, v in bench.variables.items() if v.is_logged or v.kind == "constant"]
        self._problems: dict[str, None] = {}
        self._rules: dict[str, dict[str, str]] = {}
        self._kept = self._kept_bytes = self._bindings = self._condition_bytes = self._detail = 0

    def bind(self) -> Diagram:
        root = self._elements[0]
        if root.tag != "svg":
            raise self._fatal(root, f"starts with <{root.tag}>, so it is not an SVG drawing.")
        box = self._box(root)
        for element in self._elements:
            if element.tag == "style":
                self._read_sheet(element)
        definitions = [self._definition(e) for e in self._elements if e.tag in _DEFINITIONS]
        drawn = self._part(root, {}, 0)
        if self._problems:
            raise InputError(*self._problems)
        return Diagram(box, Part("g", {}, {}, drawn), definitions)

    def _problem(self, element: _Element, message: str) -> None:
        self._problems[f"{self._path}:{element.line}: {message}"] = None
        if len(self._problems) >= _MOST_PROBLEMS:
            raise InputError(*self._problems)

    def _fatal(self, element: _Element, message: str) -> InputError:
        self._problem(element, message)
        return InputError(*self._problems)

    def _box(self, root: _Element) -> tuple[float, float, float, float]:
        written = root.attributes.get("viewBox", "").replace(",", " ").split()
        size = [root.attributes.get(key, "") for key in ("width", "height")]
        x, y, width, height = map(length, written if len(written) == 4 else ["0", "0", *size])
        if min(width, height) < 1:
            raise self._fatal(root, 'the drawing has no size. Add viewBox="0 0 900 520" to <svg>.')
        return x, y, width, height

    def _read_sheet(self, element: _Element) -> None:
        sheet = "".join(each for each in element.content if isinstance(each, str))
        for rule in re.sub(r"(?s)/\*.*?(\*/|\Z)", "", sheet).split("}")[:-1]:
            selectors, _, body = rule.partition("{")
            declarations = _declarations(body)
            for selector in map(str.strip, selectors.split(",")):
                if not re.fullmatch(r"\*|[.#]?[\w-]+|@font-face", selector):
                    fix = "Use one tag, .class or #id."
                    self._problem(element, f"the selector '{selector[:60]}' can't be used. {fix}")
                self._rules[selector] = self._rules.pop(selector, {}) | declarations
                if len(self._rules) > _MOST_RULES:
                    raise self._fatal(element, f"has more than {_MOST_RULES} style rules.")

    def _style(self, element: _Element, inherited: dict[str, str]) -> dict[str, str]:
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
                    self._problem(element, f"{key}: '{value[:60]}' {cause}. Use a plain colour.")
        # A group that fades as a whole would need a picture of its own in memory.
        opacity = math.prod(length(each.get("opacity", ""), 1) for each in (inherited, own))
        kept = {key: value for key, value in inherited.items() if key not in _OWN}
        return kept | own | {"opacity": f"{min(max(opacity, 0), 1):.3f}"}

    def _keep(self, element: _Element, inherited: dict[str, str]) -> Part:
        geometry = {k: v for k, v in element.attributes.items() if _GEOMETRY.fullmatch(k)}
        part = Part(element.tag, geometry, self._style(element, inherited))
        self._kept += 1
        self._kept_bytes += sum(map(len, (*element.attributes.values(), *part.style.values())))
        self._kept_bytes += len(element.content)
        if self._kept > MOST_ELEMENTS or self._kept_bytes > 2 * LARGEST_BYTES:
            raise self._fatal(element, "with its clones, the drawing is too large. Simplify it.")
        self._add_detail(element, len(geometry.get("d", "") + geometry.get("points", "")))
        return part

    def _add_detail(self, element: _Element, amount: int) -> None:
        self._detail += amount
        if self._detail > _MOST_DETAIL:
            raise self._fatal(
                element, "the drawing has too much detail. Use fewer nodes and words."
            )

    def _definition(self, element: _Element) -> Part:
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
            self._problem(element, "this marker is too intricate. Choose a simple arrow head.")
        for each in inside:  # markers on markers would multiply
            each.style = {k: v for k, v in each.style.items() if not k.startswith("marker")}
        return part

    def _target(self, element: _Element) -> _Element | None:
        link = element.attributes.get("href") or element.attributes.get("xlink:href", "")
        return self._by_id.get(link[1:]) if link.startswith("#") else None

    def _part(self, element: _Element, inherited: dict[str, str], depth: int = 0) -> list[Part]:
        """Nothing, if it is not drawn."""
        if element.tag not in (*SHAPES, *_GROUPS, *_REFUSED, "text"):
            return []
        if depth > DEEPEST:
            raise self._fatal(element, "clones are nested too deeply, or in a loop. Unlink them.")
        part = self._keep(element, inherited)
        # A layer for each state is drawn with the others hidden.
        if part.style.get("display") == "none" and "data-show" not in element.attributes:
            return []
        self._read_bindings(element, part)
        if element.tag in _REFUSED:
            self._problem(element, _REFUSED[element.tag])
        elif element.tag == "text":
            part.parts = self._lines(element, part)
        elif element.tag == "use":
            part.parts = self._clone(element, part, depth)
        elif element.tag in _GROUPS:
            part.parts = [p for e in element.children for p in self._part(e, part.style, depth + 1)]
        elif stray := re.search(r"[^\d\s.,+\-eEMmLlHhVvCcSsQqTtAaZz]", part.geometry.get("d", "")):
            self._problem(element, f"this path's d has '{stray[0]}', which is no path command.")
        if element.tag not in SHAPES:
            part.tag, part.geometry = "g", {"transform": part.geometry.get("transform", "")}
        return [part]

    def _clone(self, element: _Element, part: Part, depth: int) -> list[Part]:
        if (target := self._target(element)) is None:
            self._problem(element, '<use> needs href="#id", of an element in this file.')
            return []
        x, y = (length(part.geometry.get(key, "")) for key in "xy")
        part.geometry["transform"] = f"{part.geometry.get('transform', '')} translate({x} {y})"
        if target.tag == "symbol":
            target = _Element("g", target.attributes, target.line, target.content)
        return self._part(target, part.style, depth + 1)

    def _lines(self, element: _Element, whole: Part) -> list[Part]:
        """A <tspan> with a place of its own starts a line, as Inkscape writes them."""
        lines = [(element, Part("text", dict(whole.geometry), whole.style))]

        def gather(span: _Element, style: dict[str, str]) -> None:
            for each in span.content:
                line = lines[-1][1]
                if isinstance(each, str):
                    line.style = line.style if line.text.strip() else style
                    line.text = (line.text + each)[: 10 * _LONGEST_TEXT]
                elif each.tag in _REFUSED:
                    self._problem(each, _REFUSED[each.tag])
                elif each.tag in ("tspan", "a"):
                    inner = self._keep(each, style)
                    if any(key in each.attributes for key in _BINDINGS):
                        self._problem(each, "put data- attributes on the <text>, not inside it.")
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
            self._check_fields(source, line.text)
        return [line for _, line in lines if line.text]

    def _check_fields(self, element: _Element, text: str) -> None:
        if len(text) > _LONGEST_TEXT:
            self._problem(element, f"this text is over {_LONGEST_TEXT} characters. Split it.")
            return
        if re.search("[{}]", FIELD.sub("", text)):
            self._problem(element, f"the braces in '{text[:60]}' don't pair up. Write {{name}}.")
        for name in FIELD.findall(text):
            self._count_binding(element)
            if not name.endswith(WHY):
                self._check_channel(element, name)
            elif (actuator := name.removesuffix(WHY)) not in self._bench.actuators:
                fix = likely_fix(actuator, self._bench.actuators)
                self._problem(element, f"'{actuator}' is not an actuator, so has no why.{fix}")

    def _check_channel(self, element: _Element, name: str) -> None:
        if name not in self._names:
            self._problem(element, f"unknown channel '{name[:60]}'.{likely_fix(name, self._names)}")

    def _count_binding(self, element: _Element) -> None:
        self._bindings += 1
        if self._bindings > MOST_BINDINGS:
            raise self._fatal(element, f"more than {MOST_BINDINGS} things are bound to channels.")

    def _read_bindings(self, element: _Element, part: Part) -> None:
        for key, value in element.attributes.items():
            if key in _BINDINGS:
                self._count_binding(element)
            if key == "data-show":
                part.show = self._condition(element, value)
            elif key == "data-channel":
                part.channel = value.strip()
                self._check_channel(element, part.channel)
            elif key == "data-width":
                part.width = length(value)
                if part.width <= 0:
                    self._problem(element, 'data-width should be a width, such as "120".')
            elif key.startswith("data") and (meant := get_close_matches(key, _BINDINGS, 1, 0.8)):
                self._problem(element, f"unknown attribute '{key}'. Did you mean '{meant[0]}'?")

    def _condition(self, element: _Element, written: str) -> Code | None:
        try:
            code = compile_expression(written, self._bench.symbols, condition=True)
        except InputError as error:
            for problem in error.problems:
                self._problem(element, f"data-show: {problem}")
            return None
        self._condition_bytes += len(code.source)
        if self._condition_bytes > _MOST_CONDITION_BYTES:
            raise self._fatal(
                element, "the conditions are too long in all. Name them in [derived]."
            )
        if code.blocks or any(name not in self._names for name in code.names):
            fix = "Name it in the bench's [derived], and use that name."
            self._problem(element, f"data-show: a diagram has no clock and no memory. {fix}")
        return code


def _is_style(key: str) -> bool:
    return key in _OWN or bool(_INHERITED.fullmatch(key))


def _declarations(written: str) -> dict[str, str]:
    pairs = (each.partition(":") for each in written.split(";"))
    return {key.strip(): value.strip() for key, _, value in pairs if _is_style(key.strip())}

"""A diagram's XML, read within bounds, and the problems found at its lines."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from thermorig.daq.bench.mimic import LARGEST_BYTES
from thermorig.daq.errors import InputError
from thermorig.daq.files.text import guess_encoding

MOST_ELEMENTS = 5000
DEEPEST = 24  # Qt stops drawing at 32
_MOST_PROBLEMS = 20


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    content: list["Element | str"] = field(default_factory=list)

    @property
    def children(self) -> list["Element"]:
        return [each for each in self.content if isinstance(each, Element)]


def read_xml(data: bytes, path: Path) -> list[Element]:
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
    elements: list[Element] = []
    opened: list[Element] = []

    def refuse(message: str) -> None:
        raise InputError(f"{path}:{parser.CurrentLineNumber}: {message}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(opened) >= DEEPEST:
            refuse(f"groups are nested more than {DEEPEST} deep. Ungroup some.")
        if len(elements) >= MOST_ELEMENTS:
            refuse(f"there are more than {MOST_ELEMENTS} elements. Simplify the drawing.")
        elements.append(Element(tag.removeprefix("svg:"), attributes, parser.CurrentLineNumber))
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


class Problems:
    """Gathered, so that the user can mend them all at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.found: dict[str, None] = {}

    def add(self, element: Element, message: str) -> None:
        self.found[f"{self._path}:{element.line}: {message}"] = None
        if len(self.found) >= _MOST_PROBLEMS:
            raise InputError(*self.found)

    def fatal(self, element: Element, message: str) -> InputError:
        self.add(element, message)
        return InputError(*self.found)

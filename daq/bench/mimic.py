"""The bench's diagram: its file, and the plain shapes and text that the window draws."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from thermorig.daq.expressions.compiler import Code

MIMIC_FILE = "mimic.svg"
LARGEST_BYTES = 1_000_000
FIELD = re.compile(r"\{\s*([^{}]*?)\s*\}")
WHY = ".why"
SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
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


def length(written: str, default: float = 0.0) -> float:
    """In the drawing's units; of a list, the first."""
    found = re.match(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([a-z%]*)", written)
    value = float(found[1]) * _PIXELS.get(found[2], math.nan) if found else math.nan
    return value if abs(value) < 1e6 else default

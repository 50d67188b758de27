"""Crevis ST modules, and where an NA-9189 coupler puts their terminals in its process image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Direction = Literal["input", "output"]
Terminal = tuple[int, int]
"""Slot from 1, terminal from 0."""


@dataclass(frozen=True)
class Module:
    direction: Direction
    digital: bool
    terminals: int
    signed: bool = False
    full_scale: int = 4095
    """The highest raw value."""
    open_count: int | None = None
    """What it reports for an open or over-range sensor."""
    signal: str = ""

    @property
    def size_bytes(self) -> int:
        return (self.terminals + 7) // 8 if self.digital else 2 * self.terminals


def _temperature_module(terminals: int, signal: str) -> Module:
    return Module(
        "input", False, terminals, signed=True, full_scale=32767, open_count=-32768, signal=signal
    )


MODULES: Mapping[str, Module] = {
    "ST-1218": Module("input", True, 8, full_scale=1, signal="digital"),
    "ST-2328": Module("output", True, 8, full_scale=1, signal="digital"),
    "ST-3214": Module("input", False, 4, signal="4-20 mA"),
    "ST-3424": Module("input", False, 4, signal="0-10 V"),
    "ST-3704": _temperature_module(4, "RTD, 0.1 °C a count"),
    "ST-3808": _temperature_module(8, "thermocouple, 0.1 °C a count"),
    "ST-4214": Module("output", False, 4, signal="4-20 mA"),
    "ST-4424": Module("output", False, 4, signal="0-10 V"),
}

IMAGE_MODES: Mapping[Direction, range] = {"input": range(4), "output": range(2)}
_WORDS_PER_REQUEST = 123


@dataclass(frozen=True)
class Field:
    """A terminal's bits in an image, taken as one long little-endian number.

    Seen that way, a value that straddles two registers is no special case.
    """

    first_bit: int
    module: Module

    def extract(self, image: int) -> int:
        raw = image >> self.first_bit & self._mask
        return (raw ^ 0x8000) - 0x8000 if self.module.signed else raw

    def replace(self, image: int, raw: int) -> int:
        return image & ~(self._mask << self.first_bit) | (raw & self._mask) << self.first_bit

    @property
    def _mask(self) -> int:
        return 1 if self.module.digital else 0xFFFF


@dataclass(frozen=True)
class Part:
    """As much of an image as one request carries.

    Parts hold whole modules, so the two bytes of a value never come from different samples.
    Neighbours may share a word; `mask` says which bits of the image are this part's.
    """

    first_bit: int
    end_bit: int

    @property
    def first_word(self) -> int:
        return self.first_bit // 16

    @property
    def size_words(self) -> int:
        return (self.end_bit + 15) // 16 - self.first_word

    @property
    def mask(self) -> int:
        return (1 << self.end_bit) - (1 << self.first_bit)


@dataclass(frozen=True)
class Layout:
    fields: Mapping[Terminal, Field]
    size_words: int
    parts: Sequence[Part]


def lay_out(
    modules: Sequence[str], direction: Direction, mode: int, *, status_word: bool | None = None
) -> Layout:
    """The input or output image in one of the coupler's modes.

    Even modes pack bytes in slot order; odd modes put the analogue words first. Input modes
    0 and 1 start with a status word, unless `status_word` says otherwise.
    """
    if mode not in IMAGE_MODES[direction]:
        raise ValueError(f"there is no {direction} image mode {mode}")
    if status_word is None:
        status_word = direction == "input" and mode < 2
    slots = [(slot, MODULES[name]) for slot, name in enumerate(modules, 1)]
    if mode % 2:
        slots.sort(key=lambda entry: entry[1].digital)
    fields = {}
    parts: list[Part] = []
    next_bit = 16 if status_word else 0
    for slot, module in slots:
        if module.direction == direction:
            width = 1 if module.digital else 16
            for terminal in range(module.terminals):
                fields[slot, terminal] = Field(next_bit + terminal * width, module)
            end_bit = next_bit + 8 * module.size_bytes
            if parts and Part(parts[-1].first_bit, end_bit).size_words <= _WORDS_PER_REQUEST:
                parts[-1] = Part(parts[-1].first_bit, end_bit)
            else:
                parts.append(Part(next_bit, end_bit))
            next_bit = end_bit
    return Layout(fields, (next_bit + 15) // 16, parts)


def image_from_words(words: Sequence[int]) -> int:
    return sum(word << 16 * index for index, word in enumerate(words))


def words_from_image(image: int, size_words: int) -> list[int]:
    return [image >> 16 * index & 0xFFFF for index in range(size_words)]

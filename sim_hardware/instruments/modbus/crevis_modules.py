"""Crevis ST modules, and where each sits in a coupler's process image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from thermorig.sim_hardware.wiring import WiringError

OPEN_CODE = 0x8000


@dataclass(frozen=True)
class Module:
    number: int
    is_output: bool
    terminals: int
    counts: tuple[int, int] = (0, 1)
    is_thermometer: bool = False

    @property
    def is_digital(self) -> bool:
        return self.counts == (0, 1)

    @property
    def size_bytes(self) -> int:
        return self.terminals // 8 if self.is_digital else 2 * self.terminals

    def convert(self, quantity: float) -> int:
        """The bits that an input gives for so many counts, or for NaN: an open circuit."""
        low, high = self.counts
        if self.is_thermometer and not low <= quantity <= high:
            return OPEN_CODE
        if math.isnan(quantity):
            return 0
        return math.floor(min(max(quantity, low), high) + 0.5) & 0xFFFF


_MODULES = {
    f"ST-{module.number:04X}": module
    for module in (
        Module(0x1218, False, 8),
        Module(0x2328, True, 8),
        Module(0x3214, False, 4, (0, 4095)),
        Module(0x3424, False, 4, (0, 4095)),
        Module(0x3704, False, 4, (-2000, 8500), is_thermometer=True),
        Module(0x3808, False, 8, (-2700, 13720), is_thermometer=True),
        Module(0x4214, True, 4, (0, 4095)),
        Module(0x4424, True, 4, (0, 4095)),
    )
}


def module_named(name: str) -> Module:
    try:
        return _MODULES[name.upper().removeprefix("K")]  # KEP sells the same parts as KST
    except KeyError:
        known = ", ".join(_MODULES)
        raise WiringError(f"No module {name!r} is simulated. Choose from: {known}.") from None


@dataclass(frozen=True)
class Layout:
    """An image is a run of bytes, low byte first, whatever the edges of its registers."""

    first_bits: dict[int, int]
    """By slot."""
    words: int


def lay_out(
    modules: Sequence[Module], *, outputs: bool, analogue_first: bool, status_word: bool = False
) -> Layout:
    slots = [(slot, each) for slot, each in enumerate(modules, 1) if each.is_output == outputs]
    if analogue_first:
        slots.sort(key=lambda pair: pair[1].is_digital)
    first_bits = {}
    size_bytes = 2 if status_word else 0
    for slot, module in slots:
        first_bits[slot] = 8 * size_bytes
        size_bytes += module.size_bytes
    return Layout(first_bits, (size_bytes + 1) // 2)

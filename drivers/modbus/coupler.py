"""The Crevis NA-9189: remote I/O with no program, only a watchdog that drops its outputs.

As shipped, a tripped watchdog lets go at the next frame of any kind, and the outputs of before
the trip come back. `arm()` turns that off: from then on a trip holds, through reads and
reconnections, until the next `arm()`, which writes the safe outputs first.
"""

import math
from collections.abc import Mapping, Sequence

from thermorig.drivers.errors import LinkError, MismatchError, RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.coupler_modules import (
    IMAGE_MODES,
    MODULES,
    Direction,
    Layout,
    Module,
    Terminal,
    image_from_words,
    lay_out,
    words_from_image,
)
from thermorig.drivers.modbus.link import ExceptionReplyError, ModbusLink
from thermorig.drivers.modbus.points import Table
from thermorig.drivers.modbus.requests import Span

_VENDOR = 0x1000
_WATCHDOG_TIME = 0x1020
_WATCHDOG_TRIPS = 0x1022
_RECOVER_ON_NEXT_FRAME = 0x1023
_MODULE_NUMBERS = 0x110E
_SLOT_COUNT = 0x1110
_IMAGE_SIZE: Mapping[Direction, int] = {"input": 0x1104, "output": 0x1105}
_IMAGE_MODE: Mapping[Direction, int] = {"input": 0x1114, "output": 0x1115}
_IMAGE_START: Mapping[Direction, tuple[Table, int]] = {
    "input": ("input_register", 0x0000),
    "output": ("holding_register", 0x0800),
}

_CREVIS = 0x02E5
_NA_9189 = 0x9189
_MAX_SLOTS = 32
_WATCHDOG_TICKS_PER_S = 10


class Coupler:
    """An `Instrument` whose raw values are counts and bits; an open temperature sensor is +inf.

    `terminals` may include outputs, which are read from the output image. An output that is
    missing from `safe` is safe at 0.
    """

    def __init__(
        self,
        address: str,
        modules: Sequence[str],
        terminals: Sequence[Terminal],
        timeout: Timeout,
        *,
        unit_id: int = 1,
        watchdog_s: float,
        safe: Mapping[Terminal, float],
    ) -> None:
        for name in modules:
            if name not in MODULES:
                raise ValueError(f"unknown module {name!r}; choose from {', '.join(MODULES)}")
        if not 0 < watchdog_s * _WATCHDOG_TICKS_PER_S <= 0xFFFF:
            raise ValueError(f"the watchdog takes 0.1 s to 6553.5 s, not {watchdog_s:g} s")
        self._link = ModbusLink(address, unit_id, timeout)
        self._modules = list(modules)
        self._sources = [(terminal, self._module_at(terminal).direction) for terminal in terminals]
        self._directions = sorted({direction for _, direction in self._sources})
        self._safe = dict(safe)
        self._watchdog_ticks = max(1, math.ceil(round(watchdog_s * _WATCHDOG_TICKS_PER_S, 6)))
        self._layouts: dict[Direction, Layout] = {}
        self._commanded: int | None = None  # the output image as we left it; None until armed
        self._disarmed = False

    def open(self) -> str:
        """Only reads."""
        self._layouts = {}
        self._link.open()
        self._identify()
        self._layouts = {direction: self._find_layout(direction) for direction in IMAGE_MODES}
        if self._commanded is not None and not self._is_as_we_left_it():
            self._disarmed = True
        return f"Crevis NA-9189 with {', '.join(self._modules) or 'no modules'}"

    def read(self) -> list[float]:
        images = {direction: self._read_image(direction) for direction in self._directions}
        values = []
        for terminal, direction in self._sources:
            field = self._layouts[direction].fields[terminal]
            raw = field.extract(images[direction])
            values.append(math.inf if raw == field.module.open_count else float(raw))
        return values

    def arm(self) -> None:
        """Write the safe outputs, then set the watchdog, which also releases a trip."""
        image = self._with_values(0, self._safe)
        self._disarmed = True
        self._write_image(image)
        if self._read_setting(_RECOVER_ON_NEXT_FRAME):
            self._write_setting(_RECOVER_ON_NEXT_FRAME, 0)
        self._write_setting(_WATCHDOG_TIME, self._watchdog_ticks)
        if self._read_setting(_WATCHDOG_TRIPS):  # perhaps only a change of time clears a trip
            self._write_setting(_WATCHDOG_TIME, min(self._watchdog_ticks + 1, 0xFFFE))
            self._write_setting(_WATCHDOG_TIME, self._watchdog_ticks)
            if self._read_setting(_WATCHDOG_TRIPS):
                raise RefusedError(f"the watchdog of {self._link.name} stays tripped")
        self._disarmed = False

    def write(self, values: Mapping[Terminal, float]) -> None:
        """Change these outputs, keep the others, and read the image back.

        The image says nothing of a trip, so ask `watchdog_tripped()` each cycle as well.
        """
        if self._commanded is None or self._disarmed:
            raise RefusedError(f"{self._link.name} takes no outputs until its watchdog is armed")
        self._write_image(self._with_values(self._commanded, values))

    def watchdog_tripped(self) -> bool:
        """Whether the outputs were lost, to a trip or a restart. If so, call `arm()`."""
        if self._read_setting(_WATCHDOG_TRIPS):
            self._disarmed = True
        return self._disarmed

    def close(self) -> None:
        self._link.close()

    def _module_at(self, terminal: Terminal) -> Module:
        slot, number = terminal
        if not 1 <= slot <= len(self._modules):
            raise ValueError(f"there is no slot {slot}; slots go from 1 to {len(self._modules)}")
        module = MODULES[self._modules[slot - 1]]
        if not 0 <= number < module.terminals:
            raise ValueError(f"slot {slot} has terminals 0 to {module.terminals - 1}, not {number}")
        return module

    def _identify(self) -> None:
        stranger = f"{self._link.name} is not a Crevis NA-9189"
        try:
            vendor = self._read_setting(_VENDOR)
        except ExceptionReplyError as refusal:
            if refusal.code in (1, 2):  # no such function, no such address
                raise MismatchError(f"{stranger}: it has no vendor register") from refusal
            raise
        if vendor != _CREVIS:
            raise MismatchError(f"{stranger}: its vendor code is {vendor:#06x}")
        slots = self._read_setting(_SLOT_COUNT)
        if slots > _MAX_SLOTS:
            raise MismatchError(f"{stranger}: it claims {slots} slots")
        model, *numbers = self._link.read(Span("holding_register", _MODULE_NUMBERS, slots + 1))
        if model != _NA_9189:
            raise MismatchError(f"{stranger}: it is an NA-{model:04X}")
        fitted = [f"ST-{number:04X}" for number in numbers if number]
        if fitted != self._modules:
            raise MismatchError(
                f"{self._link.name} holds {', '.join(fitted) or 'no modules'}, "
                f"but the bench file lists {', '.join(self._modules) or 'none'}"
            )

    def _find_layout(self, direction: Direction) -> Layout:
        mode = self._read_setting(_IMAGE_MODE[direction])
        size_words = self._read_setting(_IMAGE_SIZE[direction])
        if mode not in IMAGE_MODES[direction]:
            raise MismatchError(f"{self._link.name} is in unknown {direction} image mode {mode}")
        layout = lay_out(self._modules, direction, mode)
        if (direction, mode, size_words) == ("input", 0, layout.size_words - 1):
            # Mode 0's status word is unconfirmed, so the size decides.
            return lay_out(self._modules, direction, mode, status_word=False)
        if size_words != layout.size_words:
            raise MismatchError(
                f"the {direction} image of {self._link.name} has {size_words} words, "
                f"but its modules should take {layout.size_words} in mode {mode}"
            )
        return layout

    def _is_as_we_left_it(self) -> bool:
        """A restart counts no trip, but loses the outputs and perhaps the watchdog's settings."""
        return (
            self._read_setting(_WATCHDOG_TIME) == self._watchdog_ticks
            and not self._read_setting(_RECOVER_ON_NEXT_FRAME)
            and self._read_image("output") == self._commanded
        )

    def _layout(self, direction: Direction) -> Layout:
        if not self._layouts:
            raise LinkError(f"not connected to {self._link.name}")
        return self._layouts[direction]

    def _with_values(self, image: int, values: Mapping[Terminal, float]) -> int:
        fields = self._layout("output").fields
        for (slot, number), value in values.items():
            field = fields.get((slot, number))
            if field is None:
                raise RefusedError(f"slot {slot} terminal {number} is not an output")
            highest = field.module.full_scale
            if field.module.digital:
                fits, allowed = value in (0, 1), "0 or 1"
            else:
                fits = math.isfinite(value) and 0 <= round(value) <= highest
                allowed = f"0 to {highest}"
            if not fits:
                raise RefusedError(f"slot {slot} terminal {number} takes {allowed}, not {value:g}")
            image = field.replace(image, round(value))
        return image

    def _read_image(self, direction: Direction) -> int:
        table, start = _IMAGE_START[direction]
        image = 0
        for part in self._layout(direction).parts:
            words = self._link.read(Span(table, start + part.first_word, part.size_words))
            image |= image_from_words(words) << 16 * part.first_word & part.mask
        return image

    def _write_image(self, image: int) -> None:
        layout = self._layout("output")
        table, start = _IMAGE_START["output"]
        for part in layout.parts:
            words = words_from_image(image >> 16 * part.first_word, part.size_words)
            self._link.write(Span(table, start + part.first_word, part.size_words), words)
        held = self._read_image("output")
        for (slot, number), field in layout.fields.items():
            if field.extract(held) != field.extract(image):
                raise RefusedError(
                    f"{self._link.name}: wrote {field.extract(image)} to slot {slot} "
                    f"terminal {number} but read back {field.extract(held)}"
                )
        self._commanded = image

    def _read_setting(self, address: int) -> int:
        """The manual allows one special register per request."""
        return self._link.read(Span("holding_register", address, 1))[0]

    def _write_setting(self, address: int, value: int) -> None:
        self._link.write(Span("holding_register", address, 1), [value])
        if (held := self._read_setting(address)) != value:
            raise RefusedError(
                f"{self._link.name}: wrote {value} to register {address:#06x} but read back {held}"
            )

"""The Crevis NA-9189: a process image, a few special registers and a watchdog."""

import math
import struct
from collections.abc import Mapping
from typing import Any

from thermorig.sim_hardware.instruments.modbus.crevis_modules import Module, lay_out, module_named
from thermorig.sim_hardware.instruments.modbus.protocol import (
    ILLEGAL_ADDRESS,
    ILLEGAL_VALUE,
    Function,
    ModbusDevice,
    Refusal,
)
from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.wiring import CouplerWiring, WiringError
from thermorig.sim_hardware.world import World

OUTPUT_IMAGE = 0x0800
VENDOR = 0x1000
WATCHDOG_TIME = 0x1020
WATCHDOG_LEFT = 0x1021
WATCHDOG_TRIPS = 0x1022
AUTO_RECOVER = 0x1023
INPUT_WORDS = 0x1104
OUTPUT_WORDS = 0x1105
FIRST_COIL = 0x1107
MODULE_NUMBERS = 0x110E
SLOT_COUNT = 0x1110
INPUT_MODE = 0x1114
OUTPUT_MODE = 0x1115

_HIGHEST_SETTING = {WATCHDOG_TIME: 0xFFFF, AUTO_RECOVER: 1, INPUT_MODE: 3, OUTPUT_MODE: 1}
_MAX_SLOTS = 32


class Coupler(ModbusDevice):
    """Each image is held as one integer, whose bit n is bit n % 16 of register n // 16."""

    def __init__(self, wiring: CouplerWiring, world: World) -> None:
        self._wiring = wiring
        self._world = world
        self._modules = [module_named(name) for name in wiring.modules]
        self._probes = {
            place: Probe(sensor, world, self._module_at(*place, output=False).counts)
            for place, sensor in wiring.sensors.items()
        }
        self.probes = list(self._probes.values())
        self._drives = [
            (*place, self._module_at(*place, output=True), drive)
            for place, drive in wiring.drives.items()
        ]
        self._reset()

    def _module_at(self, slot: int, terminal: int, *, output: bool) -> Module:
        if 1 <= slot <= len(self._modules):
            module = self._modules[slot - 1]
            if module.is_output == output and 0 <= terminal < module.terminals:
                return module
        side = "output" if output else "input"
        raise WiringError(f"The coupler has no {side} {terminal} in slot {slot}.")

    def _reset(self) -> None:
        self._settings: dict[int, int] = {
            WATCHDOG_TIME: 50,
            AUTO_RECOVER: 1,
            INPUT_MODE: self._wiring.input_mode,
            OUTPUT_MODE: self._wiring.output_mode,
        }
        self._output_image = 0
        self._fed_s: float | None = None
        self._tripped = False
        self._trips = 0
        self._lay_out()

    def _lay_out(self) -> None:
        mode = self._settings[INPUT_MODE]
        status_word = mode == 1 or (mode == 0 and self._wiring.status_word_in_mode_0)
        self._input_layout = lay_out(
            self._modules, outputs=False, analogue_first=mode in (1, 3), status_word=status_word
        )
        self._output_layout = lay_out(
            self._modules, outputs=True, analogue_first=self._settings[OUTPUT_MODE] == 1
        )

    def answer(self, request: bytes) -> bytes:
        self._fed_s = self._world.now_s
        reply = super().answer(request)
        if self._settings[AUTO_RECOVER]:
            self._tripped = False
        self._drive_outputs()
        return reply

    @property
    def due_s(self) -> float:
        if self._fed_s is None or self._tripped or not self._settings[WATCHDOG_TIME]:
            return math.inf
        return self._fed_s + self._settings[WATCHDOG_TIME] / 10

    def run_due(self) -> None:
        # The image stays, so recovery brings the old outputs back unless the host clears them.
        self._tripped = True
        self._trips += 1
        self._drive_outputs()

    def _drive_outputs(self) -> None:
        for slot, terminal, module, drive in self._drives:
            bits = (
                0 if self._tripped else self._output_image >> self._output_layout.first_bits[slot]
            )
            if module.is_digital:
                self._world.drive(drive, bits >> terminal & 1)
            else:
                self._world.drive(drive, min(bits >> 16 * terminal & 0xFFFF, module.counts[1]))

    def _input_image(self) -> int:
        moment, image = moment_key(self._world.now_s), 0
        for slot, first_bit in self._input_layout.first_bits.items():
            module = self._modules[slot - 1]
            width = 1 if module.is_digital else 16
            for terminal in range(module.terminals):
                probe = self._probes.get((slot, terminal))
                bits = module.convert(probe.read(moment) if probe else math.nan)
                image |= bits << first_bit + width * terminal
        return image

    def read(self, function: Function, address: int, count: int) -> bytes:
        inputs, outputs = self._input_layout.words, self._output_layout.words
        if function is Function.READ_DISCRETE_INPUTS:
            _check_within(address, count, 16 * inputs)
            return _bits(self._input_image() >> address, count)
        if function is Function.READ_COILS:
            first = address - self._wiring.first_coil
            _check_within(first, count, 16 * outputs)
            return _bits(self._output_image >> first, count)
        if address >= VENDOR:
            self._refuse_unlisted(function is Function.WRITE_AND_READ_REGISTERS)
            return struct.pack(f">{count}H", *self._read_special(address, count))
        if address >= OUTPUT_IMAGE:
            self._refuse_unlisted(function is Function.READ_INPUT_REGISTERS)
            _check_within(address - OUTPUT_IMAGE, count, outputs)
            return _registers(self._output_image >> 16 * (address - OUTPUT_IMAGE), count)
        self._refuse_unlisted(function is Function.READ_HOLDING_REGISTERS)
        _check_within(address, count, inputs)
        return _registers(self._input_image() >> 16 * address, count)

    def write(self, function: Function, address: int, data: bytes) -> None:
        if function in (Function.WRITE_COIL, Function.WRITE_COILS):
            self._write_image(address - self._wiring.first_coil, tuple(data), width=1)
            return
        words = struct.unpack(f">{len(data) // 2}H", data)
        if address >= VENDOR:
            self._refuse_unlisted(function is Function.WRITE_AND_READ_REGISTERS)
            self._write_special(address, words)
        else:
            self._refuse_unlisted(function is Function.WRITE_REGISTER)
            self._write_image(address - OUTPUT_IMAGE, words, width=16)

    def _refuse_unlisted(self, unlisted: bool) -> None:
        if unlisted and not self._wiring.takes_unlisted_functions:
            raise Refusal(ILLEGAL_ADDRESS)

    def _write_image(self, first: int, cells: tuple[int, ...], width: int) -> None:
        _check_within(first, len(cells), 16 * self._output_layout.words // width)
        for place, cell in enumerate(cells, first):
            self._output_image &= ~(2**width - 1 << place * width)
            self._output_image |= cell << place * width

    def _read_special(self, address: int, count: int) -> list[int]:
        if address == MODULE_NUMBERS and count <= 1 + _MAX_SLOTS:
            return [0x9189, *(each.number for each in self._modules), *[0] * _MAX_SLOTS][:count]
        registers = self._settings | {
            VENDOR: 0x02E5,
            WATCHDOG_LEFT: 0 if self._tripped else self._settings[WATCHDOG_TIME],
            WATCHDOG_TRIPS: min(self._trips, 0xFFFF),
            INPUT_WORDS: self._input_layout.words,
            OUTPUT_WORDS: self._output_layout.words,
            FIRST_COIL: self._wiring.first_coil,
            SLOT_COUNT: len(self._modules),
        }
        if count != 1 or address not in registers:
            raise Refusal(ILLEGAL_ADDRESS)
        return [registers[address]]

    def _write_special(self, address: int, words: tuple[int, ...]) -> None:
        if len(words) != 1 or address not in _HIGHEST_SETTING:
            raise Refusal(ILLEGAL_ADDRESS)
        if words[0] > _HIGHEST_SETTING[address]:
            raise Refusal(ILLEGAL_VALUE)
        self._settings[address] = words[0]
        if address == WATCHDOG_TIME:
            self._tripped, self._trips = False, 0
        self._lay_out()

    def power_up(self) -> None:
        self.power_down()

    def power_down(self) -> None:
        self._reset()
        self._drive_outputs()

    def save(self) -> dict[str, Any]:
        return {
            "settings": [list(item) for item in self._settings.items()],
            "outputs": hex(self._output_image),
            "fed_s": self._fed_s,
            "tripped": self._tripped,
            "trips": self._trips,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._settings = dict(state["settings"])
        self._output_image = int(state["outputs"], 16)
        self._fed_s, self._tripped, self._trips = state["fed_s"], state["tripped"], state["trips"]
        self._lay_out()
        self._drive_outputs()


def _check_within(first: int, count: int, size: int) -> None:
    if first < 0 or first + count > size:
        raise Refusal(ILLEGAL_ADDRESS)


def _bits(image: int, count: int) -> bytes:
    return bytes(image >> place & 1 for place in range(count))


def _registers(image: int, count: int) -> bytes:
    return struct.pack(f">{count}H", *(image >> 16 * place & 0xFFFF for place in range(count)))

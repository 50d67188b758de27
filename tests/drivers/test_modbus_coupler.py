import contextlib
import math
import struct

import pytest
from drivers_support.peers import frame, modbus_peer, patient

from thermorig.drivers.errors import MismatchError, RefusedError
from thermorig.drivers.modbus.coupler import Coupler

MODULES = ["ST-1218", "ST-3424", "ST-2328", "ST-4424"]
BIT, ANALOGUE = (3, 0), (4, 0)
SAFE = {(3, 1): 1}


class Head:
    """An NA-9189's registers and watchdog. `driven` is every output image that went live."""

    def __init__(self, modules=MODULES, inputs=(0xFF05, 0x2307, 1, 0, 0), outputs=5, mode=2):
        self.numbers = [0x9189] + [int(name[3:], 16) for name in modules]
        self.inputs, self.outputs = list(inputs), [0] * outputs
        self.settings = {0x1000: 0x02E5, 0x1020: 50, 0x1022: 0, 0x1023: 1, 0x1110: len(modules)}
        self.settings |= {0x1104: len(inputs), 0x1105: outputs, 0x1114: mode, 0x1115: 0}
        self.tripped = self.deaf = self.needs_a_change = False
        self.driven, self.written = [], []

    def trip(self):
        self.tripped = True
        self.settings[0x1022] += 1
        self.driven.clear()

    def __call__(self, request):
        code, address, count = struct.unpack_from(">BHH", request, 7)
        if self.settings[0x1023]:
            self.tripped = False
        if code == 16:
            self.write(address, struct.unpack_from(f">{count}H", request, 13))
            pdu = request[7:12]
        elif len(words := self.read(code, address)[:count]) == count <= 125:
            pdu = struct.pack(f">BB{count}H", code, 2 * count, *words)
        else:
            pdu = bytes([code | 0x80, 2])
        if not self.tripped and self.outputs not in self.driven:
            self.driven.append(list(self.outputs))
        return frame(request, pdu)

    def read(self, code, address):
        if address in self.settings:
            return [self.settings[address]]
        if address == 0x110E:
            return self.numbers
        return self.inputs[address:] if code == 4 else self.outputs[address - 0x800 :]

    def write(self, address, words):
        self.written.append(address)
        if address == 0x1020 and not (self.needs_a_change and words[0] == self.settings[address]):
            self.tripped, self.settings[0x1022] = False, 0
        if address in self.settings:
            (self.settings[address],) = words
        elif not self.deaf:
            self.outputs[address - 0x800 : address - 0x800 + len(words)] = words


@contextlib.contextmanager
def opened(head, terminals=(), modules=MODULES, safe=SAFE):
    with modbus_peer(head) as address:
        coupler = Coupler(address, modules, terminals, patient, watchdog_s=0.3 * 3, safe=safe)
        with contextlib.closing(coupler):
            coupler.open()
            yield coupler


@pytest.mark.parametrize(
    ("mode", "inputs"),
    [
        (2, [0xFF05, 0x2307, 0x0001, 0, 0]),
        (3, [0x07FF, 0x0123, 0, 0, 0x0005]),
        (1, [0xAAAA, 0x07FF, 0x0123, 0, 0, 0x0005]),
        (0, [0xAAAA, 0xFF05, 0x2307, 0x0001, 0, 0]),
        (0, [0xFF05, 0x2307, 0x0001, 0, 0]),
    ],
)
def test_every_input_mode_and_opening_writes_nothing(mode, inputs):
    head = Head(inputs=inputs, mode=mode)
    with opened(head, [(2, 1), (1, 0), (1, 1), (1, 2), (2, 0)]) as coupler:
        assert coupler.read() == [0x123, 1, 0, 1, 0x7FF]
    assert head.written == []


def test_temperatures_are_signed_and_an_open_sensor_is_overload():
    head = Head(["ST-3704"], [0xFF9C, 0x8000, 0, 0], outputs=0)
    with opened(head, [(1, 0), (1, 1)], ["ST-3704"], {}) as coupler:
        coupler.arm()
        assert coupler.read() == [-100, math.inf]


def test_an_image_longer_than_one_request():
    modules = ["ST-1218"] + ["ST-3808"] * 20
    image = struct.pack("<B160HB", 0, *range(1000, 1160), 0)
    head = Head(modules, struct.unpack("<161H", image), outputs=0)
    terminals = [(slot, number) for slot in range(2, 22) for number in range(8)]
    with opened(head, terminals, modules, {}) as coupler:
        assert coupler.read() == list(range(1000, 1160))


@pytest.mark.parametrize(
    ("mode", "words"), [(0, [0xBC03, 0x000A, 0, 0, 0]), (1, [0x0ABC, 0, 0, 0, 0x0003])]
)
def test_writes_keep_the_other_outputs(mode, words):
    head = Head()
    head.settings[0x1115] = mode
    with opened(head, [ANALOGUE, BIT]) as coupler:
        coupler.arm()
        assert head.written == [0x800, 0x1023, 0x1020]
        assert head.settings[0x1020] == 9
        coupler.write({ANALOGUE: 0xABC})
        coupler.write({BIT: 1})
        assert head.outputs == words
        assert coupler.read() == [0xABC, 1]


@pytest.mark.parametrize("needs_a_change", [False, True])
def test_stale_outputs_never_come_back_after_a_trip(needs_a_change):
    head = Head()
    head.needs_a_change = needs_a_change
    with opened(head, [(1, 0)]) as coupler:
        coupler.arm()
        coupler.write({BIT: 1})
        assert not coupler.watchdog_tripped()
        head.trip()
        coupler.open()
        coupler.read()
        assert coupler.watchdog_tripped()
        with pytest.raises(RefusedError, match="armed"):
            coupler.write({BIT: 1})
        coupler.arm()
        assert not coupler.watchdog_tripped()
    assert head.driven == [[2, 0, 0, 0, 0]]
    assert head.settings[0x1020] == 9


def test_a_restart_counts_as_a_trip_but_a_reconnection_does_not():
    head = Head()
    with opened(head) as coupler:
        coupler.arm()
        coupler.open()
        assert not coupler.watchdog_tripped()
        head.outputs = [0] * 5
        coupler.open()
        assert coupler.watchdog_tripped()


def test_refused_writes():
    head = Head()
    with opened(head) as coupler:
        with pytest.raises(RefusedError, match="armed"):
            coupler.write({BIT: 1})
        coupler.arm()
        for values in ({ANALOGUE: 4096}, {ANALOGUE: math.nan}, {BIT: 0.5}, {(1, 0): 1}):
            with pytest.raises(RefusedError, match="slot"):
                coupler.write(values)
        head.deaf = True
        with pytest.raises(RefusedError, match="wrote 1 to slot 3 terminal 0 but read back 0"):
            coupler.write({BIT: 1})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({0x1000: 1}, "not a Crevis"),
        ({0x1110: 1}, "holds ST-1218, but the bench file lists ST-1218, ST-3424"),
        ({0x1114: 7}, "mode 7"),
        ({0x1104: 6}, "has 6 words"),
    ],
)
def test_another_coupler_is_a_mismatch(settings, message):
    head = Head()
    head.settings |= settings
    with pytest.raises(MismatchError, match=message), opened(head):
        pass

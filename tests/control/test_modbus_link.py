"""Outputs and parameters on a plain Modbus device, which has no watchdog."""

import struct
from contextlib import closing

import pytest
from drivers_support.mixed_bench import write_bench
from drivers_support.peers import frame, modbus_peer

from thermorig.control.links.factory import make_links
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.clock import WallClock
from thermorig.drivers.errors import RefusedError

BENCH = """
instruments.io = { driver = "modbus", address = "ADDRESS" }
channel = [{ name = "level", instrument = "io", holding_register = 9, sensor = "number" }]

[parameters]
limit = { default = 10, min = 0, max = 900, instrument = "io", holding_register = 2 }

[outputs]
heater = { instrument = "io", holding_register = 0, value = "level", safe = 0 }
fan = { instrument = "io", holding_register = 1, value = "level", safe = 0 }
"""


class Device:
    """Ten holding registers. It refuses a value above 100 with exception `code`."""

    def __init__(self):
        self.registers = [0] * 9 + [7]
        self.heater = []
        self.code = 3

    def answer(self, request):
        function, first, count = struct.unpack(">BHH", request[7:12])
        if function == 3:
            words = self.registers[first : first + count]
            return frame(request, struct.pack(f">BB{count}H", 3, 2 * count, *words))
        words = struct.unpack(f">{count}H", request[13:])
        if max(words) > 100:
            return frame(request, bytes([0x90, self.code]))
        self.registers[first : first + count] = words
        self.heater.append(self.registers[0])
        return frame(request, request[7:12])


@pytest.fixture
def heating(tmp_path):
    device = Device()
    with modbus_peer(device.answer) as address:
        bench = load_bench(write_bench(tmp_path, BENCH, ("ADDRESS", address)))
        with closing(make_links(bench, {"io": address}, WallClock(), 10, 10)["io"]) as link:
            link.open()
            assert link.read() == [7, 10]
            link.write({"heater": 50, "fan": 20})
            yield link, device


def read_afresh(link):
    link.close()
    link.open()
    return link.read()


@pytest.mark.parametrize("fan", [101, 40_000], ids=["by the device", "by the format"])
def test_a_refused_output_leaves_no_other_on(heating, fan):
    link, device = heating
    with pytest.raises(RefusedError):
        link.write({"heater": 60, "fan": fan})
    assert device.registers[:2] == [0, 0]
    device.heater.clear()
    for _ in range(3):
        with pytest.raises(RefusedError):
            read_afresh(link)
    assert not any(device.heater)
    link.write({"fan": 30})
    assert (read_afresh(link), device.registers[:2]) == ([7, 10], [60, 30])


def test_a_refused_parameter_costs_no_reading(heating):
    link, device = heating
    link.write({"limit": 500})
    assert link.read() == read_afresh(link) == [7, 10]
    assert device.registers[:2] == [50, 20]
    assert [(e.kind, e.source) for e in link.news] == [("refusal", "limit"), ("parameter", "limit")]


def test_a_parameter_waits_for_a_busy_device(heating):
    link, device = heating
    device.code = 6
    with pytest.raises(RefusedError, match="busy"):
        link.write({"limit": 500})
    assert (link.wanted["limit"], link.news, device.registers[0]) == (500, [], 50)

import asyncio
import contextlib
import os
import struct
import subprocess
import sys
import threading

import pytest
from drivers_support.peers import (
    HangUp,
    Patience,
    frame,
    modbus_peer,
    patient,
    refusing_port,
    serve_serial,
)
from pymodbus.framer import FramerRTU
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from thermorig.drivers.errors import LinkError, RefusedError, ReplyError
from thermorig.drivers.modbus.device import ModbusDevice
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.modbus.requests import ReadPlan

REGISTER = Point("holding_register", 10, "uint16")
PLAN = ReadPlan([REGISTER])
SEVEN = bytes([3, 2, 0, 7])


@pytest.fixture(scope="module")
def server_address():
    async def start():
        tables = (
            [SimData(0, count=64, values=False, datatype=DataType.BITS)],
            [SimData(0, values=[True, False, True] + [False] * 13, datatype=DataType.BITS)],
            [SimData(0, count=400, datatype=DataType.REGISTERS)],
            [SimData(0, values=[0xE979, 0x42F6, 0xFFFE], datatype=DataType.REGISTERS)],
        )
        server = ModbusTcpServer(SimDevice(1, simdata=tables), address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    yield f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@contextlib.contextmanager
def opened(address, points=(), timeout=patient):
    with contextlib.closing(ModbusDevice(address, points, timeout)) as device:
        device.open()
        yield device


def test_reads_come_in_the_order_given(server_address):
    points = [
        Point("input_register", 2, "int16"),
        Point("discrete_input", 2),
        Point("input_register", 0, "float32", "little"),
        Point("discrete_input", 1),
    ]
    with opened(server_address, points) as device:
        assert device.read() == [-2, 1, 123.456, 0]


def test_writes_longer_than_one_request(server_address):
    values = {Point("holding_register", 2 * n, "float32"): n / 10 for n in range(150)}
    values |= {Point("coil", n): n % 3 == 0 for n in range(3, 22)}
    with opened(server_address) as device:
        device.write(values)
        assert device.fetch(ReadPlan(list(values))) == list(values.values())


def test_an_exception_reply_is_named(server_address):
    with (
        opened(server_address, [Point("holding_register", 5000, "int16")]) as device,
        pytest.raises(RefusedError, match="register 5000: exception 2, illegal data address"),
    ):
        device.read()


def test_a_gateway_with_nothing_behind_it_does_not_open():
    with (
        modbus_peer(lambda request: frame(request, bytes([0x83, 11]))) as address,
        pytest.raises(RefusedError, match="behind the gateway"),
        opened(address, [REGISTER]),
    ):
        pass


def test_a_failed_connect_names_its_cause():
    with refusing_port() as port, pytest.raises(LinkError, match=r"refused|timed out"):
        ModbusDevice(f"127.0.0.1:{port}", [], patient).open()


def test_a_write_that_does_not_hold():
    def answer(request):
        return frame(request, request[7:12] if request[7] == 16 else SEVEN)

    with modbus_peer(answer) as address, opened(address) as device:
        device.write({REGISTER: 9}, verify=False)
        with pytest.raises(RefusedError, match="wrote 9 to holding register 10 but read back 7"):
            device.write({REGISTER: 9})


def test_a_write_confirmed_for_another_address():
    with (
        modbus_peer(lambda request: frame(request, bytes([16, 0, 11, 0, 1]))) as address,
        opened(address) as device,
        pytest.raises(ReplyError, match="register 11"),
    ):
        device.write({REGISTER: 9})


def test_an_unanswered_write_goes_once_and_a_bad_one_not_at_all():
    requests, arrived, timeout = [], threading.Event(), Patience()

    def answer(request):
        requests.append(request)
        arrived.set()
        return b""

    with modbus_peer(answer) as address, opened(address, timeout=timeout) as device:
        with pytest.raises(RefusedError):
            device.write({Point("coil", 0): 1, REGISTER: -1})
        timeout.seconds = 0.02
        with pytest.raises(LinkError, match=r"no answer .* within 0.02 s"):
            device.write({REGISTER: 9})
        assert arrived.wait(10)
    assert [request[7] for request in requests] == [16]


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (lambda request: frame(request, bytes([4, 2, 0, 7])), ReplyError),
        (lambda request: frame(request, bytes([3, 4, 0, 7, 0, 8])), ReplyError),
        (lambda request: frame(request, bytes([3, 0, 0, 7])), ReplyError),
        (lambda request: frame(request, bytes([3, 9, 0, 7])), ReplyError),
        (lambda request: frame(b"\x77\x77" + request[2:], SEVEN), ReplyError),
        (lambda request: frame(request[:6] + b"\x09", SEVEN), ReplyError),
        (lambda request: b"HTTP/1.1 400 Bad Request\r\n", ReplyError),
        (lambda request: HangUp(frame(request, SEVEN)[:-1]), LinkError),
        (lambda request: HangUp(), LinkError),
    ],
    ids=["code", "long", "empty", "count", "transaction", "unit", "garbage", "cut", "closed"],
)
def test_a_bad_reply_fails_at_once_and_nothing_reconnects(answer, error):
    with modbus_peer(answer) as address, opened(address, timeout=Patience(3600)) as device:
        with pytest.raises(error):
            device.fetch(PLAN)
        with pytest.raises(LinkError, match="not connected"):
            device.fetch(PLAN)


def test_a_late_reply_is_not_the_next_answer():
    given_up, timeout, values = threading.Event(), Patience(), iter([7, 8])

    def answer(request):
        given_up.wait(10)
        return frame(request, bytes([3, 2, 0, next(values)]))

    with modbus_peer(answer) as address, opened(address, timeout=timeout) as device:
        timeout.seconds = 0.02
        with pytest.raises(LinkError):
            device.fetch(PLAN)
        given_up.set()
        timeout.seconds = 10
        device.open()
        assert device.fetch(PLAN) == [8]


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_rtu_reads_and_rejects_a_bad_checksum():
    good = b"\x01" + SEVEN
    good += struct.pack(">H", FramerRTU.compute_CRC(good))
    answers, timeout = iter([good, good, good[:4] + b"\x08" + good[5:]]), Patience()
    with (
        serve_serial(lambda request: next(answers)) as path,
        opened(f"rtu://{path}", [REGISTER], timeout) as device,
    ):
        assert device.read() == [7]
        timeout.seconds = 0.1
        with pytest.raises((ReplyError, LinkError)):
            device.read()


def test_a_missing_serial_port_is_named(tmp_path):
    with pytest.raises(LinkError, match="could not open port"):
        ModbusDevice(f"rtu://{tmp_path / 'absent'}", [], patient).open()


def test_checking_a_bench_loads_no_protocol_library():
    program = (
        "import sys\n"
        "from thermorig.drivers.modbus import address, coupler_modules, points, requests\n"
        "from thermorig.drivers.scpi import cards, measurements\n"
        "assert not {'pymodbus', 'pyvisa'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-P", "-c", program], check=True)

import pytest

from thermorig.sim_hardware.faults import Fault
from thermorig.sim_hardware.wiring import Drive, Input, ModbusWiring, Output, Register, Sensor


def sensed(channel, table, address, format_="bit", order="big", curve=(0, 1), open_code=None):
    sensor = Sensor(channel, "on" if format_ == "bit" else "x", "number", curve)
    return Input(Register(table, address, format_, order), sensor, open_code)


WIRING = ModbusWiring(
    (
        sensed("abcd", "input_register", 10, "float32"),
        sensed("cdab", "input_register", 12, "float32", "little"),
        sensed("tenths", "input_register", 15, "int16", curve=(0, -0.1), open_code=0x8000),
        sensed("full", "input_register", 16, "uint16", curve=(0, 0.001)),
        sensed("first", "discrete_input", 0),
        sensed("last", "discrete_input", 9),
        sensed("held", "holding_register", 4, "uint16"),
    ),
    (
        Output(Register("coil", 0), Drive("fan")),
        Output(Register("coil", 9), Drive("pump")),
        Output(Register("holding_register", 0, "float32", "little"), Drive("power", 2, 1)),
        Output(Register("holding_register", 2, "int16"), None),
    ),
)


@pytest.fixture
def device(serve):
    return serve(WIRING, commands=("fan", "pump", "power"), x=123.456, on=1.0)


def test_formats(device):
    client = device.modbus()
    registers = client.read_input_registers(10, count=7).registers
    assert registers == [0x42F6, 0xE979, 0xE979, 0x42F6, 0, 0x10000 - 1235, 0xFFFF]
    device.rig.inject(Fault(0, None, "tenths", "open"))
    device.rig.inject(Fault(0, None, "full", "open"))
    assert client.read_input_registers(15, count=2).registers == [0x8000, 0]


def test_bits_pack_lowest_first(device):
    assert device.wire().exchange("02 0000 000a") == "02 02 01 02"


def test_writes_reach_the_model(device):
    client = device.modbus()
    client.write_coil(0, True)
    client.write_coils(8, [False, True])
    client.write_register(2, 77)
    client.write_registers(0, [0, 0x4000])
    assert device.model.commands == {"fan": 1, "pump": 1, "power": 5}
    assert client.read_coils(0, count=10).bits[:10] == [True, *[False] * 8, True]
    reply = client.readwrite_registers(read_address=0, read_count=5, write_address=1, values=[0])
    assert reply.registers == [0, 0, 77, 0, 123]
    assert device.model.commands["power"] == 1


@pytest.mark.parametrize(
    ("request_hex", "reply"),
    [
        ("2b 0e 01 00", "ab 01"),
        ("04 0009 0001", "84 02"),
        ("04 0010 0002", "84 02"),
        ("04 ffff 0002", "84 02"),
        ("04 000a 0000", "84 03"),
        ("04 000a 007e", "84 03"),
        ("04 000a", "84 03"),
        ("01 0000 07d1", "81 03"),
        ("05 0000 0001", "85 03"),
        ("06 0004 0001", "86 02"),
        ("0f 0000 0009 01 ff", "8f 03"),
        ("10 0000 0002 02 0001", "90 03"),
        ("10 0000 0002 04 0000 7fc0", "90 03"),
        ("17 0009 0001 0001 0001 02 4000", "97 02"),
    ],
)
def test_exceptions_change_nothing(device, request_hex, reply):
    assert device.wire().exchange(request_hex) == reply
    assert device.model.commands == {"fan": 0, "pump": 0, "power": 1}


def test_frames_may_be_split_or_joined(device):
    wire = device.wire()
    frame = bytes.fromhex("0001 0000 0006 01 04 000a 0001")
    wire.socket.sendall(frame[:9])
    device.settle()
    wire.socket.sendall(frame[9:] + frame)
    assert wire.take(22) == bytes.fromhex("0001 0000 0005 01 04 02 42f6") * 2


@pytest.mark.parametrize("header", ["0001 0001 0006 01", "0001 0000 00ff 01", "0001 0000 0001 01"])
def test_a_bad_header_costs_the_connection(device, header):
    wire = device.wire()
    wire.socket.sendall(bytes.fromhex(header))
    with pytest.raises(ConnectionError):
        wire.take(1)
    assert device.wire().exchange("04 000a 0001") == "04 02 42 f6"

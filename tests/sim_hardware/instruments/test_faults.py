import statistics

import pytest

from thermorig.sim_hardware.faults import Fault, FaultError
from thermorig.sim_hardware.wiring import Input, LoggerWiring, ModbusWiring, Register, Sensor

LOGGER = LoggerWiring(
    "34970A", ("34901A",), {101: Sensor("x", "x", "voltage", (0, 10), (0, 10), noise=0.01)}
)
MODBUS = ModbusWiring(
    (Input(Register("input_register", 0, "uint16"), Sensor("x", "x", "number")),), ()
)
IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"


@pytest.fixture
def faulty(serve):
    def build(kind, value=None, duration_s=20, wiring=LOGGER):
        served = serve(wiring, [Fault(10, duration_s, "device", kind, value)], x=50.0)
        wire = served.wire()
        assert not served.rig.withholding("device")
        served.rig.advance_to(10)
        return served, wire

    return build


@pytest.mark.parametrize("kind", ["offline", "reboot"])
def test_unreachable(faulty, kind):
    served, old = faulty(kind)
    assert served.rig.withholding("device")
    with pytest.raises(ConnectionError):
        old.ask("*IDN?")
    with pytest.raises(ConnectionError):
        served.wire().ask("*IDN?")
    served.rig.advance_to(30)
    assert not served.rig.withholding("device")
    assert served.wire().ask("*IDN?") == IDENTITY


def test_pyvisa_learns_of_a_reboot_without_waiting_for_its_timeout(serve):
    served = serve(LOGGER, x=0)
    meter = served.visa()
    served.rig.inject(Fault(0, None, "device", "reboot"))
    with pytest.raises(ConnectionError):
        meter.query("*IDN?")


def test_slow_replies_come_with_the_next_request_or_in_time(faulty):
    served, wire = faulty("slow", 5)
    wire.send("*OPC?")
    served.rig.advance_to(14)
    assert served.rig.withholding("device")
    assert wire.ask("*IDN?") == "+1"
    served.rig.advance_to(18.9)
    wire.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        wire.line()
    wire.socket.setblocking(True)
    served.rig.advance_to(19)
    assert wire.line() == IDENTITY


def test_late_happens_once(faulty):
    served, wire = faulty("late", duration_s=None)
    assert served.rig.withholding("device")
    wire.send("*OPC?")
    served.settle()
    assert served.rig.withholding("device")  # its client should not wait long for this reply
    assert (wire.ask("*IDN?"), wire.line()) == ("+1", IDENTITY)
    assert not served.rig.withholding("device")


def test_garbage_is_seeded(faulty):
    (served, first), (_, second) = faulty("garbage"), faulty("garbage")
    assert not served.rig.withholding("device")
    assert first.ask("*IDN?") == second.ask("*IDN?") != IDENTITY


def test_modbus_garbage_is_no_frame(faulty):
    served, wire = faulty("garbage", wiring=MODBUS)
    assert served.rig.withholding("device")
    wire.socket.sendall(bytes.fromhex("0001 0000 0006 01 04 0000 0001"))
    assert wire.take(11)[2:4] != b"\0\0"


def test_cut(faulty):
    served, wire = faulty("cut")
    assert served.rig.withholding("device")
    wire.send("*IDN?")
    served.rig.advance_to(30)
    assert wire.ask("*OPC?") == IDENTITY[:16] + "+1"


@pytest.mark.parametrize(("value", "code"), [(None, 4), (6, 6)])
def test_modbus_exception(faulty, value, code):
    served, _ = faulty("exception", value, wiring=MODBUS)
    assert not served.rig.withholding("device")
    assert served.modbus().read_input_registers(0).exception_code == code


def test_scpi_exception(faulty):
    served, wire = faulty("exception")
    assert served.rig.withholding("device")
    wire.send("*IDN?")
    served.rig.clear_faults()
    assert wire.errors() == [-310]


def test_half_open_connections_stay_dead(faulty):
    served, old = faulty("half_open")
    served.rig.advance_to(30)
    old.send("BOGUS")
    assert served.rig.withholding("device")
    new = served.wire()
    assert not served.rig.withholding("device")
    assert new.errors() == []


@pytest.fixture
def readings(serve):
    def read(kind, value, duration_s, times_s):
        served = serve(LOGGER, [Fault(10, duration_s, "x", kind, value)], x=50.0)
        wire, values = served.wire(), []
        for time_s in times_s:
            served.rig.advance_to(time_s)
            values.append(10 * wire.numbers("MEAS:VOLT? (@101)")[0])
        return values

    return read


@pytest.mark.parametrize(
    ("kind", "value", "duration_s", "expected"),
    [
        ("open", None, 3600, [50, 0, 0, 0, 50]),
        ("value", 95, None, [50, 95, 95, 95, 95]),
        ("drift", 4, None, [50, 50, 50, 52, 54]),
        ("spike", 7, 3600, [50, 57, 57, 57, 50]),
        ("spike", 7, None, [50, 57, 57, 50, 50]),
        ("spike", 700, None, [50, 100, 100, 50, 50]),
    ],
)
def test_channel_faults(readings, kind, value, duration_s, expected):
    values = readings(kind, value, duration_s, [9.9, 12, 12, 1810, 3610])
    assert values == pytest.approx(expected, abs=0.06)


def test_stuck_gives_the_very_same_number(readings):
    values = readings("stuck", None, 10, range(10, 25))
    assert (len(set(values[:10])), len(set(values[10:]))) == (1, 5)


def test_garbage_goes_over_and_beyond_the_span(readings):
    values = readings("garbage", None, None, range(10, 110))
    assert min(values) < 0 < statistics.median(values) < 100 < max(values)


def test_jammed(serve):
    served = serve(LOGGER, [Fault(5, 5, "damper", "jammed")], x=0)
    for time_s, jammed in [(4, set()), (5, {"damper"}), (10, set())]:
        served.rig.advance_to(time_s)
        assert served.model.jammed == jammed


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault(0, None, "devise", "offline"), "Did you mean 'device'"),
        (Fault(0, None, "x", "offline"), "Choose from: open, stuck"),
        (Fault(0, None, "x", "drift"), "needs a value"),
        (Fault(0, -1, "x", "open"), "0 s or more"),
        (Fault(0, None, "device", "exception", 256), "from 1 to 255"),
    ],
)
def test_impossible_faults_are_refused(serve, fault, message):
    with pytest.raises(FaultError, match=message):
        serve(LOGGER, x=0).rig.inject(fault)

import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.drivers.errors import RefusedError
from thermorig.drivers.modbus.address import RtuAddress, TcpAddress, parse_address
from thermorig.drivers.modbus.points import Point, decode, encode
from thermorig.drivers.modbus.requests import ReadPlan, Span, plan_writes

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
orders = st.sampled_from(["big", "little"])


def holding(address, format="uint16", word_order="big"):
    return Point("holding_register", address, format, word_order)


@pytest.mark.parametrize(
    ("format", "order", "value", "words"),
    [
        ("float32", "big", 123.456, [0x42F6, 0xE979]),
        ("float32", "little", 123.456, [0xE979, 0x42F6]),
        ("float32", "big", 21.3, [0x41AA, 0x6666]),
        ("float32", "big", -math.inf, [0xFF80, 0]),
        ("int16", "big", -32768, [0x8000]),
        ("int16", "little", -2, [0xFFFE]),
        ("uint16", "big", 65535, [0xFFFF]),
        ("int32", "big", -2, [0xFFFF, 0xFFFE]),
        ("int32", "little", -(2**31), [0, 0x8000]),
        ("uint32", "little", 0xFFFF0001, [1, 0xFFFF]),
        ("bit", "big", 1, [1]),
    ],
)
def test_known_encodings(format, order, value, words):
    point = holding(0, format, order)
    assert encode(point, value) == words
    assert decode(point, words) == value


def test_integers_round_to_nearest():
    assert encode(holding(0), 212.99999) == [213]
    assert encode(holding(0, "int16"), -1.6) == [0xFFFE]


@pytest.mark.parametrize(
    ("format", "value"),
    [
        ("int16", 32767.6),
        ("uint16", -1),
        ("uint16", math.nan),
        ("int32", math.inf),
        ("uint32", 2**32),
        ("float32", 1e39),
        ("bit", 2),
        ("bit", 0.5),
        ("bit", math.nan),
    ],
)
def test_what_does_not_fit_is_refused(format, value):
    with pytest.raises(RefusedError, match="holding register 7"):
        encode(holding(7, format), value)


@seeded
@given(st.sampled_from(["int16", "uint16", "int32", "uint32"]), orders, st.binary(min_size=4))
def test_integers_round_trip(format, order, data):
    point = holding(0, format, order)
    words = list(struct.unpack_from(f">{point.size}H", data))
    assert encode(point, decode(point, words)) == words


@seeded
@given(st.floats(width=32), orders)
def test_floats_decode_to_numpys_shortest_decimal(value, order):
    point = holding(0, "float32", order)
    assert repr(decode(point, encode(point, value))) == repr(float(str(np.float32(value))))


def test_requests_stop_at_the_limits_without_splitting_a_value():
    floats = ReadPlan([holding(2 * n, "float32") for n in range(63)])
    assert [(span.address, span.count) for span in floats.requests] == [(0, 124), (124, 2)]
    coils = ReadPlan([Point("coil", n) for n in range(2001)])
    assert [span.count for span in coils.requests] == [2000, 1]


@pytest.mark.parametrize(("max_gap", "requests"), [(0, 2), (2, 2), (3, 1)])
def test_gaps_are_bridged_only_on_request(max_gap, requests):
    assert len(ReadPlan([holding(4), holding(0)], max_gap).requests) == requests


@seeded
@given(
    st.lists(
        st.builds(
            Point,
            st.sampled_from(["holding_register", "input_register"]),
            st.integers(0, 400),
            st.sampled_from(["int16", "uint16", "int32", "uint32"]),
            orders,
        ),
        max_size=30,
    ),
    st.integers(0, 130),
)
def test_every_point_gets_its_own_words(points, max_gap):
    def memory(table, address, count):
        return [(n * 7919 + len(table)) % 65536 for n in range(address, address + count)]

    plan = ReadPlan(points, max_gap)
    values = plan.decode([memory(span.table, span.address, span.count) for span in plan.requests])
    assert values == [decode(p, memory(p.table, p.address, p.size)) for p in points]
    assert all(span.count <= 125 for span in plan.requests)


@pytest.mark.parametrize("point", [holding(-1), holding(65535, "int32"), Point("coil", 0, "int16")])
def test_impossible_points(point):
    with pytest.raises(ValueError, match=point.place):
        ReadPlan([point])


def test_writes_merge_but_never_bridge():
    writes = plan_writes({holding(4): 9, holding(1, "int32"): 2, holding(0): 1})
    assert [(write.span, write.words) for write in writes] == [
        (Span("holding_register", 0, 3), [1, 0, 2]),
        (Span("holding_register", 4, 1), [9]),
    ]
    assert [w.span.count for w in plan_writes({holding(n): 0 for n in range(124)})] == [123, 1]
    coils = {Point("coil", n): 0 for n in range(1969)}
    assert [write.span.count for write in plan_writes(coils)] == [1968, 1]


def test_impossible_writes():
    with pytest.raises(RefusedError, match="read-only"):
        plan_writes({Point("discrete_input", 0): 1})
    with pytest.raises(RefusedError, match="overlaps"):
        plan_writes({holding(0, "int32"): 1, holding(1): 1})


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("tcp://plc.example", TcpAddress("plc.example", 502)),
        ("tcp://[::1]:1502", TcpAddress("::1", 1502)),
        ("127.0.0.1:1502", TcpAddress("127.0.0.1", 1502)),
        ("rtu://COM3", RtuAddress("COM3", 19200, "N", 1)),
        ("rtu:///dev/ttyUSB0?baud=9600&parity=e&stop=2", RtuAddress("/dev/ttyUSB0", 9600, "E", 2)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("", "tcp://HOST"),
        ("plc", "tcp://plc"),
        ("http://plc", "tcp://HOST"),
        ("tcp://plc:70000", "1 to 65535"),
        ("COM3", "rtu://COM3"),
        ("rtu://dev/ttyUSB0", "rtu:///dev/ttyUSB0"),
        ("rtu://COM3?speed=9600", "baud, parity, stop and flow"),
        ("rtu://COM3?parity=even", "N, E or O"),
        ("TCPIP::plc::502::SOCKET", "VISA"),
    ],
)
def test_bad_addresses_come_with_a_fix(text, fix):
    with pytest.raises(ValueError, match=fix):
        parse_address(text)

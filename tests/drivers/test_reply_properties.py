"""Whatever an instrument sends, the result is the right value or an error."""

import contextlib
import random
import re
import struct
from contextlib import closing

import pytest
from drivers_support.peers import HangUp, frame, modbus_peer, patient
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.drivers.errors import InstrumentError, ReplyError
from thermorig.drivers.instrument import MAX_REPLY_BYTES
from thermorig.drivers.modbus.link import ModbusLink
from thermorig.drivers.modbus.requests import Span
from thermorig.drivers.scpi import replies
from thermorig.drivers.scpi.templates import fill

seeded = settings(derandomize=True, database=None, deadline=None)
PARSERS = (
    replies.parse_number,
    replies.parse_switch,
    replies.parse_error,
    replies.parse_identity,
    replies.parse_block,
)


@seeded
@given(st.floats(-1e30, 1e30), st.sampled_from(["+.8E", ".3f", ".0f", "g"]), st.booleans())
def test_a_number_in_any_form(value, form, has_unit):
    text = format(value, form)
    assert replies.parse_number(text + " V" * has_unit) == float(text)


@seeded
@given(st.text("0123456789+-.Ee_ nainfVm") | st.text())
def test_only_a_plain_decimal_is_a_number(text):
    for parse in PARSERS:
        with contextlib.suppress(ReplyError):
            parse(text)
    with contextlib.suppress(ReplyError):
        replies.parse_number(text)
        assert re.fullmatch(r" *[0-9+\-.Ee]+ *(?i:V|A|W|C|HZ|OHM|%)? *", text)


@pytest.mark.timeout(20)
@pytest.mark.parametrize("piece", ["1", " ", "1.", "ab", "ab,", '"', "0,"])
def test_the_longest_reply_does_not_hang_a_parser(piece):
    text = piece * (MAX_REPLY_BYTES // len(piece) - 1) + "\0"
    assert not replies.resembles_identity(text)
    assert replies.split_answers(text) == [text]
    for parse in PARSERS:
        with pytest.raises(ReplyError):
            parse(text)


@seeded
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_value_reaches_an_instrument_only_as_a_number(value):
    command, sent, _ = fill("VOLT {value:.3f},(@1)", value)
    assert re.fullmatch(r"VOLT -?\d+\.\d{3},\(@1\)", command)
    assert sent == round(value, 3)


def test_a_damaged_modbus_frame_gives_no_value():
    """Modbus TCP leaves the data to TCP's checksum, so the damage is to what frames it."""
    generator = random.Random(5)

    def damaged(request):
        reply = bytearray(frame(request, struct.pack(">BB3H", 4, 6, 11, 22, 33)))
        if generator.random() < 0.3:
            return HangUp(reply[: generator.randrange(len(reply))])
        reply[generator.randrange(9)] ^= generator.randrange(1, 256)
        return HangUp(reply)

    with modbus_peer(damaged) as address, closing(ModbusLink(address, 1, patient)) as link:
        for _ in range(300):
            link.open()
            with pytest.raises(InstrumentError):
                link.read(Span("input_register", 0, 3))

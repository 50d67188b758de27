"""The replies here are the ones quoted in the instruments' manuals."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.drivers.errors import ReplyError
from thermorig.drivers.scpi import replies

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)
SCAN = replies.ScanFormat([103, 108], ["C", "VDC"])


@pytest.mark.parametrize(
    ("reply", "model"),
    [
        ("HEWLETT-PACKARD,34970A,0,13-2-2", "34970A"),
        ("Agilent Technologies,34972A,MY49018071,1.16-1.12-02-02", "34972A"),
        ("Keysight Technologies,DAQ970A,MY12345678,A.02.04-00.16-11.29-00.02-02-01", "DAQ970A"),
        ("Keysight Technologies,34907A,0,1.0", "34907A"),
        ("HEWLETT-PACKARD,0,0,0", "0"),
        ("HEWLETT-PACKARD,E1301A,0,A.07.00", "E1301A"),
        ("HEWLETT-PACKARD,E1326B,0,A.05.00", "E1326B"),
    ],
)
def test_identities(reply, model):
    assert replies.parse_identity(reply).model == model


@pytest.mark.parametrize(
    ("parse", "reply", "result"),
    [
        (replies.parse_error, '+0,"No error"', (0, "No error")),
        (replies.parse_error, '-113,"Undefined header"', (-113, "Undefined header")),
        (replies.parse_error, '-350,"Error queue overflow"', (-350, "Error queue overflow")),
        (replies.parse_channel_list, "#210(@103,108)", [103, 108]),
        (replies.parse_channel_list, "#210(@101:103)", [101, 102, 103]),
        (replies.parse_channel_list, "#13(@)", []),
        (replies.parse_block, "#10", ""),
        (replies.split_answers, '1;-222,"Range; low";+50', ["1", '-222,"Range; low"', "+50"]),
    ],
)
def test_other_replies(parse, reply, result):
    assert parse(reply) == result


@pytest.mark.parametrize(
    ("reply", "values"),
    [
        ("+4.27150000E+02,+1.32130000E+03,+3.65300000E+03", [427.15, 1321.3, 3653]),
        (replies.parse_block("#231+2.87536000E-04,+3.18131400E-03"), [2.87536e-4, 3.181314e-3]),
        ("+2.50000000E+00", [2.5]),
        ("+1.234567E+002,-1.234567E-003", [123.4567, -1.234567e-3]),
        ("+9.90000000E+37,-9.9E+37,+9.900000E+037", [math.inf, -math.inf, math.inf]),
        ("9.90000200E+37", [math.inf]),
    ],
)
def test_bare_readings(reply, values):
    assert replies.parse_readings(reply, len(values)) == values


def test_no_data_is_nan():
    assert math.isnan(replies.parse_readings("+9.91000000E+37", 1)[0])


@pytest.mark.parametrize(
    "reply", ["", "34", "nan", "+1.5E+0", "+1.5E+00,", "+1.5E+00,+1.5E+00", "+1.٥E+00", "+320"]
)
def test_not_one_reading(reply):
    with pytest.raises(ReplyError):
        replies.parse_readings(reply, 1)


def test_scans_have_no_fixed_widths():
    assert SCAN.parse("2.61950000E+01   C,103,+1.0E-03 VDC,108") == [26.195, 0.001]
    assert SCAN.parse("-9.90000000E+37,103,+1.0E-03 VDC,108") == [-math.inf, 0.001]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("+1.0E+00 VDC,108,+2.0E+01 C,103", "channel 103"),
        ("+2.0E+01 C,103,+1.0E+00 VDC,109", "channel 108"),
        ("+2.0E+01 F,103,+1.0E+00 VDC,108", "channel 103 in C"),
        ("+2.0E+01 C,103", "2 readings"),
        ("+2.0E+01,+1.0E+00", "lost its set-up"),
        ("2.61950000E+01 C,000000000.017,103,2", "channel 103"),
        ("2.61950000E+01 C,2004,11,21,15,30,23.000,103,2", "2 readings"),
    ],
)
def test_not_the_scan_that_was_asked_for(reply, message):
    with pytest.raises(ReplyError, match=message):
        SCAN.parse(reply)


@seeded
@given(st.floats(-1e9, 1e9, width=32), st.floats(-300, 300, width=32), st.integers(1, 44))
def test_a_scan_parses_whole_or_not_at_all(first, second, length):
    reply = f"{first:+.8E} C,103,{second:+.8E} VDC,108"
    assert SCAN.parse(reply) == pytest.approx([first, second], rel=1e-8)
    with pytest.raises(ReplyError):
        SCAN.parse(reply[:length])


@seeded
@given(st.text('0123456789+-.E,;"#(@): C') | st.text())
def test_garbage_raises_only_reply_errors(text):
    assert ";".join(replies.split_answers(text)) == text
    for parse in (
        SCAN.parse,
        replies.parse_identity,
        replies.parse_error,
        replies.parse_channel_list,
        lambda reply: replies.parse_readings(reply, 1),
    ):
        with contextlib.suppress(ReplyError):
            parse(text)

import contextlib
import math

import pytest
from drivers_support.peers import NO_ERROR, checked, patient, transcript

from thermorig.drivers.errors import MismatchError, RefusedError, ReplyError
from thermorig.drivers.scpi.keysight import KeysightLogger
from thermorig.drivers.scpi.measurements import Measurement

SCAN = "READ?;:SYST:ERR?"
HELLO = [("*IDN?", "HEWLETT-PACKARD,34970A,0,13-2-2"), ("ABOR", None), *checked("*CLS")]
CARD = ("SYST:CTYP? 100", "HEWLETT-PACKARD,34901A,0,1.0")
FORMAT = checked(
    "FORM:READ:UNIT ON",
    "FORM:READ:CHAN ON",
    "FORM:READ:TIME OFF",
    "FORM:READ:ALAR OFF",
    "TRIG:SOUR IMM",
    "TRIG:COUN 1",
)
VOLTS = [Measurement(102, "voltage"), Measurement(101, "voltage")]
SET_UP = [*HELLO, CARD, *checked("CONF:VOLT:DC AUTO,(@101:102)", "ROUT:SCAN (@101:102)"), *FORMAT]
READY = [*SET_UP, ("ROUT:SCAN?", "#210(@101,102)")]


@contextlib.contextmanager
def logger_for(steps, measurements=VOLTS, cards=("34901A",), **options):
    with (
        transcript(steps) as address,
        contextlib.closing(KeysightLogger(address, cards, measurements, patient, **options)) as it,
    ):
        yield it


def test_every_function_in_the_order_given():
    measurements = [
        Measurement(303, "count"),
        Measurement(121, "current", largest=0.02),
        Measurement(102, "thermocouple", junction_c=0),
        Measurement(101, "thermocouple"),
        Measurement(103, "rtd", r0_ohm=1000),
        Measurement(104, "voltage", largest=5),
        Measurement(105, "resistance", wires=2),
        Measurement(106, "frequency"),
    ]
    steps = [
        ("*IDN?", "Keysight Technologies,DAQ970A,MY12345678,A.02.04"),
        *HELLO[1:],
        ("SYST:CTYP? 100", "Keysight Technologies,DAQM901A,0,1.0"),
        ("SYST:CTYP? 300", "Keysight Technologies,34907A,0,1.0"),
        *checked(
            "CONF:TEMP TC,K,(@101:102)",
            "CONF:TEMP FRTD,85,(@103)",
            "CONF:VOLT:DC 10,(@104)",
            "CONF:RES AUTO,(@105)",
            "CONF:FREQ (@106)",
            "CONF:CURR:DC 0.1,(@121)",
            "CONF:TOT READ,(@303)",
            "TEMP:TRAN:TC:RJUN:TYPE INT,(@101)",
            "TEMP:TRAN:TC:CHEC ON,(@101:102)",
            "TEMP:NPLC 10,(@101:103)",
            "TEMP:TRAN:TC:RJUN:TYPE FIX,(@102)",
            "TEMP:TRAN:TC:RJUN 0,(@102)",
            "TEMP:TRAN:FRTD:RES 1000,(@103)",
            "VOLT:DC:NPLC 10,(@104)",
            "RES:NPLC 10,(@105)",
            "CURR:DC:NPLC 10,(@121)",
            "ROUT:SCAN (@101:106,121,303)",
        ),
        *FORMAT,
        ("ROUT:SCAN?", "#234(@101,102,103,104,105,106,121,303)"),
        (
            SCAN,
            "+2.1E+01 C,101,-9.9E+37 C,102,+2.3E+01 C,103,+4.0E+00 VDC,104,+1.0E+02 OHM,105,"
            f"+5.0E+01 HZ,106,+1.2E-02 ADC,121,+7.0E+00,303;{NO_ERROR}",
        ),
    ]
    with logger_for(steps, measurements, ["34901A", "", "34907A"], nplc=10) as logger:
        assert "DAQ970A" in logger.open()
        assert logger.read() == [7, 0.012, -math.inf, 21, 23, 4, 100, 50]


@pytest.mark.parametrize(
    ("steps", "error", "message"),
    [
        ([("*IDN?", "HEWLETT-PACKARD,34401A,0,1")], MismatchError, "34401A"),
        ([("*IDN?", "Welcome")], ReplyError, "an identity"),
        ([*HELLO, (CARD[0], "HEWLETT-PACKARD,0,0,0")], MismatchError, "slot 1 is empty"),
        ([*HELLO, (CARD[0], "HEWLETT-PACKARD,34902A,0,1")], MismatchError, "holds a 34902A"),
        ([*SET_UP, ("ROUT:SCAN?", "#16(@101)")], RefusedError, r"scans \(@101\), not"),
    ],
)
def test_opening_fails(steps, error, message):
    with logger_for(steps) as logger, pytest.raises(error, match=message):
        logger.open()


@pytest.mark.parametrize(
    ("steps", "error", "message"),
    [
        ([(SCAN, f"+1.0E+00,+2.0E+00;{NO_ERROR}")], ReplyError, "lost its set-up"),
        ([(SCAN, '+113,"Empty scan list"'), ("SYST:ERR?", NO_ERROR)], RefusedError, "Empty"),
        (
            [(SCAN, '+1.0E+00 VDC,101,+2.0E+00 VDC,102;+521,"Overflow"'), ("SYST:ERR?", NO_ERROR)],
            RefusedError,
            "521",
        ),
        ([(SCAN, "+1.0E+00 VDC,101,+2.0E+00 VDC,102")], ReplyError, "error queue"),
        ([(SCAN, NO_ERROR)], ReplyError, "one scan"),
        ([(SCAN, b"\xff\xfe\x00\n")], ReplyError, "expected"),
    ],
    ids=["restored", "reset", "queued", "cut", "empty", "garbage"],
)
def test_a_scan_fails(steps, error, message):
    with logger_for(READY + steps) as logger:
        logger.open()
        with pytest.raises(error, match=message):
            logger.read()


def test_two_functions_on_one_terminal_never_reach_the_logger():
    with (
        pytest.raises(ValueError, match="two different"),
        logger_for([], [*VOLTS, Measurement(101, "thermocouple")]),
    ):
        pass

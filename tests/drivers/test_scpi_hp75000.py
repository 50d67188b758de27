import contextlib
import math

import pytest
from drivers_support.peers import NO_ERROR, checked, patient, transcript

from thermorig.drivers.errors import MismatchError, RefusedError, ReplyError
from thermorig.drivers.scpi.hp75000 import Hp75000
from thermorig.drivers.scpi.measurements import Measurement

MEASUREMENTS = [
    Measurement(102, "voltage", largest=0.05),
    Measurement(101, "thermocouple"),
    Measurement(100, "voltage", largest=0.01),
]
HELLO = [
    ("*IDN?", "HEWLETT-PACKARD,E1326B,0,A.05.00"),
    ("*RST", None),
    ("ABOR", None),
    *checked("*CLS"),
]
SETTINGS = checked(
    "CAL:LFR 50", "CAL:ZERO:AUTO ON", "CONF:VOLT:DC 0.113,(@100,102)", "CONF:TEMP TC,K,(@101)"
)


def known(query, answer):
    return [(f"SYST:ERR?;{query}", f"{NO_ERROR};{answer}"), ("SYST:ERR?", NO_ERROR)]


def unknown(query):
    entries = ['-113,"Undefined header"', NO_ERROR]
    return [(f"SYST:ERR?;{query}", NO_ERROR), *[("SYST:ERR?", entry) for entry in entries]]


READY = [
    *HELLO,
    *known(":SYST:CTYP? 1", "HEWLETT-PACKARD,E1347A,0,A.01.00"),
    *SETTINGS,
    *known("*ESR?", "+0"),
    *known(":CAL:LFR?", "+50"),
    *checked("*CLS"),
    ("*ESR?", "+0"),
    (":CAL:LFR?", "+50"),
]
VOLTS = "MEAS:VOLT:DC? 0.113,(@100,102);:SYST:ERR?;*ESR?;:CAL:LFR?"
DEGREES = "MEAS:TEMP? TC,K,(@101);:SYST:ERR?;*ESR?;:CAL:LFR?"
TWO, FINE = "+1.000000E-003,+9.900000E+037", f"{NO_ERROR};+0;+50"


@contextlib.contextmanager
def meter_for(steps, **options):
    with (
        transcript(steps) as address,
        contextlib.closing(Hp75000(address, ["E1347A"], MEASUREMENTS, patient, **options)) as meter,
    ):
        yield meter


@pytest.mark.parametrize("joint", [";", "\n"])
def test_one_query_per_function(joint):
    scans = [(VOLTS, f"{TWO}{joint}{FINE}"), (DEGREES, f"+2.150000E+001{joint}{FINE}")]
    with meter_for(READY + scans) as meter:
        meter.open()
        assert meter.read() == [math.inf, 21.5, 0.001]


def test_a_meter_that_knows_none_of_the_unconfirmed_queries():
    tail = ";:VOLT:NPLC 16;:INIT;:FETC?;:SYST:ERR?"
    steps = [
        *HELLO,
        *unknown(":SYST:CTYP? 1"),
        *SETTINGS,
        *unknown("*ESR?"),
        *unknown(":CAL:LFR?"),
        *checked("*CLS"),
        (f"CONF:VOLT:DC 0.113,(@100,102){tail}", f"{TWO};{NO_ERROR}"),
        (f"CONF:TEMP TC,K,(@101){tail}", f"+2.150000E+001;{NO_ERROR}"),
    ]
    with meter_for(steps, nplc=16) as meter:
        meter.open()
        assert meter.read() == [math.inf, 21.5, 0.001]


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([("*IDN?", "HEWLETT-PACKARD,E1301A,0,A.07.00")], "secondary address"),
        ([("*IDN?", "HEWLETT-PACKARD,34970A,0,13-2-2")], "not an HP 75000"),
        ([*HELLO, *known(":SYST:CTYP? 1", "HEWLETT-PACKARD,E1345A,0,A")], "card 1 is an E1345A"),
    ],
)
def test_another_instrument_is_a_mismatch(steps, message):
    with meter_for(steps) as meter, pytest.raises(MismatchError, match=message):
        meter.open()


@pytest.mark.parametrize(
    ("steps", "error", "message"),
    [
        ([(VOLTS, f"{TWO};{NO_ERROR};+128;+50")], RefusedError, "lost its set-up"),
        ([(VOLTS, f"{TWO};{NO_ERROR};+0;+60")], RefusedError, "lost its set-up"),
        ([(VOLTS, f"+1.000000E-003;{FINE}")], ReplyError, "expected 2 readings, got 1"),
        ([(VOLTS, '+2000,"No card";+8;+50'), ("SYST:ERR?", NO_ERROR)], RefusedError, "No card"),
        ([(VOLTS, "#?!")], ReplyError, "expected readings"),
    ],
)
def test_a_scan_fails(steps, error, message):
    with meter_for(READY + steps) as meter:
        meter.open()
        with pytest.raises(error, match=message):
            meter.read()

import re
import statistics

import pytest

from thermorig.sim_hardware.faults import Fault
from thermorig.sim_hardware.wiring import LoggerWiring, Sensor

SENSORS = {
    100: Sensor("t_card", "t", "thermocouple"),
    101: Sensor("t_box", "t", "thermocouple", junction=25.0),
    102: Sensor("t_rtd", "t", "rtd"),
    200: Sensor("volts", "v", "voltage"),
}


@pytest.fixture
def hp(serve):
    def build(**options):
        wiring = LoggerWiring("HP75000", ("E1347A", "E1345A"), SENSORS, **options)
        served = serve(wiring, t=100.0, v=-2.5)
        return served, served.wire()

    return build


def test_a_known_drivers_sequence(hp):
    meter = hp()[0].visa()
    assert meter.query("*IDN?") == "HEWLETT-PACKARD,E1326B,0,A.05.00"
    for command in ("*RST", "ABOR", "CAL:LFR 50", "CAL:ZERO:AUTO ON"):
        meter.write(command)
    reply = meter.query("MEAS:VOLT:DC? (@200,101)")
    assert re.fullmatch(r"\+3\.09\d{4}E-003,-2\.\d{6}E\+000", reply)
    meter.write("CONF:VOLT:DC (@200,101);:INIT")
    assert meter.query("FETC?") == reply
    assert meter.query("SYST:ERR?") == '+0,"No error"'


def test_it_can_scan_in_the_order_sent(hp):
    _, wire = hp(hp_scans_ascend=False)
    assert wire.numbers("MEAS:VOLT? (@200,101)") == pytest.approx([-2.5, 0.003096], abs=3e-4)


def test_overload_and_open_inputs(hp):
    served, wire = hp()
    assert wire.ask("MEAS:VOLT:DC? 0.91,(@200)") == "-9.900000E+037"
    served.rig.inject(Fault(0, None, "t_box", "open"))
    assert wire.ask("MEAS:VOLT:DC? (@101)") == "+9.900000E+037"
    assert abs(hp(open_volts_overload=False)[1].numbers("MEAS:VOLT? (@105)")[0]) < 0.003


def test_temperatures(hp):
    _, wire = hp()
    wire.send("CAL:LFR 50")
    assert wire.numbers("MEAS:TEMP? TC,K,(@100:101)") == pytest.approx([100, 98.04], abs=0.03)
    assert wire.numbers("MEAS:TEMP? FRTD,85,(@102)") == pytest.approx([100], abs=0.01)
    assert wire.numbers("MEAS:TEMP? THER,5000,(@193)") == pytest.approx([23], abs=0.01)


@pytest.mark.parametrize(("bits", "datatype"), [(32, "f"), (64, "d")])
def test_binary_blocks(hp, bits, datatype):
    meter = hp()[0].visa()
    values = meter.query_binary_values(
        f"FORM REAL,{bits};:MEAS:VOLT? (@101,200)", datatype, is_big_endian=True
    )
    assert values == pytest.approx([0.003096, -2.5], abs=3e-4)


def test_the_wrong_line_frequency_lets_hum_in(hp):
    _, wire = hp()
    as_shipped = wire.numbers("CONF:VOLT (@101)", "TRIG:COUN 100", "READ?")
    assert statistics.stdev(as_shipped) > 5 * statistics.stdev(wire.numbers("CAL:LFR 50", "READ?"))


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("R?", -113),
        ("FORM:READ:CHAN ON", -113),
        ("MEAS:VOLT? (@300)", 2000),
        ("MEAS:VOLT? (@116)", 2001),
        ("MEAS:FRES? (@108)", 2001),
        ("MEAS:TEMP? THER,5000,(@293)", 2001),
        ("MEAS:TEMP? TC,K,(@200)", 2600),
        ("MEAS:TEMP? FRTD,91,(@100)", -224),
    ],
)
def test_errors(hp, line, code):
    assert hp()[1].errors(line) == [code]

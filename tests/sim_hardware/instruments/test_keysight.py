import re

import pytest

from thermorig.sim_hardware.faults import Fault
from thermorig.sim_hardware.wiring import Drive, LoggerWiring, Sensor

SENSORS = {
    101: Sensor("t_card", "t", "thermocouple"),
    102: Sensor("t_box", "t", "thermocouple", letter="T", junction="box"),
    103: Sensor("t_rtd", "t", "rtd"),
    104: Sensor("clock", "seconds", "voltage", curve=(0, 100)),
    105: Sensor("volts", "v", "voltage"),
    106: Sensor("wind", "v", "frequency", curve=(0, 0.01)),
    121: Sensor("loop", "t", "current", curve=(-50, 12500)),
    201: Sensor("switches", "t", "number"),
    203: Sensor("meter", "v", "count"),
}


@pytest.fixture
def logger(serve):
    def build(model="34970A", cards=("34901A", "34907A", ""), sensors=SENSORS, **options):
        served = serve(LoggerWiring(model, cards, sensors, **options), t=100.0, v=2.5, box=20.0)
        return served, served.wire()

    return build


@pytest.mark.parametrize(
    ("model", "identity"),
    [
        ("34970A", "HEWLETT-PACKARD,34970A,0,13-2-2"),
        ("34972A", "Agilent Technologies,34972A,MY49018071,1.16-1.12-02-02"),
        ("DAQ970A", "Keysight Technologies,DAQ970A,MY12345678,A.02.04-00.16-11.29-00.02-02-01"),
    ],
)
def test_identity_through_pyvisa(logger, model, identity):
    served, _ = logger(model)
    assert served.visa().query("*IDN?") == identity


def test_exact_replies(logger):
    _, wire = logger()
    for lines, reply in [
        (["*OPC?"], "+1"),
        (["SYST:CTYP? 300"], "HEWLETT-PACKARD,0,0,0"),
        (["SYST:CTYP? 200"], "HEWLETT-PACKARD,34907A,0,1.0"),
        (["ROUT:SCAN?"], "#13(@)"),
        (["ROUT:SCAN (@108,103)", "ROUT:SCAN?"], "#210(@103,108)"),
        (["ROUT:SCAN (@101:120)", "ROUT:SCAN:SIZE?"], "+20"),
        (["TRIG:COUN INF", "TRIG:COUN?"], "9.90000200E+37"),
        (["R?"], "#10"),
        (["SOUR:VOLT 2.5,(@204)", "SOUR:VOLT? (@204)"], "+2.50000000E+00"),
        (["SOUR:DIG:DATA:BYTE 255,(@201)", "SOUR:DIG:DATA:BYTE? (@201)"], "+255"),
        (["SYST:ERR?"], '+0,"No error"'),
        (["BOGUS?", "SYST:ERR?"], '-113,"Undefined header"'),
    ]:
        assert wire.ask(*lines) == reply


def test_spellings_and_the_header_path(logger):
    _, wire = logger()
    assert wire.ask("trigger:Source timer;COUN 3;*CLS;tim 2\r", "TRIG:SOUR?;COUN?;:R?") == (
        "TIM;+3.00000000E+00;#10"
    )
    assert wire.errors("SENSe:VOLTage:DC:NPLC 10,(@105);:volt:nplc 2,(@105)") == []
    assert wire.ask("DISP:TEXT 'a;b,c';TEXT?") == "'a;b,c'"
    assert wire.errors("TRIG:SOUR IMM;ROUT:SCAN (@101);:ROUT:SCAN (@102)") == [-113]
    assert wire.ask("ROUT:SCAN?") == "#13(@)"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("TRIGG:SOUR IMM", -113),
        ("TRIG:SOUR", -109),
        ("*RST 1", -108),
        ("DISP:TEXT 'open", -102),
        ("UNIT:TEMP °C", -101),
        ("*TRG", -211),
        ("TRIG:SOUR BUS;:ROUT:SCAN (@101);:READ?", -214),
        ("CONF:VOLT:DC AUTO,0.001,(@101)", -221),
        ("CONF:VOLT:DC 301,(@101)", -222),
        ("DATA:REM? 1", -222),
        ("SYST:DATE 2025,2,30", -222),
        ("FETC?", -230),
        ("ROUT:SCAN (@401)", 111),
        ("ROUT:SCAN (@123)", 112),
        ("INIT", 113),
        ("ROUT:SCAN (@301)", 302),
        ("CONF:VOLT (@203)", 305),
        ("CONF:FRES (@101);:CONF:VOLT (@111)", 306),
        ("CONF:VOLT (@101:121)", 308),
        ("CONF:FRES (@111)", 308),
        ("ROUT:SCAN (101)", 309),
        ("ROUT:SCAN (@101", 309),
    ],
)
def test_errors_send_no_reply(logger, line, code):
    assert logger()[1].errors(line) == [code]


def test_error_queue_overflows_and_survives_a_reset(logger):
    assert logger()[1].errors(*["X"] * 12, "*RST") == [-113] * 9 + [-350]


def test_each_conf_replaces_the_scan_list_the_format_and_the_trigger(logger):
    _, wire = logger()
    wire.send("CONF:VOLT (@105)", "FORM:READ:CHAN ON", "TRIG:SOUR BUS", "CONF:FREQ (@106)")
    assert wire.ask("ROUT:SCAN?;:READ?") == "#16(@106);+2.50000000E+02"


def test_scans_ascend_and_skip_unfit_channels(logger):
    _, wire = logger(cards=("34901A", "34902A"), sensors={})
    assert wire.ask("CONF:VOLT (@202,119:201)", "ROUT:SCAN?") == "#218(@119,120,201,202)"


def test_a_scanned_four_wire_partner_empties_the_scan_list(logger):
    _, wire = logger()
    assert wire.errors("CONF:VOLT (@113)", "CONF:TEMP FRTD,85,(@103)") == [-221]
    assert wire.ask("ROUT:SCAN?") == "#13(@)"


@pytest.mark.parametrize(
    ("lines", "expected", "within"),
    [
        (["CONF:TEMP TC,K,(@101)", "TEMP:TRAN:TC:RJUN:TYPE INT,(@101)"], 100, 0.03),
        (["CONF:TEMP TC,K,(@101)"], 77.8, 0.1),
        (["CONF:TEMP TC,J,(@101)", "TEMP:TRAN:TC:RJUN:TYPE INT,(@101)"], 83.0, 0.1),
        (["CONF:TEMP TC,T,(@102)", "TEMP:TRAN:TC:RJUN 20,(@102)"], 100, 0.03),
        (["CONF:VOLT (@102)"], 4.279e-3 - 0.790e-3, 2e-6),
        (["CONF:TEMP FRTD,85,(@103)", "UNIT:TEMP K,(@103)"], 373.15, 0.03),
        (["CONF:TEMP RTD,91,(@103)"], 98.4, 0.1),
        (["CONF:TEMP RTD,85,(@103)", "TEMP:TRAN:RTD:RES 1000,(@103)"], -9.9e37, 0),
        (["CONF:FRES (@103)"], 138.506, 0.01),
        (["CONF:CURR:DC 0.1,(@121)"], 0.012, 1e-6),
        (["CONF:VOLT:DC 1,(@105)"], 9.9e37, 0),
        (["CONF:PER (@106)"], 0.004, 1e-9),
        (["CONF:DIG:BYTE (@201)"], 100, 0),
        (["CONF:RES (@107)"], 9.9e37, 0),
    ],
)
def test_it_measures_what_it_was_set_up_for(logger, lines, expected, within):
    served, wire = logger()
    assert wire.errors(*lines) == []
    assert served.visa().query_ascii_values("READ?") == [pytest.approx(expected, abs=within)]


def test_the_default_junction_can_be_internal(logger):
    _, wire = logger(default_junction="INT")
    assert wire.numbers("MEAS:TEMP? TC,K,(@101)") == [pytest.approx(100, abs=0.03)]


def test_an_external_junction_is_read_from_the_first_channel(logger):
    _, wire = logger(sensors={101: Sensor("t_ref", "box", "rtd"), 102: SENSORS[102]})
    external = ("CONF:TEMP TC,T,(@102)", "TEMP:TRAN:TC:RJUN:TYPE EXT,(@102)")
    assert wire.errors(*external) == [-221]
    assert wire.numbers("CONF:TEMP FRTD,85,(@101)", *external, "READ?") == [
        pytest.approx(100, abs=0.03)
    ]


def test_resolution_follows_the_range(logger):
    _, wire = logger()
    volts = wire.numbers("CONF:VOLT 100,(@105)", "TRIG:COUN 50", "READ?")
    assert len(set(volts)) > 1
    assert all(v / 3e-4 == pytest.approx(round(v / 3e-4), abs=1e-3) for v in volts)


def test_an_open_thermocouple_is_junk_until_the_check_is_on(logger):
    served, wire = logger()
    served.rig.inject(Fault(0, None, "t_card", "open"))
    junk = wire.numbers("CONF:TEMP TC,K,(@101)", "TRIG:COUN 50", "READ?")
    assert -9.9e37 in junk
    assert len({value for value in junk if -200 < value < 1372}) > 25
    assert wire.ask("TEMP:TRAN:TC:CHEC ON,(@101)", "TRIG:COUN 1", "READ?") == "+9.90000000E+37"


def test_reading_fields(logger):
    served, wire = logger(signs_readings=False)
    served.rig.advance_to(90.5)
    wire.send("CONF:TEMP FRTD,85,(@103)", "CALC:LIM:UPP 50,(@103);UPP:STAT ON,(@103)")
    relative = wire.ask("FORM:READ:UNIT ON;TIME ON;CHAN ON;ALAR ON", "READ?")
    assert re.fullmatch(r"\d\.\d{8}E\+0[12] C,000000000\.000,103,2", relative)
    absolute = wire.ask("FORM:READ:TIME:TYPE ABS", "READ?")
    assert absolute.endswith(" C,2025,02,15,06,01,30.500,103,2")
    assert wire.ask("SYST:TIME:SCAN?") == "2025,02,15,06,01,30.500"


@pytest.mark.parametrize(("model", "points"), [("34970A", "+0"), ("34972A", "+1")])
def test_whether_read_stores(logger, model, points):
    _, wire = logger(model)
    assert wire.ask("MEAS:VOLT? (@105);:DATA:POIN?").endswith(";" + points)


def test_timer_scans_see_the_model_at_their_own_time(logger):
    served, wire = logger()
    wire.send("CONF:VOLT (@104)", "TRIG:SOUR TIM;TIM 2.5;COUN INF", "INIT")
    served.rig.advance_to(10)
    assert wire.ask("DATA:POIN?;:STAT:OPER:COND?") == "+5;+16"
    assert wire.errors("INIT", "TRIG:TIM 1", "CONF:VOLT (@105)") == [-213, 261, 261]
    assert wire.numbers("DATA:REM? 3") == pytest.approx([0, 0.02, 0.05], abs=1e-5)
    assert re.fullmatch(r"#231\+\d\.\d{8}E-0\d,\+\d\.\d{8}E-0\d", wire.ask("ABOR", "R? 9"))


def test_fetch_waits_for_the_scan_to_end_and_erases_nothing(logger):
    served, wire = logger()
    wire.send("CONF:VOLT (@104)", "TRIG:SOUR TIM;TIM 10;COUN 3", "INIT", "FETC?", "DATA:POIN?")
    served.rig.advance_to(19)
    assert served.rig.withholding("device")
    served.rig.advance_to(20)
    assert (wire.line().count(","), wire.line()) == (2, "+3")


def test_the_daq970a_can_wait_for_readings(logger):
    served, wire = logger("DAQ970A", cards=("DAQM901A", "DAQM907A"))
    wire.send("CONF:VOLT (@104)", "TRIG:SOUR TIM;COUN INF", "INIT", "DATA:REM? 4,WAIT")
    served.rig.advance_to(3)
    assert wire.line().count(",") == 3


@pytest.mark.parametrize("bit", [9, 12])
def test_overflow_overwrites_the_oldest_silently(logger, bit):
    _, wire = logger(cards=("34908A",) * 3, sensors={}, overflow_bit=bit)
    wire.send("CONF:VOLT (@101:340)", "TRIG:COUN 417", "FORM:READ:CHAN ON", "INIT")
    assert wire.ask("DATA:POIN?") == "+50000"
    assert wire.ask("R? 1").endswith(",201")
    assert wire.ask("R?;:STAT:QUES:COND?").endswith(f";+{2**bit}")
    assert wire.errors() == []


@pytest.mark.parametrize(
    ("model", "recall", "keeps", "expected"),
    [
        ("34970A", "OFF", True, "+0;+0;0"),
        ("34970A", "ON", False, "+2;+1;0"),
        ("34970A", "ON", True, "+4;+1;0"),
        ("DAQ970A", "ON", True, "+0;+1;0"),
    ],
)
def test_power_cut(logger, model, recall, keeps, expected):
    served, wire = logger(model, keeps_readings=keeps)
    wire.send(f"MEM:STAT:REC:AUTO {recall}", "CONF:VOLT (@105)", "FORM:READ:CHAN ON")
    wire.send("TRIG:SOUR TIM;TIM 10;COUN INF", "INIT")
    served.rig.inject(Fault(15, 30, "device", "reboot"))
    served.rig.advance_to(55)
    assert served.wire().ask("DATA:POIN?;:ROUT:SCAN:SIZE?;:FORM:READ:CHAN?") == expected


def test_totalizer(logger):
    served, wire = logger()
    served.rig.advance_to(10)
    assert wire.numbers("CONF:TOT RRES,(@203)", "READ?") == [25]
    served.rig.advance_to(14)
    assert wire.numbers("READ?") == [10]
    served.model.set(v=2**26 + 3)
    served.rig.advance_to(15)
    assert wire.numbers("READ?") == [3]


def test_outputs_drive_the_model_until_a_reset(logger):
    served, wire = logger(drives={204: Drive("heater", 10), 202: Drive("valves")})
    assert wire.errors("SOUR:VOLT 2.5004,(@204)", "SOUR:DIG:DATA:WORD 513,(@201)") == []
    assert served.model.commands == {"heater": 25, "valves": 2}
    assert wire.errors("ROUT:SCAN (@201)", "SOUR:DIG:DATA 1,(@201)", "*RST") == [-221]
    assert served.model.commands == {"heater": 0, "valves": 0}

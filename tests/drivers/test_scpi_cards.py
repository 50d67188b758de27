import pytest
from pyvisa import rname

from thermorig.drivers.scpi.cards import check_address, check_cards, check_measurements
from thermorig.drivers.scpi.measurements import Measurement

KEYSIGHT = ("34970A", ["34901A", "", "34908A"])
HP = ("HP75000", ["E1347A", "E1345A"])


def test_cards():
    assert check_cards(*KEYSIGHT) == check_cards(*HP) == []
    assert check_cards("DAQ970A", ["DAQM901A", "34901A"]) == []
    assert "did you mean '34901A'" in check_cards("34972A", ["34901"])[0]
    assert "3 slots" in check_cards("34970A", ["34901A"] * 4)[0]
    assert "did you mean 'HP75000'" in check_cards("hp 75000", [])[0]


@pytest.mark.parametrize(
    ("logger", "measurement", "problem"),
    [
        (KEYSIGHT, Measurement(1, "voltage"), "the slot, then two digits"),
        (KEYSIGHT, Measurement(201, "voltage"), "no card"),
        (KEYSIGHT, Measurement(401, "voltage"), "no card"),
        (KEYSIGHT, Measurement(100, "voltage"), "use 101 to 120"),
        (KEYSIGHT, Measurement(121, "voltage"), "can't measure voltage at"),
        (KEYSIGHT, Measurement(101, "current"), "use 121 to 122"),
        (KEYSIGHT, Measurement(101, "count"), "use the 34907A"),
        (KEYSIGHT, Measurement(111, "rtd"), "second half"),
        (KEYSIGHT, Measurement(301, "rtd"), "no 4-wire"),
        (KEYSIGHT, Measurement(101, "rtd", wires=3), "2 or 4"),
        (KEYSIGHT, Measurement(101, "thermocouple", letter="Q"), "type 'Q'"),
        (KEYSIGHT, Measurement(101, "thermocouple", junction_c=81), "-20 to 80"),
        (KEYSIGHT, Measurement(121, "current", largest=20), "up to 1 A"),
        (HP, Measurement(116, "voltage"), "use 100 to 115"),
        (HP, Measurement(200, "thermocouple"), "use the E1347A"),
        (HP, Measurement(100, "thermocouple", junction_c=20), "convert on the host"),
        (HP, Measurement(100, "rtd", r0_ohm=1000), "read its resistance"),
        (HP, Measurement(100, "current"), "shunt"),
    ],
)
def test_problems_come_with_a_fix(logger, measurement, problem):
    ((index, message),) = check_measurements(*logger, [Measurement(105, "voltage"), measurement])
    assert index == 1
    assert problem in message


@pytest.mark.parametrize(("logger", "partner"), [(KEYSIGHT, 111), (HP, 109)])
def test_four_wires_take_a_partner(logger, partner):
    neighbour = Measurement(partner, "voltage")
    assert check_measurements(*logger, [Measurement(101, "rtd", wires=2), neighbour]) == []
    ((_, message),) = check_measurements(*logger, [Measurement(101, "rtd"), neighbour])
    assert f"terminal {partner}, which is in use" in message


@pytest.mark.parametrize(
    "text",
    [
        "TCPIP::127.0.0.1::5025::SOCKET",
        "TCPIP0::logger.example::inst0::INSTR",
        "TCPIP::gateway::gpib0,9,3::INSTR",
        "TCPIP::logger::INSTR",
        "GPIB0::9::3::INSTR",
        "ASRL3::INSTR",
        "ASRL/dev/ttyUSB0::INSTR",
        "USB0::0x0957::0x2007::MY49018071::INSTR",
    ],
)
def test_visa_addresses(text):
    check_address(text)
    rname.parse_resource_name(text)


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("", "TCPIP::HOST"),
        ("logger:5025", "TCPIP::logger::5025::SOCKET"),
        ("tcp://logger:5025", "TCPIP::logger::5025::SOCKET"),
        ("TCPIP::logger::5025::INSTR", "TCPIP::logger::5025::SOCKET"),
        ("TCPIP::logger::SOCKET", "TCPIP::HOST"),
        ("TCPIP::logger::99999::SOCKET", "TCPIP::HOST"),
        ("COM3", "ASRL3::INSTR"),
        ("/dev/ttyUSB0", "ASRL/dev/ttyUSB0::INSTR"),
        ("GPIB0::31::INSTR", "GPIB0::9"),
    ],
)
def test_other_addresses_come_with_a_fix(text, fix):
    with pytest.raises(ValueError, match=f"write .*{fix}"):
        check_address(text)

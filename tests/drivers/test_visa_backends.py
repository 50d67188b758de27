"""GPIB, USB, VXI-11 and serial settings, through pyvisa-sim. Nothing leaves the process."""

import json
from contextlib import closing

import pytest
import pyvisa
from drivers_support.mixed_bench import write_bench
from drivers_support.peers import patient
from pyvisa.constants import ControlFlow, Parity, StopBits

from thermorig.control.commissioning import survey
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.clock import WallClock
from thermorig.drivers.errors import LinkError
from thermorig.drivers.scpi.link import ScpiLink

ADDRESSES = {
    "GPIB0::9::INSTR": 1,
    "GPIB0::9::3::INSTR": 2,
    "USB0::0x2A8D::0x5101::MY1::INSTR": 3,
    "TCPIP::127.0.0.1::INSTR": 4,
    "ASRL3::INSTR": 5,
}


@pytest.fixture(scope="module")
def backend(tmp_path_factory):
    ends = {f"{bus} INSTR": {"q": "\n", "r": "\n"} for bus in ("GPIB", "USB", "TCPIP", "ASRL")}
    common = {"*IDN?": "Acme,Meter,0,1", "*ESR?": "0", "SYST:ERR?": '0,"No error"'}
    devices = {
        address: {
            "eom": ends,
            "dialogues": [{"q": q, "r": r} for q, r in (common | {"MEAS?": str(value)}).items()],
        }
        for address, value in ADDRESSES.items()
    }
    resources = {address: {"device": address} for address in ADDRESSES}
    path = tmp_path_factory.mktemp("visa") / "meters.yaml"
    described = {"spec": "1.0", "devices": devices, "resources": resources}
    path.write_text(json.dumps(described), encoding="utf-8")
    return f"{path}@sim"


@pytest.fixture(autouse=True)
def no_discovery(monkeypatch):
    monkeypatch.delattr(pyvisa.ResourceManager, "list_resources")


@pytest.mark.parametrize("address", list(ADDRESSES)[:4])
def test_the_address_reaches_the_chosen_backend(tmp_path, backend, address):
    text = f"""
    instruments.meter = {{ driver = "scpi", address = "{address}", backend = '{backend}' }}
    channel = [{{ name = "v", instrument = "meter", query = "MEAS?", sensor = "voltage" }}]
    """
    found = survey(load_bench(write_bench(tmp_path, text)), {"meter": address}, WallClock())
    assert (found.visits["meter"].error, found.readings["v"].value) == ("", ADDRESSES[address])


def test_serial_settings_reach_the_port(backend):
    """A pseudo-terminal has no parity, so this is seen at the VISA resource."""
    address = "ASRL3::INSTR?baud=4800&parity=e&bits=7&stop=2&flow=dtrdsr"
    with closing(ScpiLink(address, patient, backend=backend)) as link:
        link.open()
        port = link._transport._resource
        settings = (port.baud_rate, port.parity, port.data_bits, port.stop_bits, port.flow_control)
        assert settings == (4800, Parity.even, 7, StopBits.two, ControlFlow.dtr_dsr)


def test_a_missing_vendor_library(monkeypatch):
    def manager(backend):
        raise OSError("Could not open VISA library:\n")

    monkeypatch.setattr(pyvisa, "ResourceManager", manager)
    with pytest.raises(LinkError, match=r'"@ivi" can\'t be loaded.*Install a vendor'):
        ScpiLink("GPIB0::9::INSTR", patient, backend="@ivi").open()


@pytest.mark.parametrize(
    ("address", "package"), [("GPIB0::9::INSTR", "gpib-ctypes"), ("USB0::1::2::3::INSTR", "pyusb")]
)
def test_a_missing_bus_library(monkeypatch, address, package):
    def open_resource(*_, **__):  # as pyvisa-py words it
        raise ValueError("Please install a library to use this resource type.")

    monkeypatch.setattr(pyvisa.ResourceManager, "open_resource", open_resource)
    with pytest.raises(LinkError, match=f"pip install {package}"):
        ScpiLink(address, patient).open()

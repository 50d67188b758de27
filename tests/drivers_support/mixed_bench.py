"""A bench on a SCPI supply, a SCPI bath and an OPC UA PLC, and a plug-in as pip leaves one."""

FILM_AREA_M2 = 0.324
MIXED = """
scan_period = "10 s"
sim = { model = "pcm-store", ambient_temperature = 30, bath_ramp = 1000 }

[instruments.supply]
driver = "scpi"
address = "TCPIP::127.0.0.1::5025::SOCKET"
backend = "@ivi"
identity = "PS300"
setup = ["SYST:REM", "SYST:PASS:CEN 4711"]

[instruments.bath]
driver = "scpi"
address = "ASRL9::INSTR?baud=2400"

[instruments.plc]
driver = "opcua"
address = "opc.tcp://127.0.0.1:4840"
user = "lab"
password = "$THERMORIG_TEST_PLC"

[[channel]]
name = "power"
instrument = "supply"
query = "MEAS:POW?"
sensor = "number"
unit = "W"
sim_signal = "film_power"

[[channel]]
name = "t_{bath,room}"
instrument = "bath"
query = "MEAS:ALL?"
sensor = "pt100"
sim_signal = ["t_bath", "t_ambient_1"]

[[channel]]
name = "t_ambient_{2,3}"
instrument = "plc"
node = ['ns=3;s="Rig"."T[2]"', "nsu=urn:rig;i=7"]
sensor = "pt100"

[[channel]]
name = "flow"
instrument = "plc"
node = "ns=3;s=Flow"
sensor = "number"
unit = "m³/h"

[parameters]
heating = { default = 0, min = 0, max = 300, unit = "W/m²" }
setpoint = { default = 25, min = 5, max = 80, unit = "°C", instrument = "bath", command = "SOUR:SPO {value:.2f}", query = "SOUR:SPO?", sim_command = "bath" }
blower = { default = 50, min = 0, max = 100, unit = "%", instrument = "plc", node = "ns=3;s=Fan", sim_command = "fan" }

[outputs]
film = { instrument = "supply", command = "POW {value:.1f}", query = "POW?", value = "heating", unit = "W/m²", span = [0, 300], safe = 0 }
"""  # noqa: E501

PLUGIN = '''
import json
from pathlib import Path


class Box:
    """Its "hardware" is a JSON file."""

    def __init__(self, address, options, timeout_s):
        if options.get("key") != "sesame":
            raise ValueError("the option `key` is wrong.")
        self.path = Path(address)

    def open(self):
        return f"Box with {len(json.loads(self.path.read_text()))} points"

    def read(self, points):
        return json.loads(self.path.read_text())

    def write(self, point, value):
        self.path.write_text(json.dumps(self.read([]) | {point: value}))

    def close(self):
        pass
'''


def install_plugin(folder):
    (folder / "acme_box.py").write_text(PLUGIN, encoding="utf-8")
    (info := folder / "acme_box-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(
        "Metadata-Version: 2.1\nName: acme-box\nVersion: 1.0\n", encoding="utf-8"
    )
    (info / "entry_points.txt").write_text(
        "[thermorig.drivers]\nbox = acme_box:Box\nbroken = acme_absent:Box\n", encoding="utf-8"
    )


def write_bench(folder, text, *replacements):
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    (path := folder / "bench.toml").write_text(text, encoding="utf-8")
    return path

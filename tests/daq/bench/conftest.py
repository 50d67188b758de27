import pytest

from thermorig.daq.bench.library import find_bench
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.errors import InputError

COUPLER = """\
scan_period = "5 s"

[instruments.io]
driver = "NA-9189"
address = "tcp://127.0.0.1:5020"
modules = ["ST-3704", "ST-3424", "ST-2328", "ST-4424", "ST-3808", "ST-1218"]

[[channel]]
name = "t_{plate,air}"
instrument = "io"
module = 1
terminal = 0
sensor = "pt100"

[[channel]]
name = "flow"
instrument = "io"
module = 2
terminal = 1
sensor = "voltage"
signal = [0, 5]
span = [0, 20]
unit = "m³/h"

[[channel]]
name = "t_film"
instrument = "io"
module = 5
terminal = 2
sensor = "thermocouple"

[[channel]]
name = "lid_shut"
instrument = "io"
module = 6
terminal = 3
sensor = "digital"

[parameters]
setpoint = { default = 30, min = 10, max = 60, unit = "°C" }
run_on = { default = "1 min", min = "0 s", max = "1 h" }
season = { default = "winter", choices = ["winter", "summer"] }

[constants]
area = "0.25 m²"
rated = "500 W"

[logic]
too_hot = "t_film > 80"

[actuators.heater]
min = 0
max = 100
unit = "%"
safe = 0
interlocks = [{ when = "too_hot", then = 0 }]
rules = [{ when = "lid_shut", then = "pid(setpoint, t_plate, 10)" }]

[actuators.fan]
states = ["off", "on"]
safe = "on"
rules = [{ then = "'on' if season == 'summer' else 'off'" }]

[actuators.valve]
states = ["shut", "half", "open"]
safe = "shut"
rules = [{ when = "flow > 0", then = "flow" }, { then = "open" }]

[outputs]
heater = { instrument = "io", module = 4, terminal = 0, span = [0, 100] }
fan = { instrument = "io", module = 3, terminal = 0 }
lamp = {instrument = "io", module = 3, terminal = 1, safe = false, value = "tof(lid_shut, run_on)"}
damper = { instrument = "io", module = 3, terminal = 2, safe = false, value = "fan" }

[derived]
density = { value = "rated / area", unit = "W/m²" }
rise = { value = "t_plate - t_air", unit = "K" }
"""

OWN_PROGRAM = """\
[instruments.plc]
driver = "modbus"
address = "tcp://127.0.0.1:5020"

[[channel]]
name = "t_{in,out}"
instrument = "plc"
input_register = 10
format = "float32"
word_order = "little"
sensor = "pt100"

[[channel]]
name = "pump_on"
instrument = "plc"
coil = 0
sensor = "digital"

[parameters]
enable = { default = false, instrument = "plc", coil = 1 }

[parameters.setpoint]
default = 20
min = 5
max = 90
unit = "°C"
instrument = "plc"
holding_register = 0
scale = 0.1
"""

KEYSIGHT = """\
[instruments.daq]
driver = "34970A"
address = "ASRL3::INSTR"
cards = ["34901A", "34907A"]

[[channel]]
name = "t_{01..04}"
instrument = "daq"
terminal = 101
sensor = "thermocouple"
type = "T"

[[channel]]
name = "t_ref"
instrument = "daq"
terminal = 105
sensor = "pt100"

[[channel]]
name = "t_far"
instrument = "daq"
terminal = 106
sensor = "thermocouple"
type = "K"
cold_junction = "t_ref"

[[channel]]
name = "dp"
instrument = "daq"
terminal = 107
sensor = "current"
shunt = 250
span = [0, 100]
unit = "Pa"

[[channel]]
name = "water"
instrument = "daq"
terminal = 203
sensor = "pulse"
polynomial = [0, 0.6]
unit = "L/min"
"""


@pytest.fixture(scope="session")
def texts():
    wall = find_bench("solar-wall").read_text(encoding="utf-8")
    return {"wall": wall, "coupler": COUPLER, "plc": OWN_PROGRAM, "keysight": KEYSIGHT}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bench.toml"


@pytest.fixture
def load(texts, path):
    """Load a sample bench after (old, new) edits, each made at its first match."""

    def load(sample, *edits, extra=""):
        text = texts[sample]
        for old, new in edits:
            assert old in text
            text = text.replace(old, new, 1)
        path.write_text(text + extra, encoding="utf-8")
        return load_bench(path)

    return load


@pytest.fixture
def problems(load):
    def problems(*arguments, **options):
        with pytest.raises(InputError) as refusal:
            load(*arguments, **options)
        return refusal.value.problems

    return problems

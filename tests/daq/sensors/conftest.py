import numpy as np
import pytest

from thermorig.daq.bench.loader import load_bench
from thermorig.daq.quality import LABELS
from thermorig.daq.sensors.converter import Converter

INSTRUMENTS = """
[instruments]
daq = { driver = "34970A", address = "ASRL1::INSTR", cards = ["34901A", "34907A"] }
plc = { driver = "modbus", address = "tcp://127.0.0.1" }
io.driver = "NA-9189"
io.address = "tcp://127.0.0.1:503"
io.modules = ["ST-3424", "ST-3214", "ST-3704"]
"""


class Sensors:
    """Each call is a scan. It gives each sensor's value, or why it has none."""

    def __init__(self, bench):
        self.channels = bench.channels
        self.converter = Converter({name: c.conversion for name, c in bench.channels.items()})
        self.now_s = 0.0

    def __call__(self, *raw, after_s=10.0, reason=0):
        self.now_s += after_s
        reasons = np.full(len(raw), reason, dtype=np.uint8)
        values, quality = self.converter.convert(np.array(raw, dtype=float), reasons, self.now_s)
        assert (np.isnan(values) == (quality != 0)).all()
        told = [LABELS[q] if q else v for v, q in zip(values.tolist(), quality, strict=True)]
        return told if len(told) > 1 else told[0]


@pytest.fixture
def sensors(tmp_path):
    """From the keys of [[channel]] entries, which are named s0, s1…"""

    def make(*entries):
        def instrument(keys):
            return "io" if "module" in keys else "plc" if "register" in keys else "daq"

        rows = [
            f"{{name='s{n}', instrument='{instrument(e)}', {e}}}" for n, e in enumerate(entries)
        ]
        path = tmp_path / "bench.toml"
        path.write_text(f"channel = [{', '.join(rows)}]{INSTRUMENTS}", encoding="utf-8")
        return Sensors(load_bench(path))

    return make

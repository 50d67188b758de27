"""Runs an exported program: in this process beside our evaluator, or in another behind Modbus."""

import json
import math
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from plc.soft_plc.interpreter import Plc
from plc.soft_plc.parsing import parse

from thermorig.control.register_map import UNKNOWN, RegisterMap, widest_range
from thermorig.control.structured_text.export import program_files
from thermorig.control.structured_text.scope import TABLES
from thermorig.daq.expressions.program import Program
from thermorig.drivers.modbus.points import decode, encode


def parsed(bench, cache):
    files = program_files(bench)
    # The library a unit at a time, since benches share most of it.
    library = re.findall(r"(?ms).*?^END_FUNCTION\w*$", files["library.st"])
    assert "".join(library) == files["library.st"].rstrip()
    texts = [files["io.st"], *library, files["program.st"]]
    return [unit for text in texts for unit in parse(text, cache)]


class Panel:
    """The interpreter's Modbus tables, by the names of the register map."""

    def __init__(self, bench, units):
        self.plc, self.map = Plc(units), RegisterMap(bench)
        self.points = dict(self.map.listing(bench))
        self.plc.cycle()

    def __getitem__(self, name):
        point = self.points.get(name, name)
        table = self.plc.globals[TABLES[point.table].upper()]
        value = decode(point, table[point.address : point.address + point.size])
        return math.nan if name in self.map.readouts and value == UNKNOWN else value

    def __setitem__(self, name, value):
        point = self.points[name]
        table = self.plc.globals[TABLES[point.table].upper()]
        table[point.address : point.address + point.size] = encode(point, value)

    def force(self, **values):
        self["map.forcing"] = 1
        for name, value in values.items():
            self[f"{name}.forced"], self[f"{name}.forced_value"] = 1, value

    def run(self, cycles=1, *, alive=True):
        for _ in range(cycles):
            if alive:
                self["map.heartbeat"] = self["map.heartbeat"] % 0xFFFF + 1
            self.plc.cycle()


def compare_on_random_history(bench, units, random, cycles, reading, calm, broken):
    """Every readout and output, at every cycle. Returns the values that each of them took.

    An input changes about every `calm` cycles, and the share `broken` of its values are unknown.
    """
    panel, values = Panel(bench, units), bench.initial_values()
    ours, slots = Program(bench.logic, bench.symbols, values), bench.symbols
    for name in panel.map.inputs:  # as the first cycle saw them
        values[slots[name].slot] = panel.plc.variables.get(name.upper(), 0.0) * 1.0
        if not panel.plc.variables.get(f"{name}_ok".upper(), True):
            values[slots[name].slot] = math.nan
    ours.cycle(1.0)
    seen = {name: set() for name in (*panel.map.readouts, *bench.outputs)}
    for cycle in range(cycles):
        for name in panel.map.inputs:
            if cycle == 0 or random.random() < 1 / calm:
                value = math.nan if random.random() < broken else reading(name)
                panel.force(**{name: value})
                low, high = bench.channels[name].conversion.valid
                values[slots[name].slot] = value if low <= value <= high else math.nan
        for name in panel.map.settings:
            if random.random() < (1 if bench.variables[name].kind == "mode" else 0.3) / calm:
                panel[name] = values[slots[name].slot] = _setting(bench, name, random)
        panel.run()
        ours.cycle(1.0)
        for name, taken in seen.items():
            got, expected, count = panel[name], values[slots[name].slot], 0.0
            if name not in panel.map.readouts:
                wire = bench.outputs[name].wire
                got = got * wire.scale + wire.offset
                count = abs(wire.scale) * 0.501 * (wire.place.format != "float32")
            is_close = math.isclose(got, expected, rel_tol=1e-5, abs_tol=1e-5 + count)
            assert is_close or (got != got and expected != expected), (cycle, name, got, expected)
            taken.add(None if got != got else got)
    return seen


def _setting(bench, name, random):
    low, high = widest_range(bench.parameters, name)
    variable = bench.variables[name]
    if variable.kind == "mode" and "." not in name:
        return float(random.random() < 0.12)
    if variable.unit == "s":
        high = min(high, low + 12)
    steps = 1 if variable.is_condition or variable.choices else 4
    return random.randint(math.ceil(low * steps), math.floor(high * steps)) / steps


@contextmanager
def soft_plc(folder, units, speed=None, terminals=None):
    """Its address. Without a speed, it runs a cycle for each heartbeat."""
    setup = {"units": units, "speed": speed, "heartbeat": 1000, "terminals": terminals or {}}
    setup["jitter_ms"] = 8
    (path := folder / "soft-plc.json").write_text(json.dumps(setup), encoding="utf-8")
    command = [sys.executable, "-m", "soft_plc.server", str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parent) as process:
        try:
            yield f"tcp://127.0.0.1:{int(process.stdout.readline())}"
        finally:
            process.kill()

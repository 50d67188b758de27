"""The exported text, parsed by blark and interpreted, against our evaluator."""

import os
from random import Random

import pytest
from plc.plc_support import compare_on_random_history, parsed, soft_plc
from plc.random_logic import HEAD, random_logic
from plc.soft_plc.interpreter import CompileError, Plc
from plc.soft_plc.parsing import parse
from rig_support import last_json, thermorig

from thermorig.daq.bench.loader import load_bench
from thermorig.daq.expressions.blocks import BLOCKS
from thermorig.daq.expressions.functions import FUNCTIONS

# Each takes blark some seconds. For a longer search, raise it.
RANDOM_PROGRAMS = int(os.environ.get("THERMORIG_TEST_PLC_PROGRAMS", "1"))

EVERY_FUNCTION = """
[logic]
roots = "sqrt(x_1) + log(x_2) + log10(x_2) + exp(x_1) + std(x_1, x_2, 1)"
angles = "sin(x_1) + cos(x_1) + tan(x_1) + atan(x_2) + asin(x_1) + acos(x_2)"
ratio = "x_1 / x_2 + x_1 % x_2"
power = "x_1 ** x_2"
groups = "std('x_*') + mean('x_*') + min('x_*') + max(abs('x_*')) + sum(bad('x_*'))"
total = "previous(total) + clip(x_1, -1, p) + cycles(d) - on_time(d)"
sure = "ton(on, 2) + 2 * tof(on, k) + 4 * tp(on, 3) + 8 * r_trig(on)"
latches = "sr(on, p > 0) + 2 * rs(on, p > 0)"
off = "tof(d, delay)"
edge = "r_trig(d)"
band = "hysteresis(x_1, x_2, 1)"

[actuators.valve]
states = ["shut", "half open", "open"]
safe = "shut"
rules = [{ when = "d", then = "'open' if on else 'half open'" }, { then = "x_1" }]

[actuators.heater]
min = 0
max = 2
safe = 0.5
interlocks = [{ when = "valve == 'open'", then = 0 }]
rules = [{ when = "mode != 'c'", then = "x_1 * p" }]

[outputs]
valve = { instrument = "plc", holding_register = 0, format = "uint16" }
heater = { instrument = "plc", holding_register = 1, span = [0, 2], counts = [-100, 4095] }
level = { instrument = "plc", holding_register = 2, format = "float32", value = "x_2", safe = 1 }
"""


def compare(folder, cache, text, seed):
    (folder / "bench.toml").write_text(HEAD + text, encoding="utf-8")
    bench, random = load_bench(folder), Random(seed)

    def reading(name):
        return float(random.randint(0, 1)) if name == "d" else random.randint(-8, 12) / 4

    return compare_on_random_history(bench, parsed(bench, cache), random, 2000, reading, 3, 0.12)


def test_the_wall_decides_as_our_evaluator_does(wall, wall_units):
    random = Random(1)
    spans = {"plc_t_wall": (50, 98), "daylight": (0, 4), "plc_irradiance": (0, 600)}

    def reading(name):
        if wall.variables[name].is_condition:
            return float(random.random() < (0.9 if name == "bypass_is_closed" else 0.15))
        low, high = spans.get(name, (5, 25))
        return 999.0 if random.random() < 0.02 else random.randint(4 * low, 4 * high) / 4

    seen = compare_on_random_history(wall, wall_units, random, 6000, reading, 40, 0.03)
    for actuator in wall.actuators.values():
        assert seen[actuator.reason] == set(range(len(actuator.reasons))), actuator.name


def test_every_function_and_kind_of_actuator(tmp_path, parse_cache, wall):
    in_plc = [name for name, each in (BLOCKS | FUNCTIONS).items() if each.in_plc]
    assert [name for name in in_plc if f"{name}(" not in EVERY_FUNCTION + wall.text] == []
    seen = compare(tmp_path, parse_cache, EVERY_FUNCTION, 2)
    assert all(len(values) > 1 for values in seen.values())
    assert all(None in seen[name] for name in ("roots", "angles", "ratio", "power", "off", "band"))


def test_hil_takes_analogue_values_and_a_bench_with_no_model(tmp_path, parse_cache):
    (tmp_path / "bench.toml").write_text(HEAD + EVERY_FUNCTION, encoding="utf-8")
    steps = [("0.3", "0.7", "false"), ("-1.1", '"broken"', "true"), ("2", "0.45", "false")]
    (scenario := tmp_path / "steps.toml").write_text(
        "".join(
            f'[[step]]\nfor = "8 s"\ninputs = {{ x_1 = {x}, x_2 = {y}, d = {d} }}\n'
            for x, y, d in steps
        ),
        encoding="utf-8",
    )
    with soft_plc(tmp_path, parsed(load_bench(tmp_path), parse_cache)) as address:
        flags = (f"--address=plc={address}", "--speed=max", "--yes", "--json")
        done = thermorig("hil", tmp_path, scenario, *flags)
    assert (done.returncode, last_json(done.stdout)["notes"]) == (0, []), done.stdout


@pytest.mark.parametrize("seed", range(RANDOM_PROGRAMS))
def test_random_logic(tmp_path, parse_cache, seed):
    seen = compare(tmp_path, parse_cache, "[logic]\n" + random_logic(Random(seed), 12), seed)
    assert sum(len(values) > 1 for values in seen.values()) >= 6


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("x := y;", "y is not declared"),
        ("x := 1;", "type mismatch"),
        ("x := x + n;", "type mismatch"),
        ("IF x THEN n := 1; END_IF;", "type mismatch"),
        ("n := 70000;", "is no UINT"),
        ("x := FLOOR(x);", "FLOOR is not declared"),
        ("t(CLK := TRUE);", "has no input"),
    ],
)
def test_the_interpreter_refuses_what_a_compiler_would(parse_cache, body, complaint):
    text = f"PROGRAM p VAR x : REAL; n : UINT; t : TON; END_VAR {body} END_PROGRAM"
    with pytest.raises(CompileError, match=complaint):
        Plc(parse(text, parse_cache))


def test_the_interpreters_real_has_32_bits(parse_cache):
    plc = Plc(
        parse("PROGRAM p VAR x : REAL; END_VAR x := 16777216.0 + 1.0; END_PROGRAM", parse_cache)
    )
    plc.cycle()
    assert plc.variables["X"] == 2**24

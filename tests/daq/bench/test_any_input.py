"""Whatever the file holds, it loads or is refused with an InputError, and soon."""

import copy
import json
import random
import tomllib

import pytest

from thermorig.daq.bench import schema
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.errors import InputError
from thermorig.daq.expressions.program import Program

ODD = [
    0, 1, -1, 2, 7, 65536, 2**62, -(2**62), 10**400, 0.5, 1e308, -1e308, 5e-324, float("nan"),
    float("inf"), True, False, "", " ", "x", "é", "1e999", "9**9**9", "{", "a.b", "t_{1..3}", "5 K",
    "2 h", "°C", "dB", "1..99999", "host", "float32", "current", "pulse", "digital", "modbus", [],
    [[]], [0], [0, 0], [1, 0], [0, 1], [0, 5e-324], [-1e308, 1e308], ["a"], ["a", "b"], [1, "a"],
    [{}], {}, {"a": {"b": 1}},
]  # fmt: skip
TABLES = [each for each in vars(schema).values() if hasattr(each, "model_fields")]
KEYS = sorted({key for table in TABLES for key in table.model_fields} | {"", "a.b", "a b", "hour"})


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def spots(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from spots(value[key])


def mutated(original, rng):
    data = copy.deepcopy(original)
    for _ in range(rng.choice([1, 1, 2, 3])):
        everywhere = list(spots(data)) or [(data, "title")]
        parent, key = rng.choice(everywhere)
        other, other_key = rng.choice(everywhere)
        value = copy.deepcopy(rng.choice(ODD) if rng.random() < 0.7 else other[other_key])
        action = rng.random()
        if action < 0.15:
            del parent[key]
        elif action < 0.55 or isinstance(parent, list):
            parent[key] = value
        else:
            parent[rng.choice(KEYS)] = parent.pop(key) if action < 0.65 else value
    return "\n".join(f"{json.dumps(key)} = {as_toml(value)}" for key, value in data.items())


def is_accepted(path, text):
    path.write_text(text, encoding="utf-8")
    try:
        bench = load_bench(path)
    except InputError as error:
        problems = error.problems
    else:
        for reading in (float("nan"), 1.0):
            values = bench.initial_values()
            values[: len(bench.channels)] = [reading] * len(bench.channels)
            Program(bench.statements, bench.symbols, values).cycle(1.0)
            assert all(values[bench.variables[name].slot] > -1e309 for name in bench.outputs)
        assert len(bench.channels) == sum(v.kind == "measured" for v in bench.variables.values())
        return True
    assert problems
    assert all(problem.startswith(f"{path}:") for problem in problems)
    return False


@pytest.mark.parametrize(
    ("sample", "rounds"), [("wall", 30), ("coupler", 200), ("plc", 200), ("keysight", 200)]
)
def test_mutated_keys_and_values(texts, path, sample, rounds):
    rng, original = random.Random(1), tomllib.loads(texts[sample])
    outcomes = {is_accepted(path, mutated(original, rng)) for _ in range(rounds)}
    assert False in outcomes


def test_mutated_text(texts, path):
    rng, text, outcomes = random.Random(2), texts["coupler"], set()
    for _ in range(200):
        at = rng.randrange(len(text))
        slip = rng.choice(["", *"\"'[]{}()=,.#\n\\ 0*"])
        outcomes.add(is_accepted(path, text[:at] + slip + text[at + rng.randrange(3) :]))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("extra", "told"),
    [
        ("#" * 2_000_000, "limit of 2 MB"),
        ("x = " + "[" * 5000 + "]" * 5000, "too deeply nested"),
        ("x" + ".x" * 1200 + " = 1", "nested too deeply"),
        ("offset = 0x" + "f" * 5000, "too large"),
        ("offset = " + "9" * 5000, "too large"),
        ('[[channel]]\nname = "a{1..999999999}"', "limit of 5000"),
        ('[[channel]]\nname = "a{1..99}{1..99}{1..99}"', "limit of 5000"),
        ('[[channel]]\nname = "a{1..4999}"', "limit of 5000"),
        ('[constants]\nk = "1 ((((h^9)^9)^9)^9)^9"', "not a unit"),
        ('[constants]\nk = "1 m^9⁹⁹⁹⁹⁹⁹⁹⁹⁹"', "not a unit"),
        ("[derived]\n" + "".join(f'd{n} = "nope"\n' for n in range(500)), "stopped after 100"),
        ("[constants]\n" + "".join(f"k{n} = 1\n" for n in range(10_000)), "limit of 10000"),
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_limits(problems, extra, told):
    assert any(told in problem for problem in problems("keysight", extra=extra))


def test_the_cost_of_all_expressions_is_limited(problems, monkeypatch):
    monkeypatch.setattr("thermorig.daq.bench.statements.MOST_TERMS_IN_ALL", 100)
    extra = "[derived]\n" + "".join(f"d{n} = \"mean('t_*')\"\n" for n in range(20))
    [problem] = problems("keysight", extra=extra)
    assert "limit of 100 terms" in problem

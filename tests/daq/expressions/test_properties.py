import json
from dataclasses import asdict
from math import nan

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from thermorig.daq.errors import InputError
from thermorig.daq.expressions.blocks import BLOCKS
from thermorig.daq.expressions.functions import FUNCTIONS, GROUPS, ON_VALUES
from thermorig.daq.expressions.inlining import Inliner
from thermorig.daq.expressions.program import Statement, evaluate_columns

quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
READINGS = [nan, 0.0, 1.0, -1.0, 0.5, 20.0, -273.15, 1e200]
FORMS = [
    *(
        f"({{0}} {sign} {{1}})"
        for sign in ["+", "-", "*", "/", "%", "**", "<", "<=", ">", ">=", "==", "!="]
    ),
    *(
        f"{name}({', '.join(['{0}', '{1}', '{2}'][: function.arguments[1]])})"
        for name, function in FUNCTIONS.items()
    ),
    *(f"{name}('t_*' - y)" for name in GROUPS),
    "({0} if {1} > 0 else {2})",
    "({0} > 0 and a or not {1} > 0)",
    "bad({0})",
    "interp({0}, [-1, 0, 20], [5, 1, 2])",
]
WITH_MEMORY = [
    "ton(a, 3)", "tof(a, 3)", "tp(a, 3)", "held(a, 2)", "sr(a, b)", "rs(a, b)", "r_trig(a)",
    "hysteresis(x, 0, 1)", "cycles(a)", "on_time(a)", "pid(1, x, 2, 5, 1)", "spread(x, 2)",
    "average(x, 2)", "slope(x, 2)", "integral(x)", "integral(x, 2)", "previous(x)", "previous(a)",
]  # fmt: skip


def random_columns(rng, symbols, rows):
    return {
        name: rng.choice([0.0, 1.0, 1.0, 0.0, nan] if symbol.is_condition else READINGS, rows)
        for name, symbol in symbols.items()
    }


def by_rows(block, columns, rows):
    return [block(float(row > 0), **{n: c[row] for n, c in columns.items()}) for row in rows]


def assert_columns_agree(block, symbols, rng):
    columns = random_columns(rng, symbols, 40)
    by_slot = {symbols[name].slot: column for name, column in columns.items()}
    whole = evaluate_columns(Statement("t_max", 7, block.code), symbols, by_slot, np.arange(40.0))
    np.testing.assert_allclose(whole, by_rows(block, columns, range(40)), rtol=1e-9, atol=1e-12)


def test_each_function_agrees_on_values_and_on_columns(expression, symbols):
    for form in FORMS + WITH_MEMORY:
        for arguments in (("x", "y", "t_1"), ("-273.15", "0", "0"), ("x * y", "t_1 * t_2", "1")):
            text = form.format(*arguments)
            assert_columns_agree(expression(text), symbols, np.random.default_rng(1))


expressions = st.recursive(
    st.sampled_from(["x", "y", "t_1", "a", "0", "2", "(-0.5)"]),
    lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part, part),
    max_leaves=9,
)


@quick
@given(text=expressions, seed=st.integers(0, 99))
def test_nested_expressions_agree_on_values_and_on_columns(expression, symbols, text, seed):
    assert_columns_agree(expression(text), symbols, np.random.default_rng(seed))


@settings(quick, max_examples=20)
@given(seed=st.integers(0, 9999), cut=st.integers(1, 29))
def test_every_block_carries_on_from_json(expression, symbols, seed, cut):
    assert {text.partition("(")[0] for text in WITH_MEMORY} >= BLOCKS.keys()
    columns = random_columns(np.random.default_rng(seed), symbols, 30)
    for text in WITH_MEMORY:
        first, second = expression(text), expression(text)
        by_rows(first, columns, range(cut))
        saved = first.formula.save()
        expected = by_rows(first, columns, range(cut, 30))
        second.formula.restore(json.loads(json.dumps(saved)))
        np.testing.assert_array_equal(by_rows(second, columns, range(cut, 30)), expected, text)


@pytest.mark.parametrize("name", [name for name, kind in BLOCKS.items() if kind.at_rest])
def test_a_block_at_rest_does_what_stepping_it_would(expression, name):
    has_time = "time" in BLOCKS[name].signature
    inlined, stepped = expression(f"{name}(a{', 2' * has_time})"), BLOCKS[name]()
    rng = np.random.default_rng(1)
    for a in rng.choice([0.0, 1.0, nan], 200).repeat(rng.integers(1, 5, 200)).tolist():
        np.testing.assert_equal(inlined(1.0, a=a), stepped.step(1.0, a, *[2.0] * has_time))
        (saved,) = inlined.formula.save().values()
        np.testing.assert_equal(saved, {"kind": type(stepped).__name__, **asdict(stepped)})


@pytest.mark.parametrize("rules", [1, 3, 50, 2000])
def test_the_first_rule_that_holds_decides_unless_an_unknown_comes_first(rules):
    inliner, namespace = Inliner({}), dict(ON_VALUES)
    inliner.assign(0, f"FirstTrue({', '.join(f'v[{place + 1}]' for place in range(rules))})")
    exec("def cycle(v):\n " + "\n ".join(inliner.lines), namespace)
    none = [0.0] * (rules - 1)
    for conditions, place in [
        ([*none, 0.0], rules + 1),
        ([*none, 1.0], rules),
        ([*none, nan], 0),
        ([1.0, *[nan] * (rules - 1)], 1),
        ([nan, *[1.0] * (rules - 1)], 0),
    ]:
        namespace["cycle"](values := [nan, *conditions])
        assert values[0] == place


def test_another_kind_of_block_starts_afresh(expression):
    old, new = expression("tof(a, 9)"), expression("ton(a, 9)")
    old(a=0)
    new.formula.restore(old.formula.save())
    assert new(a=1) == 0


WORDS = [
    *"xa()[],.*-<=01'\"# ",
    "**",
    "'t_*'",
    " if ",
    " else ",
    " not ",
    "mean(",
    "ton(",
    "interp(",
]


@settings(quick, max_examples=200)
@given(words=st.lists(st.sampled_from(WORDS), max_size=9))
def test_any_text_is_refused_or_gives_a_number(expression, words):
    try:
        block = expression("".join(words))
    except InputError as error:
        problems = error.problems
    else:
        assert isinstance(block(), float)
        return
    assert all(problems)

import itertools
import math
import re
from math import isnan, nan

import pytest

from thermorig.daq.errors import InputError
from thermorig.daq.expressions.ordering import in_order


def exactly(value):
    return pytest.approx(value, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    "text", ["a and b", "a or b", "not a", "a == b", "a != b", "3 if a else 4", "b if a else true"]
)
def test_logic_is_known_just_where_every_value_of_the_unknowns_agrees(expression, text):
    for a, b in itertools.product([0, 1, nan], repeat=2):
        cases = itertools.product(*([0, 1] if isnan(v) else [v] for v in (a, b)))
        outcomes = {float(eval(text, {"a": i, "b": j, "true": 1})) for i, j in cases}
        assert expression(text)(a=a, b=b) == exactly(outcomes.pop() if len(outcomes) == 1 else nan)


@pytest.mark.parametrize(
    "text",
    [
        "x<1",
        "x<=1",
        "x>1",
        "x>=1",
        "x==1",
        "x!=1",
        "0*x",
        "x**0",
        "1**x",
        "min(x,1)",
        "max(1,x)",
        "clip(1,x,2)",
        "floor(x)",
        "interp(x,[0,1],[0,1])",
        "air_cp(x)",
        "1/0",
        "1%0",
        "sqrt(-1)",
        "log(0)",
        "(-8)**0.5",
        "exp(1000)",
        "9**9**9",
        "1e299*1e299",
        "interp(2,[0,1],[0,1])",
        "air_density(-273.15)",
        "dew_point(20,0)",
        "ice_pressure(1)",
        "only(1,false)",
        "only(1,x>0)",
        "only(x,true)",
        "saturation_pressure(201)",
        "humidity_ratio(120,100)",
    ],
)
def test_unknown(expression, text):
    assert isnan(expression(text)(x=nan))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x**2 + 7 % 4 * 2", 2),
        ("1 < x < 3", 1),
        ("1 < x < 2", 0),
        ("x +\n 1  # a remark", 3),
        ("'1h30min' / 60", 90),
        ("bad(y) and not bad(x)", 1),
        ("x if true else y", 2),
        ("mode == 'heat' and previous(mode) != 'idle'", 1),
        ("interp(x, [-2, 0, 4], [9, 10, 20])", 15),
        ("cos(pi)", -1),
        ("mean('t_*')", 15),
        ("mean('t_*', 't_1')", 15),
        ("std('t_?')", 5),
        ("min('t_[23]')", 20),
        ("max('t_1', 't_3')", 10),
        ("max(t_1, t_3)", nan),
        ("max('t_3')", nan),
        ("sum('t_*')", nan),
        ("sum('t_[12]' > 15)", 1),
        ("sum(bad('t_*'))", 1),
        ("max(abs('t_*' - mean('t_*')))", 5),
        ("max(max('t_*'), 25)", 25),
        ("max('t_m*')", 99),
    ],
)
def test_values(expression, text, value):
    given = {"x": 2, "y": nan, "t_1": 10, "t_2": 20, "t_3": nan, "t_max": 99}
    assert expression(text)(**given) == exactly(value)


def test_a_group_of_huge_values_does_not_stop_the_scan(expression):
    assert isnan(expression("std('t_*')")(t_1=1e308, t_2=1e308, t_3=1e308))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')", "x.real", "().__class__", "[x][0]", "(lambda: 1)()", "{x: 1}", "{0}",
        "[x for x in y]", "f'{x}'", "(z := 1)", "eval('1')", "v", "dt", "b0", "Finite(x)", "None",
        "abs(*x)", "ton(**x)", "b'1'", "1j", "...", "x; y", "x) + (y", "x)\nimport os\n(y", "x @ y",
        "await x", "(yield)", "x in y", "x is y", "~x", "x\0", "'\ud800'", "'\\d'", "1if x",
        "interp(x, '12', '34')", "interp(x, [0, y], [0, 1])", "previous(pi)", "previous(x + 1)",
    ],
    ids=ascii,
)  # fmt: skip
def test_nothing_outside_the_language_is_accepted(expression, text):
    with pytest.raises(InputError):
        expression(text)


def test_no_word_of_the_users_reaches_the_translation(expression):
    source = expression("mean('t_*') if mode == 'heat' else ton(a, '2 min') # x").code.source
    words = set(re.findall(r"[A-Za-z_]+", source))
    assert words == {"Finite", "If", "Eq", "group_mean", "v", "step", "dt"}


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("", "is empty"),
        ("a && b", "Write 'and'"),
        ("a & b", "Write 'and'"),
        ("a AND b", "Write 'and'"),
        ("!a", "Write 'not'"),
        ("x=1", "Write '=='"),
        ("x ^ 2", "Write **"),
        ("x > 1,5", "with a point"),
        ("x > 30 °C", "without their unit"),
        ("(x + 1", "brackets don't pair up"),
        ("ton(a, 10 s)", "in quotes: '10 s'"),
        ("TON(a, 10)", "Did you mean 'ton'?"),
        ("ton(a)", "ton(condition, time)"),
        ("ton(a, 1, time=2)", "ton(condition, time)"),
        ("ton(x, 1)", "Compare it"),
        ("ton(a, -1)", "too short"),
        ("slope(x, 0)", "too short"),
        ("sqrt(x, y)", "takes 1 argument(s), not 2"),
        ("max(x, default=0)", "without names"),
        ("mean(t_*)", "mean('t_*')"),
        ("'t_*' > 1", "must be inside mean"),
        ("max('t_*', 0)", "max(max('t_*'), 0)"),
        ("mean('t_1', 't_22')", "Did you mean 't_2'?"),
        ("mean('t_{1..3}')", "not braces"),
        ("'x' + 1", "without quotes"),
        ("mode == 'hat'", "Did you mean 'heat'?"),
        ("x" + " " * 4000, "4000 characters"),
        ("-" * 3000 + "x", "Split it"),
        ("(" * 300 + "x" + ")" * 300, "Split it"),
        ("[" + "1+" * 1500 + "1]", "Split it"),
        ("mean(" + "1+" * 1500 + "1)", "Split it"),
        (" or ".join("a" * 300), "Split it"),
        ("0 < (" * 30 + "x" + ") < 1" * 30, "Split it"),
        ("0x" + "f" * 3900, "too large"),
        ("1e999", "too large"),
    ],
    ids=lambda text: text[:24],
)
def test_a_slip_gets_one_message_with_its_fix(expression, text, fix):
    with pytest.raises(InputError) as refusal:
        expression(text)
    [problem] = refusal.value.problems
    assert fix in problem


def test_the_deepest_expression_allowed_runs(expression):
    assert expression("abs(" * 79 + "x" + ")" * 79)(x=-2) == 2
    assert expression("+".join("x" * 80))(x=1) == 80


def test_order_and_cycles():
    assert in_order({"c": ["b", "sensor"], "b": ["a"], "a": []}) == (["a", "b", "c"], [])
    assert in_order({"a": ["b"], "b": ["a"]})[1] == [["a", "b", "a"]]
    assert in_order({str(n): [str(n + 1)] for n in range(5000)})[0][0] == "4999"


# Steam tables (IAPWS), Pa.
@pytest.mark.parametrize(
    ("celsius", "pascals"),
    [(0.01, 611.657), (20, 2339.3), (50, 12352), (100, 101418), (150, 476160), (200, 1554900)],
)
def test_saturation_pressure(expression, celsius, pascals):
    assert expression("saturation_pressure(x)")(x=celsius) == pytest.approx(pascals, rel=5e-4)


@pytest.mark.parametrize(
    ("text", "tabulated", "within"),
    [
        ("air_density(0)", 1.292, 0.001),
        ("air_density(15)", 1.225, 0.001),
        ("air_density(20)", 1.204, 0.001),
        ("air_density(8.5, 89876)", 1.112, 0.001),  # the standard atmosphere at 1000 m
        ("air_cp()", 1006, 1),
        ("air_cp(0.01)", 1024.6, 1),
        ("ice_pressure(-43.15)", 8.947, 0.004),  # IAPWS R14-08's check value
        ("only(ice_pressure(0), 1 < 2)", 611.15, 0.02),
        ("dew_point(20, 50)", 9.3, 0.05),
        ("dew_point(30, 80)", 26.2, 0.05),
        ("humidity_ratio(20, 50)", 0.00726, 0.00001),
    ],
)
def test_air(expression, text, tabulated, within):
    assert expression(text)() == pytest.approx(tabulated, abs=within)


def test_dew_point_inverts_saturation_pressure(expression):
    ratio = expression("100 * saturation_pressure(dew_point(x, y)) / saturation_pressure(x)")
    for celsius, rh in itertools.product([-30, 20, 180], [0.1, 50, 100]):
        assert math.isclose(ratio(x=celsius, y=rh), rh, rel_tol=1e-9)

"""Timing diagrams have a character for each 1 s cycle, with ? for unknown."""

from math import isnan, nan

import pytest

LEVELS = {"0": 0.0, "1": 1.0, "?": nan}


def drawn(values):
    return "".join("?" if isnan(value) else f"{value:g}" for value in values)


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        ("ton(a, 3)", "0111011111001", "0000000011000"),
        ("ton(a, 0)", "0101", "0101"),
        ("ton(a, 2)", "111?111", "001?001"),
        ("tof(a, 3)", "0010010000010", "0011111110011"),
        ("tof(a, 0)", "0101", "0101"),
        ("tof(a, 2)", "1????0", "111??0"),
        ("tp(a, 3)", "010000111110", "011100111000"),
        ("tp(a, 3)", "1010010", "1110011"),
        ("tp(a, 3)", "1001110", "1110000"),
        ("tp(a, 0)", "0101", "0000"),
        ("tp(a, 2)", "1??1?01", "11?0?01"),
        ("held(a, 2)", "00011011101000", "??000000111110"),
        ("held(a, 2)", "111?111", "??1???1"),
        ("held(a, 0)", "01?0", "01?0"),
        ("r_trig(a)", "11010?1?1", "10010?100"),
        ("cycles(a)", "0101?101", "01122223"),
        ("on_time(a)", "0110?11", "0012223"),
        ("previous(a)", "10?1?0", "010011"),
        ("b and ton(a, 1) or ton(a, 2)", "1110", "0010"),
    ],
)
def test_timing(expression, text, given, expected):
    block = expression(text)
    assert drawn(block(a=LEVELS[level]) for level in given) == expected


@pytest.mark.parametrize(
    ("text", "set_", "reset", "expected"),
    [
        ("sr(a, b)", "0100110", "0001100", "0110111"),
        ("rs(a, b)", "0100110", "0001100", "0110011"),
        ("sr(a, b)", "?01?0?0", "0?00?10", "?011??1"),
        ("rs(a, b)", "?10100?", "0?00?01", "??01?10"),
    ],
)
def test_latches(expression, text, set_, reset, expected):
    block, pairs = expression(text), zip(set_, reset, strict=True)
    assert drawn(block(a=LEVELS[a], b=LEVELS[b]) for a, b in pairs) == expected


def test_tenths_of_a_second_add_up(expression):
    block = expression("ton(a, 1)")
    assert [block(0.1, a=1) for _ in range(12)].index(1) == 10


def test_a_pulse_of_two_hours(expression):
    block = expression("tp(a, '2 h')")
    assert sum(block(a=second == 0) for second in range(7300)) == 7200


def test_a_block_in_the_branch_not_taken_still_runs(expression):
    block = expression("ton(a, 2) if b else false")
    assert [block(a=1, b=b) for b in (0, 0, 1)] == [0, 0, 1]


def test_hysteresis(expression):
    block = expression("hysteresis(x, 1, 3)")
    assert drawn(block(x=x) for x in (2, 3, 3.1, 1, nan, 2, 0.9, 3)) == "0011?100"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("spread(x, 20)", "??44???4"),
        ("average(x, 20)", "??24???4"),
        ("10 * slope(x, '20 s')", "??22???2"),
        ("integral(x, 20) / 10", "??48???8"),
    ],
)
def test_windows_wait_until_full_of_good_readings(expression, text, expected):
    block = expression(text)
    assert drawn(block(10, x=x) for x in (0, 2, 4, 6, nan, 2, 4, 6)) == expected


def test_an_integral_leaves_out_what_was_not_read(expression):
    block = expression("integral(x)")
    assert drawn(block(x=x) for x in (0, 2, 2, nan, 2, 2)) == "013?35"


@pytest.mark.parametrize("text", ["average(x, 1e-9)", "slope(x, 1e-9)"])
def test_one_reading_fills_no_window(expression, text):
    assert isnan(expression(text)(x=1))


def test_pid_terms(expression):
    block = expression("pid(y, x, 2, ti=10, td=3, bias=20)")
    assert block(0, y=10, x=5) == 30
    assert block(x=5) == 31
    assert block(x=6) == pytest.approx(20 + 8 + 1.8 - 6)
    assert block(y=11) == pytest.approx(20 + 10 + 2.8)
    assert isnan(block(x=nan))
    assert block(x=11) == pytest.approx(20 + 2.8)


def test_pid_settles_a_lag_on_its_setpoint(expression):
    block, temperature = expression("pid(50, x, 4, '1 min')"), 20.0
    for _ in range(1000):
        temperature += (20 + block(x=temperature) - temperature) / 60
    assert temperature == pytest.approx(50, abs=0.001)


def test_pid_does_not_wind_up_even_when_its_limit_comes_down(expression):
    block = expression("pid(10, x, 1, 1, high=y, enable=a)")
    assert [block(x=0, y=100, a=1) for _ in range(500)][-1] == 100
    assert block(x=10.1) < 100
    assert block(x=10.1, y=20) < 20
    assert (block(a=0), block(a=1, x=10)) == (0, 0)

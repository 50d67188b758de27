import pytest

from thermorig.daq.expressions.compiler import Symbol, compile_expression
from thermorig.daq.expressions.program import Formula

SYMBOLS = {
    "a": Symbol(0, True),
    "b": Symbol(1, True),
    "x": Symbol(2),
    "y": Symbol(3),
    "t_1": Symbol(4, is_measured=True),
    "t_2": Symbol(5, is_measured=True),
    "t_3": Symbol(6, is_measured=True),
    "t_max": Symbol(7),
    "mode": Symbol(8, choices=("heat", "cool", "idle")),
}


class Expression:
    """Each call sets some names and runs one cycle."""

    def __init__(self, text):
        self.values = [0.0] * len(SYMBOLS)
        self.code = compile_expression(text, SYMBOLS)
        self.formula = Formula(self.code, SYMBOLS, self.values)

    def __call__(self, dt=1.0, **given):
        for name, value in given.items():
            self.values[SYMBOLS[name].slot] = float(value)
        return self.formula.evaluate(dt)


@pytest.fixture(scope="session")
def expression():
    return Expression


@pytest.fixture(scope="session")
def symbols():
    return SYMBOLS

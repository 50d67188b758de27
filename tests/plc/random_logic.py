"""Seeded logic over the whole PLC subset of the language.

Inside an expression, numbers stay small multiples of a power of two, which 32 bits hold exactly.
So a comparison can't fall differently in the PLC, and any difference is a fault.
"""

HEAD = """
[instruments.plc]
driver = "modbus"
address = "tcp://127.0.0.1:5020"
runs_logic = true

[[channel]]
name = "x_{1..2}"
instrument = "plc"
input_register = 0
sensor = "number"
scale = 0.25

[[channel]]
name = "d"
instrument = "plc"
discrete_input = 0
sensor = "digital"

[parameters]
p = { default = 1, min = -2, max = 2 }
delay = { default = "2 s", min = "0 s", max = "5 s" }
on = { default = true }
mode = { default = "a", choices = ["a", "b", "c"] }

[constants]
k = 1.5
"""

NUMBERS = [
    "({n} + {n})", "({n} - {n})", "({n} * {x})", "(-{n})", "({n} / 2)", "({n} % k)", "({n} % {x})",
    "abs({n})", "min({n}, {n})", "max({n}, {n}, {x})", "sum({n}, {x})", "mean({n}, {x})",
    "clip({n}, {x}, {x})", "({n} if {c} else {n})", "({c} + {x})", "(1 - {c})", "cycles({c})",
    "on_time({c})", "mean('x_*')", "min('x_*')", "max(abs('x_*' - p))", "sum('x_*')",
    "sum(bad('x_*'))", "previous(x_1)",
]  # fmt: skip
CONDITIONS = [
    "({n} < {n})", "({n} >= {x})", "({x} <= {n} < {x})", "({n} == {x})", "({n} != {x})",
    "({c} and {c})", "({c} or {c} or {c})", "(not {c})", "({c} == {c})", "({c} > {c})",
    "({c} if {c} else {c})", "bad({n})", "bad({c})", "ton({c}, {t})", "tof({c}, {t})",
    "tp({c}, {t})", "held({c}, {t})", "sr({c}, {c})", "rs({c}, {c})", "r_trig({c})",
    "hysteresis({n}, {x}, {x})",
]  # fmt: skip


def random_logic(random, count):
    """The lines of a [logic] table."""
    numbers, conditions = ["x_1", "x_2", "x_1", "p", "k", "0.5", "-1"], ["d", "d", "on"]
    conditions += ["(x_1 > 0)", "(x_2 < p)", "(mode == 'b')", "(not bad(x_2))"]

    def fill(form, depth):
        parts = form.replace("}", "{").split("{")
        return "".join(make(part, depth) if i % 2 else part for i, part in enumerate(parts))

    def make(kind, depth):
        if kind == "t":
            return random.choice(["2", "'3 s'", "k", "0", "delay", "delay", "x_2"])
        if kind == "x" or depth == 0 or random.random() < 0.25:
            return random.choice(conditions if kind == "c" else numbers)
        return fill(random.choice(CONDITIONS if kind == "c" else NUMBERS), depth - 1)

    lines = []
    for place in range(count):
        is_condition = random.random() < 0.7
        form = random.choice(CONDITIONS if is_condition else NUMBERS)
        lines.append(f'v{place} = "{fill(form, 2)}"')
        conditions += [f"v{place}", f"previous(v{place})"] if is_condition else []
    return "\n".join(lines)

"""What a bench's variables are worked out from."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from thermorig.daq.bench.dependence import behind
from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.blocks import Block, Integral, Pid, Timer, Window
from thermorig.daq.expressions.program import Program, Statement


def statements_behind(bench: Bench, names: Iterable[str]) -> list[Statement]:
    used = behind(bench, names)
    return [statement for statement in bench.statements if statement.name in used]


def decisions(bench: Bench) -> list[str]:
    """What a replay compares: the actuators, then the other outputs."""
    return list(dict.fromkeys([*bench.actuators, *bench.outputs]))


def integrators(bench: Bench, name: str) -> list[str]:
    """Those behind it that add up over the cycles, and so never forget."""
    found = []
    for statement in statements_behind(bench, [name]):
        variable, code = bench.variables[statement.name], statement.code
        is_number = not (variable.is_condition or variable.choices or variable.kind == "reason")
        feeds_itself = is_number and statement.name in behind(bench, code.recalled.values())
        if feeds_itself or any(issubclass(block, Pid | Integral) for block in code.blocks):
            found.append(statement.name)
    return found


def memory_s(bench: Bench, name: str, settings: Mapping[str, float]) -> float:
    """The longest that its timers and windows, one after another, can remember."""
    presets: list[float] = []

    def watched(block: type[Block]) -> type[Block]:
        def step(self: Block, dt: float, signal: float, time: float) -> Any:
            presets.append(time)
            return block.step(self, dt, signal, time)  # type: ignore[attr-defined]

        is_timed = issubclass(block, Timer | Window)
        return type(block.__name__, (block,), {"step": step}) if is_timed else block

    values = bench.initial_values()
    for key in settings.keys() & bench.variables.keys():
        values[bench.variables[key].slot] = settings[key]
    longest: dict[str, float] = {}
    for statement in statements_behind(bench, [name]):
        code = replace(statement.code, blocks=list(map(watched, statement.code.blocks)))
        Program([replace(statement, code=code)], bench.symbols, values).cycle(0.0)
        before_s = max((longest.get(used, 0.0) for used in code.names), default=0.0)
        longest[statement.name] = before_s + sum(time for time in presets if time > 0)
        presets.clear()
    return max(longest.values(), default=0.0)

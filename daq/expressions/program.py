"""Translated expressions, ready to run: a cycle at a time, or over whole columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermorig.daq.expressions.blocks import Block, Timer
from thermorig.daq.expressions.compiler import Code, Symbol
from thermorig.daq.expressions.functions import ON_COLUMNS, ON_VALUES
from thermorig.daq.expressions.inlining import Inliner


@dataclass(frozen=True)
class Statement:
    name: str
    slot: int
    code: Code

    @property
    def timers(self) -> list[str]:
        """A name for each of its timers, for the seconds it has left."""
        places = (i for i, block in enumerate(self.code.blocks) if issubclass(block, Timer))
        return [f"{self.name}.timer{place}" for place in places]


class Program:
    """Evaluates statements in order, each into its slot of `values`."""

    def __init__(
        self, statements: Sequence[Statement], symbols: Mapping[str, Symbol], values: list[float]
    ) -> None:
        self.values = values
        self._blocks: dict[str, Block] = {}
        namespace: dict[str, Any] = {"__builtins__": {}, "nan": np.nan, "int": int, **ON_VALUES}
        inliner, closing = Inliner(namespace), []
        for statement in statements:
            handles = []
            for place, kind in enumerate(statement.code.blocks):
                handles.append(handle := f"b{len(self._blocks)}")
                namespace[handle] = self._blocks[f"{statement.name}.{place}"] = kind()
                if timer := symbols.get(f"{statement.name}.timer{place}"):
                    closing.append(f"v[{timer.slot}] = {handle}.left")
            for place, name in statement.code.recalled.items():
                closing.append(f"{handles[place]}.remember(v[{symbols[name].slot}])")
            inliner.assign(statement.slot, statement.code.source.format(*handles))
        exec("def cycle(v, dt):\n " + "\n ".join(inliner.lines + closing), namespace)
        self._cycle: Callable[[list[float], float], None] = namespace["cycle"]

    def cycle(self, dt_s: float) -> None:
        self._cycle(self.values, dt_s)

    def save(self) -> dict[str, Any]:
        return {
            key: {"kind": type(block).__name__, **_copied(_fields(block))}
            for key, block in self._blocks.items()
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Blocks are found by their statement's name, so an edited bench keeps what it can."""
        for key, block in self._blocks.items():
            saved = _copied(state.get(key, {}))
            if saved.pop("kind", None) == type(block).__name__:
                for name, value in saved.items():
                    setattr(block, name, value)


def _fields(block: Block) -> dict[str, Any]:
    """Not by `vars`, which slows every later use of them."""
    return {field.name: getattr(block, field.name) for field in fields(block)}


def _copied(state: Mapping[str, Any]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, list) else value for key, value in state.items()}


class Formula:
    """One expression over a list of values that belongs to someone else."""

    def __init__(self, code: Code, symbols: Mapping[str, Symbol], values: list[float]) -> None:
        self._values = values
        self._program = Program([Statement("", -1, code)], symbols, [])
        self.save, self.restore = self._program.save, self._program.restore

    def evaluate(self, dt_s: float = 0.0) -> float:
        self._program.values = [*self._values, 0.0]
        self._program.cycle(dt_s)
        return self._program.values[-1]


def evaluate_columns(
    statement: Statement,
    symbols: Mapping[str, Symbol],
    columns: Mapping[int, Any],
    times_s: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The statement's value at each time, from arrays or numbers by slot."""
    code = statement.code
    if not code.blocks:
        with np.errstate(all="ignore"):
            result = eval(code.source, {"__builtins__": {}, **ON_COLUMNS, "v": columns})
        return np.broadcast_to(np.asarray(result, dtype=float), times_s.shape)
    slots = {symbols[name].slot for name in (*code.names, *code.recalled.values())}
    slots.discard(statement.slot)
    inputs = [(slot, np.broadcast_to(columns[slot], times_s.shape).tolist()) for slot in slots]
    values = [np.nan] * (max(symbol.slot for symbol in symbols.values()) + 1)
    program, output = Program([statement], symbols, values), np.empty(len(times_s))
    for row, dt_s in enumerate(np.diff(times_s, prepend=times_s[:1]).tolist()):
        for slot, column in inputs:
            values[slot] = column[row]
        program.cycle(dt_s)
        output[row] = values[statement.slot]
    return output

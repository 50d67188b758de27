"""Our own logic, run beside the PLC on the same inputs."""

import math
from collections import Counter
from collections.abc import Mapping

from thermorig.daq.bench.model import Bench
from thermorig.daq.expressions.program import Program
from thermorig.lab.hil.forced_plc import terminal_name

# What a block remembers for as long as its inputs leave it alone.
_MEMORIES = ("memory", "count", "total")


class Reference:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._program = Program(bench.logic, bench.symbols, bench.initial_values())
        self._slots = {
            name: bench.variables[name].slot
            for statement in bench.logic
            for name in (statement.name, *statement.timers)
        }
        self._slots |= {terminal_name(bench, name): self._slots[name] for name in bench.outputs}
        self._decided_s: Counter[tuple[str, float]] = Counter()

    def give(self, inputs: Mapping[str, float], settings: Mapping[str, float]) -> None:
        values, variables = self._program.values, self._bench.variables
        for name, value in inputs.items():
            low, high = self._bench.channels[name].conversion.good_range
            values[variables[name].slot] = value if low <= value <= high else math.nan
        for name, value in settings.items():
            values[variables[name].slot] = value

    def cycle(self) -> dict[str, float]:
        self._program.cycle(1.0)
        return {name: self._program.values[slot] for name, slot in self._slots.items()}

    def adopt(self, shown: Mapping[str, float]) -> None:
        """Take over the latches and counts that a PLC shows from before the test."""
        state = self._program.save()
        for statement in self._bench.logic:
            code, last = statement.code, len(statement.code.blocks) - 1
            for place, name in code.recalled.items():
                if math.isfinite(shown.get(name, math.nan)):
                    state[f"{statement.name}.{place}"]["value"] = shown[name]
            is_one_block = code.source.removeprefix("Finite(").startswith(f"{{{last}}}.step(")
            if is_one_block and math.isfinite(value := shown.get(statement.name, math.nan)):
                block = state[f"{statement.name}.{last}"]
                block.update({key: value for key in _MEMORIES if key in block})
        self._program.restore(state)

    def note_rules(self) -> None:
        for name, actuator in self._bench.actuators.items():
            self._decided_s[name, self._program.values[self._slots[actuator.reason]]] += 1

    def rules(self) -> list[tuple[str, str, int]]:
        """Each declared rule and interlock: its actuator, its words, and seconds in force."""
        return [
            (name, reason.text, self._decided_s[name, place])
            for name, actuator in self._bench.actuators.items()
            for place, reason in enumerate(actuator.reasons)
            if reason.is_declared
        ]

"""The `[outputs]` table: the wires that the logic drives."""

from collections.abc import Mapping
from math import inf

from thermorig.daq.bench.model import SAFE_MODE, Actuator, Output, Wire
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.schema import OutputTable
from thermorig.daq.bench.statements import Draft, Statements
from thermorig.daq.bench.wiring import Wiring, check_fits
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.tags import Tag


class OutputReader:
    def __init__(
        self, document: Document, names: Names, wiring: Wiring, statements: Statements
    ) -> None:
        self._document, self._names = document, names
        self._wiring, self._statements = wiring, statements
        self.outputs: dict[str, Output] = {}

    def read(self, entries: Mapping[str, object], actuators: Mapping[str, Actuator]) -> None:
        for name, entry in entries.items():
            place = ("outputs", name)
            table = self._document.table(OutputTable, entry, *place)
            known = self._names.variables.get(name)
            if not (known and known.kind == "actuator"):
                if not self._names.declare(name, "output", place, is_condition=None):
                    continue
            elif name not in actuators:
                continue
            if table and self._document.is_whole(*place):
                with self._document.at(*place):
                    self._read_one(name, table, place, actuators)

    def _read_one(
        self, name: str, table: OutputTable, place: KeyPath, actuators: Mapping[str, Actuator]
    ) -> None:
        has_two_states = name in actuators and bool(self._names.variables[name].is_condition)
        wire, is_bit = self._wire(table, place, has_two_states or isinstance(table.safe, bool))
        if actuator := actuators.get(name):
            if table.value is not None or table.safe is not None:
                raise ValueError("is the wire of an actuator, which gives its `value` and `safe`.")
            if wire and is_bit and not self._names.variables[name].is_condition:
                raise ValueError("is a bit, so its actuator needs exactly two states.")
            safe = actuator.safe
            reach = actuator.limits
        elif table.value is None:
            raise ValueError(
                f"needs a `value`, or an actuator's name.{likely_fix(name, actuators)}"
            )
        elif table.safe is None:
            raise ValueError(
                "needs `safe`: what it takes at start-up and when its logic is unknown."
            )
        else:
            safe = float(table.safe)
            reach = table.span or (safe, safe)
            if is_bit and safe not in (0.0, 1.0):
                raise ValueError("is a bit, so `safe` is true or false.")
            self._names.amend(name, unit=table.unit, description=table.description, initial=safe)
            self._names.amend(name, is_condition=is_bit if wire else None)
            self._write(name, table, place, is_bit=is_bit)
        if table.span and not min(table.span) <= safe <= max(table.span):
            raise ValueError(f"its safe value, {safe:g}, is outside its span.")
        if table.span and not min(table.span) <= min(reach) <= max(reach) <= max(table.span):
            raise ValueError(f"its span should cover the actuator's {reach[0]:g} to {reach[1]:g}.")
        if wire:
            check_fits(wire, (safe, *reach))
            self._wiring.claim(wire, name, place)
            self.outputs[name] = Output(name, wire, safe, table.sim_command or name)

    def _wire(
        self, table: OutputTable, place: KeyPath, is_switch: bool
    ) -> tuple[Wire | None, bool]:
        places = self._wiring.places(table, 1, place, is_bit=is_switch)
        if not places:
            return None, isinstance(table.safe, bool)
        spot, module = places[0], self._wiring.module(table)
        if isinstance(spot, Point) and spot.table in ("coil", "holding_register"):
            is_bit = spot.table == "coil"
        elif isinstance(spot, Tag):
            is_bit = spot.is_bit
        elif isinstance(spot, tuple) and module and module.direction == "output":
            is_bit = module.digital
        else:
            raise ValueError("should be on a coil, a holding register or an output module.")
        scale, offset = table.scale or 1.0, table.offset
        given = sorted({"span", "counts", "scale", "offset"} & table.model_fields_set)
        if is_bit and given:
            raise ValueError(f"is a bit, so it has no `{given[0]}`. Remove it.")
        # A tag takes the value itself, so a span alone only bounds it.
        maps_span = table.span and not isinstance(spot, Tag)
        if not is_bit and (module or maps_span or table.counts):
            if "scale" in given or "offset" in given:
                raise ValueError("takes `span` and `counts`, or `scale` and `offset`, not both.")
            counts = table.counts or (module and (0, module.full_scale))
            if not counts:
                raise ValueError("needs `counts`, the raw values at the two ends of its `span`.")
            if module and not 0 <= counts[0] < counts[1] <= module.full_scale:
                raise ValueError(f"its `counts` should lie within 0 to {module.full_scale}.")
            span = table.span or (0.0, 0.0)
            scale = (span[1] - span[0]) / (counts[1] - counts[0])
            if not 0 < abs(scale) < inf:
                raise ValueError("needs `span`: what the two ends of its signal mean, as [0, 100].")
            offset = span[0] - scale * counts[0]
        return Wire(table.instrument or "", spot, scale, offset), is_bit

    def _write(self, name: str, table: OutputTable, place: KeyPath, *, is_bit: bool) -> None:
        safe = repr(float(table.safe or 0))

        def write(draft: Draft) -> str:
            value = draft.part(table.value, (*place, "value"), condition=is_bit, unit=table.unit)
            if table.span:
                value = f"clip({value}, {min(table.span)!r}, {max(table.span)!r})"
            # One that serves an actuator goes on doing so, to take it to its safe state.
            if not self._serves_an_actuator(draft.translator.code.names):
                value = f"If({draft.name(SAFE_MODE)}, {safe}, {value})"
            return f"Known({value}, {safe})"

        self._statements.add(name, write)

    def _serves_an_actuator(self, names: Mapping[str, None]) -> bool:
        waiting, seen = list(names), set(names)
        while waiting:
            if self._names.variables[name := waiting.pop()].kind == "actuator":
                return True
            statement = self._statements.done.get(name)
            waiting += (fresh := set(statement.code.names if statement else ()) - seen)
            seen |= fresh
        return False

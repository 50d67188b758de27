"""The program's side of the register map: what it takes from the host, and what it shows."""

from collections.abc import Mapping

from thermorig.control.register_map import RING_LENGTH, UNKNOWN, VERSION, RegisterMap, widest_range
from thermorig.control.structured_text import spelling as st
from thermorig.control.structured_text.scope import STARTED, TABLES, Scope, type_of
from thermorig.control.structured_text.terms import Term
from thermorig.daq.bench.model import Bench
from thermorig.drivers.modbus.points import Point

_FIRST_TIMEOUT_S = 180
_TAKERS = {"BOOL": "switch", "UINT": "choice", "REAL": "real"}


class Exchange:
    def __init__(self, bench: Bench, layout: RegisterMap, scope: Scope) -> None:
        self._bench, self._map, self._scope = bench, layout, scope
        self._takers: dict[str, str] = {}
        self._alive = scope.declare("map", "host_alive", "BOOL")
        self.forcing = scope.declare("map", "forcing", "BOOL")
        self._cycles = scope.declare("map", "cycle_count", "UDINT")
        self._transitions = scope.declare("map", "transition_count", "UDINT")
        self._show = scope.declare("map", "show", "SHOW_PAIR")

    def heartbeat(self) -> list[str]:
        layout, alive = self._map, self._alive
        beat, timeout = _cell(layout.heartbeat), _cell(layout.heartbeat_timeout)
        last = self._scope.declare("map", "last_heartbeat", "UINT")
        silent = self._scope.declare("map", "silent_seconds", "UINT")
        at_power_up = [
            f"{beat} := 0;",
            f"{timeout} := {_FIRST_TIMEOUT_S};",
            f"{_cell(layout.configured)} := 0; {st.comment('the host sends its parameters again')}",
        ]
        return [
            f"IF NOT {STARTED} THEN",
            *st.indented(at_power_up),
            "END_IF;",
            f"{self._cycles} := {self._cycles} + 1;",
            f"IF {beat} <> {last} THEN",
            *st.indented([f"{last} := {beat};", f"{silent} := 0;", f"{alive} := TRUE;"]),
            f"ELSIF {alive} THEN",
            *st.indented([f"{silent} := {silent} + 1;", f"{alive} := {silent} < {timeout};"]),
            "END_IF;",
            *self._take("BOOL", layout.forcing, {"LAPSED": f"NOT {alive}"}, self.forcing),
        ]

    def setting(self, name: str) -> list[str]:
        type_ = type_of(self._bench.variables[name])
        low, high = widest_range(self._bench.parameters, name)
        if type_ == "BOOL":
            lapses = any(name == actuator.manual for actuator in self._bench.actuators.values())
            rules = {"LAPSED": f"NOT {self._alive}" if lapses else "FALSE"}
        else:
            rules = {"LOWEST": st.literal(max(low, -st.LARGEST_REAL))} if type_ == "REAL" else {}
            rules["HIGHEST"] = st.literal(min(high, st.LARGEST_REAL), type_)
        return self._take(type_, self._map.settings[name], rules, self._scope.name(name))

    def _take(self, type_: str, point: Point, rules: dict[str, str], value: str) -> list[str]:
        if (kind := _TAKERS[type_]) not in self._takers:
            self._takers[kind] = self._scope.declare(
                "map", f"take_{kind}", f"{kind.upper()}_SETTING"
            )
        return st.call(self._takers[kind], {"ADDRESS": str(point.address), **rules, "VALUE": value})

    def readouts(self, seconds_left: Mapping[str, str]) -> list[str]:
        layout, lines = self._map, []
        for name, point in layout.readouts.items():
            known = self._scope.known(name)
            value = seconds_left.get(name) or self._scope.name(name)
            if point.format == "uint16":
                word = st.select(known, f"16#{UNKNOWN:X}", self._word(name))
                lines.append(f"{_cell(point)} := {word};")
            else:
                bits = f"BITS_OF({value}, {known})" if point.format == "float32" else value
                lines += self._pair(point.address, bits)
        flags = f"BOOL_TO_UINT({self._alive}) + 2 * BOOL_TO_UINT({self.forcing})"
        return [
            *lines,
            f"{_cell(layout.version)} := {VERSION}; {st.comment('the version of the map')}",
            *self._pair(layout.checksum_register.address, f"16#{layout.checksum:08X}"),
            f"{_cell(layout.flags)} := {flags};",
            *self._pair(layout.transitions.address, self._transitions),
            *self._pair(layout.cycles.address, self._cycles),
        ]

    def ring(self) -> list[str]:
        layout, scope, count = self._map, self._scope, self._transitions
        if not layout.tracked:
            return []
        last = len(layout.tracked) - 1
        states, before, reasons = (
            scope.declare("map", f"ring_{what}", f"ARRAY[0..{last}] OF UINT")
            for what in ("states", "states_before", "reasons")
        )
        which, entry = scope.declare("map", "which", "UINT"), scope.declare("map", "entry", "DINT")
        lines = []
        for place, name in enumerate(layout.tracked):
            lines.append(f"{states}[{place}] := {self._word(name)};")
            if actuator := self._bench.actuators.get(name):
                lines.append(f"{reasons}[{place}] := {scope.name(actuator.reason)};")
        table, offset = TABLES["input_register"], f"UDINT_TO_DINT({count} MOD {RING_LENGTH})"
        writing = [
            f"{entry} := {layout.ring_base} + {layout.entry_size} * {offset};",
            f"{count} := {count} + 1;",
            *self._pair(entry, count),
            *self._pair(f"{entry} + 2", self._cycles),
            f"{table}[{entry} + 4] := {which};",
            f"{table}[{entry} + 5] := {states}[{which}];",
            f"{table}[{entry} + 6] := {reasons}[{which}];",
        ]
        for name, point in zip(layout.inputs, layout.ring_entry(1)[5:], strict=True):
            value = Term(scope.name(name), type_of(self._bench.variables[name])).to("REAL").text
            address = f"{entry} + {point.address - layout.ring_base}"
            writing += self._pair(address, f"BITS_OF({value}, {scope.known(name)})")
        loop = [
            f"IF {STARTED} AND {states}[{which}] <> {before}[{which}] THEN",
            *st.indented(writing),
            "END_IF;",
            f"{before}[{which}] := {states}[{which}];",
        ]
        return [*lines, f"FOR {which} := 0 TO {last} DO", *st.indented(loop), "END_FOR;"]

    def _word(self, name: str) -> str:
        return Term(self._scope.name(name), type_of(self._bench.variables[name])).to("UINT").text

    def _pair(self, address: object, value: str) -> list[str]:
        return st.call(self._show, {"ADDRESS": str(address), "VALUE": value})


def _cell(point: Point) -> str:
    return f"{TABLES[point.table]}[{point.address}]"

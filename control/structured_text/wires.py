"""Between the PLC's terminals and the logic: scaling, broken sensors and forcing."""

import math

from numpy.polynomial import Polynomial

from thermorig.control.links.modbus import point_of
from thermorig.control.structured_text import spelling as st
from thermorig.control.structured_text.scope import TABLES, Scope, type_of
from thermorig.control.structured_text.terms import Term
from thermorig.daq.bench.model import Bench, Channel
from thermorig.daq.sensors.conversion import Conversion
from thermorig.drivers.modbus.points import Point

RAW_TYPES = {
    "bit": "BOOL",
    "int16": "INT",
    "uint16": "UINT",
    "int32": "DINT",
    "uint32": "UDINT",
    "float32": "REAL",
}
# The widest that a REAL holds exactly.
_COUNTS = {
    "int16": (-32768.0, 32767.0),
    "uint16": (0.0, 65535.0),
    "int32": (-2147483000.0, 2147483000.0),
    "uint32": (0.0, 4294967000.0),
    "float32": (-1e9, 1e9),
}


class Wires:
    def __init__(self, bench: Bench, scope: Scope, forcing: str) -> None:
        self._bench, self._scope, self._forcing = bench, scope, forcing
        self.terminals: dict[str, str] = {}
        """By input or output: the global variable that holds its raw value."""
        self._working: dict[str, str] = {}

    def read(self, name: str, forced_at: int) -> list[str]:
        channel, variable = self._bench.channels[name], self._bench.variables[name]
        point, conversion = point_of(channel.wire), channel.conversion
        value, known = self._scope.name(name), self._scope.declare_validity(name)
        raw = self._terminal("terminals_in", name, point)
        title = st.paragraph(f"{name}: {variable.description}".removesuffix(": "))
        if conversion.law != "direct":
            remark = st.comment("only the host converts it")
            return ["", *title, f"{known} := FALSE; {remark}", *self._show(point, raw)]
        forced = self._variable("forced", "FORCED_INPUT")
        if variable.is_condition:
            given = f"{forced}.VALUE <> 0.0"
            sensed = raw if point.format == "bit" else f"{_as_real(point, raw)} <> 0.0"
            reading = [f"{value} := {sensed};", f"{known} := TRUE;"]
            showing = self._show(point, _as_raw(point, Term(value, "BOOL")))
        else:
            given = f"{forced}.VALUE"
            reading = self._convert(point, conversion, raw, value, known)
            showing = self._show_forced(channel, value, known)
        lines = st.call(forced, {"ENABLED": self._forcing, "ADDRESS": str(forced_at)})
        forcing = [f"{value} := {given};", f"{known} := {forced}.VALUE_OK;", *showing]
        lines += [f"IF {forced}.ACTIVE THEN", *st.indented(forcing), "ELSE"]
        lines += [*st.indented([*reading, *self._show(point, raw)]), "END_IF;"]
        if not variable.is_condition and (limits := _within(value, *conversion.valid)):
            lines.append(f"{known} := {st.all_of([known, *limits])};")
        return ["", *title, *lines]

    def write(self, name: str) -> list[str]:
        wire = self._bench.outputs[name].wire
        point = point_of(wire)
        raw = self._terminal("terminals_out", name, point)
        term = Term(self._scope.name(name), type_of(self._bench.variables[name]))
        if (wire.scale, wire.offset) != (1, 0):
            term = Term(_unscaled(term.to("REAL").text, wire.scale, wire.offset))
        return [f"{raw} := {_as_raw(point, term)};", *self._show(point, raw)]

    def _terminal(self, section: str, name: str, point: Point) -> str:
        remark = f"{point.place}: {self._bench.variables[name].description}".removesuffix(": ")
        wanted, type_ = f"{name}_raw", RAW_TYPES[point.format]
        self.terminals[name] = self._scope.declare(section, wanted, type_, remark=remark)
        return self.terminals[name]

    def _variable(self, wanted: str, type_: str) -> str:
        if wanted not in self._working:
            self._working[wanted] = self._scope.declare("map", wanted, type_)
        return self._working[wanted]

    def _convert(
        self, point: Point, conversion: Conversion, raw: str, value: str, known: str
    ) -> list[str]:
        checks = [f"IN_RANGE({raw})"] if point.format == "float32" else []
        if not math.isnan(conversion.open_code):
            checks.append(f"{raw} <> {_code(point, conversion)}")
        counts = _as_real(point, raw)
        if point.format == "float32":
            counts = f"SEL(IN_RANGE({raw}), 0.0, {raw})"
        lowest, highest = conversion.signal_range
        checks += _within(value, max(lowest, conversion.open_below), highest)
        lines = [f"{value} := {_scaled(counts, conversion.scale, conversion.offset)};"]
        lines.append(f"{known} := {st.all_of(checks)};")
        if (sensed := _polynomial(value, conversion.polynomial)) != value:
            lines.append(f"{value} := {sensed};")
        return lines

    def _show_forced(self, channel: Channel, value: str, known: str) -> list[str]:
        """The register shows what the sensor would have given."""
        point, conversion = point_of(channel.wire), channel.conversion
        curve = Polynomial(conversion.polynomial).trim()
        lines = []
        if curve.degree() == 1:
            signal = _unscaled(value, curve.coef[1], curve.coef[0])
        else:
            ends = [
                c * conversion.scale + conversion.offset for c in _COUNTS.get(point.format, (0, 1))
            ]
            low = max(min(ends), conversion.signal_range[0])
            high = min(max(ends), conversion.signal_range[1])
            signal, span = self._variable("signal", "REAL"), self._variable("span", "REAL")
            sign = "<" if curve(low) < curve(high) else ">"
            is_short = st.binary(_polynomial(signal, conversion.polynomial), sign, value)
            lines = [
                f"{signal} := {st.literal((low + high) / 2)}; {st.comment('found by bisection')}",
                f"{span} := {st.literal((high - low) / 2)};",
                f"FOR {self._variable('halving', 'INT')} := 1 TO 56 DO",
                f"{st.INDENT}{span} := {span} / 2.0;",
                f"{st.INDENT}{signal} := {signal} + SEL({is_short}, -{span}, {span});",
                "END_FOR;",
            ]
        raw = _as_raw(point, Term(_unscaled(signal, conversion.scale, conversion.offset)))
        if point.format == "float32" and math.isnan(conversion.open_code):
            return lines + self._show(point, raw, known)
        return lines + self._show(point, st.select(known, _code(point, conversion), raw))

    def _show(self, point: Point, raw: str, known: str = "TRUE") -> list[str]:
        table = TABLES[point.table]
        if point.size == 1:
            word = f"INT_TO_UINT({raw})" if point.format == "int16" else raw
            return [f"{table}[{point.address}] := {word};"]
        bits = self._variable("bits", "UDINT")
        pattern = {"float32": f"BITS_OF({raw}, {known})", "int32": f"DINT_TO_UDINT({raw})"}
        halves = ("HIGH_WORD", "LOW_WORD")[:: 1 if point.word_order == "big" else -1]
        return [
            f"{bits} := {pattern.get(point.format, raw)};",
            *(f"{table}[{point.address + i}] := {half}({bits});" for i, half in enumerate(halves)),
        ]


def _code(point: Point, conversion: Conversion) -> str:
    """What a broken sensor reads."""
    code = 0.0 if math.isnan(conversion.open_code) else conversion.open_code
    if point.format == "bit":
        return st.literal(code, "BOOL")
    return st.literal(code) if point.format == "float32" else str(int(code))


def _as_real(point: Point, raw: str) -> str:
    return raw if point.format == "float32" else f"{RAW_TYPES[point.format]}_TO_REAL({raw})"


def _as_raw(point: Point, term: Term) -> str:
    type_ = RAW_TYPES[point.format]
    if term.type == type_ or type_ == "BOOL":
        return term.text if term.type == type_ else term.to("BOOL").text
    if term.type != "REAL":
        return f"{term.type}_TO_{type_}({term.text})"
    low, high = map(st.literal, _COUNTS[point.format])
    return f"REAL_TO_{type_}(LIMIT({low}, {term.text}, {high}))"


def _within(value: str, low: float, high: float) -> list[str]:
    ends = ((">=", low), ("<=", high))
    return [f"{value} {sign} {st.literal(end)}" for sign, end in ends if abs(end) < st.LARGEST_REAL]


def _times(text: str, factor: float) -> str:
    """By division where that is exact: 193 / 10.0 is the REAL 19.3, and 193 * 0.1 is not."""
    if math.isclose(factor, 1.0):
        return text
    if abs(factor) < 1 and math.isclose(1 / factor, round(1 / factor)):
        return st.binary(text, "/", st.literal(round(1 / factor)))
    return st.binary(text, "*", st.literal(factor))


def _plus(text: str, offset: float) -> str:
    return st.binary(text, "+" if offset > 0 else "-", st.literal(abs(offset))) if offset else text


def _scaled(text: str, scale: float, offset: float) -> str:
    return _plus(_times(text, scale), offset) if scale else st.literal(offset)


def _unscaled(text: str, scale: float, offset: float) -> str:
    return _times(_plus(text, -offset), 1 / scale)


def _polynomial(x: str, coefficients: tuple[float, ...]) -> str:
    *lower, second, first = coefficients
    text = _scaled(x, first, second)
    for coefficient in reversed(lower):
        text = _plus(st.binary(text, "*", x), coefficient)
    return text

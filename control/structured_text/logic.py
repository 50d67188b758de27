"""The bench's statements in Structured Text: conditions, timers, rules and outputs."""

import ast
from dataclasses import dataclass, replace
from typing import Any

from thermorig.control.structured_text import spelling as st
from thermorig.control.structured_text.expressions import Expressions
from thermorig.control.structured_text.scope import Scope, type_of
from thermorig.control.structured_text.terms import Term, condition
from thermorig.daq.bench.model import Bench
from thermorig.daq.durations import format_duration
from thermorig.daq.expressions.blocks import BLOCKS, PreviousReading
from thermorig.daq.expressions.program import Statement
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath

LONGEST_TIME_S = 24 * 86_400


@dataclass(frozen=True)
class _Form:
    type: str
    inputs: tuple[str, ...]
    output: str = "Q"


_TIMED, _LATCHED = ("IN", "PT"), ("SET", "RESET")
_OURS = {
    "ton": _Form("ON_DELAY", _TIMED),
    "tof": _Form("OFF_DELAY", _TIMED),
    "tp": _Form("PULSE", _TIMED),
    "held": _Form("HELD", _TIMED),
    "sr": _Form("SET_LATCH", _LATCHED),
    "rs": _Form("RESET_LATCH", _LATCHED),
    "r_trig": _Form("RISING_EDGE", ("IN",)),
    "hysteresis": _Form("HYSTERESIS", ("IN", "LOW", "HIGH")),
    "cycles": _Form("EDGE_COUNTER", ("IN",)),
    "on_time": _Form("TIME_COUNTER", ("IN",)),
}
# For inputs that are always known, and a fixed time above 0.
_STANDARD = {
    "ton": _Form("TON", _TIMED),
    "tof": _Form("TOF", _TIMED),
    "tp": _Form("TP", _TIMED),
    "sr": _Form("SR", ("S1", "R"), "Q1"),
    "rs": _Form("RS", ("S", "R1"), "Q1"),
    "r_trig": _Form("R_TRIG", ("CLK",)),
}
_BLOCK_NAMES = {block: name for name, block in BLOCKS.items()}


class Logic:
    def __init__(self, bench: Bench, scope: Scope, document: Document) -> None:
        """What can't be exported is noted in `document`."""
        self._bench, self._scope, self._document = bench, scope, document
        self.lines: list[str] = []
        self.seconds_left: dict[str, str] = {}
        """By timer."""
        self._recalled: dict[tuple[str, bool], Term] = {}
        for statement in bench.logic:
            with document.at(*self._place(statement.name)):
                self._write(statement)

    def remembering(self) -> list[str]:
        """For the end of the cycle: what `previous` gives in the next."""
        lines = []
        for (name, can_be_unknown), term in self._recalled.items():
            value, known = self._scope.name(name), self._scope.known(name)
            if can_be_unknown:
                lines += [f"{term.text} := {value};", f"{term.known} := {known};"]
            else:
                lines.append(f"{term.text} := {st.select(known, term.text, value)};")
        return lines

    def _place(self, name: str) -> KeyPath:
        match self._bench.variables[name].kind:
            case "logic":
                return ("logic", name)
            case "output":
                return ("outputs", name)
            case "counter":
                return ("actuators",)
        return ("actuators", name.partition(".")[0])

    def _entry(self, name: str) -> Any:
        table, key = self._place(name)
        return self._document.data[str(table)][key]

    def _write(self, statement: Statement) -> None:
        name, code, variable = statement.name, statement.code, self._bench.variables[statement.name]
        target, type_ = self._scope.name(name), type_of(variable)
        handles = [f"b{place}" for place in range(len(code.blocks))]
        tree = ast.parse(code.source.format(*handles), mode="eval").body
        steps = {
            ast.unparse(node.func.value): node.args[1:]
            for node in ast.walk(tree)
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
        }
        blocks: dict[str, Term] = {}
        writer = Expressions(self._bench, self._scope, target, blocks)
        for place, handle in enumerate(handles):  # an inner block comes before the one it feeds
            if place in code.recalled:
                blocks[handle] = self._previous(
                    code.recalled[place], code.blocks[place] is PreviousReading
                )
            elif handle in steps:
                blocks[handle] = self._block(writer, statement, place, steps[handle])
            else:
                self.seconds_left[f"{name}.timer{place}"] = "0.0"

        if variable.kind == "reason":
            title = f"{name.partition('.')[0]}: the first of these that holds decides"
            lines = self._decision(writer, name, tree)
        elif variable.kind == "actuator":
            title, lines = f"{name}: what that asks for", self._outcome(writer, name, tree)
        else:
            title = variable.description if variable.kind == "counter" else self._source(name)
            term = writer.term(tree, type_).to(type_)
            lines = [f"{target} := {term.text};"]
            if term.needs:
                lines.append(f"{self._scope.declare_validity(name)} := {term.known};")
        self.lines += ["", *st.paragraph(title), *writer.lines, *lines]

    def _source(self, name: str) -> str:
        entry = self._entry(name)
        return f"{name} = {entry['value'] if isinstance(entry, dict) else entry}"

    def _previous(self, name: str, can_be_unknown: bool) -> Term:
        if (name, can_be_unknown) not in self._recalled:
            type_, declare = type_of(self._bench.variables[name]), self._scope.declare
            kept = declare("working", f"{name}_previous", type_)
            needs = (declare("working", f"{kept}_ok", "BOOL"),) if can_be_unknown else ()
            self._recalled[name, can_be_unknown] = Term(kept, type_, needs, st.LARGEST_REAL)
        return self._recalled[name, can_be_unknown]

    def _block(
        self, writer: Expressions, statement: Statement, place: int, nodes: list[ast.expr]
    ) -> Term:
        block = statement.code.blocks[place]
        if (kind := _BLOCK_NAMES[block]) not in _OURS:
            raise ValueError(f"a PLC has no {kind}(). Use it in [derived].")
        types: list[st.Type] = ["BOOL" if ":bool" in p else "REAL" for p in block.signature.split()]
        terms = [writer.term(n, type_).to(type_) for n, type_ in zip(nodes, types, strict=True)]
        is_timer = _OURS[kind].inputs == _TIMED
        is_sure = not any(term.needs for term in terms)
        is_fixed = not is_timer or (terms[1].constant or 0.0) >= 0.001
        form = _STANDARD[kind] if kind in _STANDARD and is_sure and is_fixed else _OURS[kind]
        if is_timer:
            is_parameter = terms[1].variable in self._bench.parameters
            terms[1] = replace(terms[1], text=_as_time(terms[1], is_parameter))
        owner = self._scope.name(statement.name)
        instance = self._scope.declare("blocks", f"{owner}_{kind}", form.type)
        given = dict(zip(form.inputs, terms, strict=True))
        writer.lines += st.call(
            instance,
            {key: term.text for key, term in given.items()}
            | {f"{key}_OK": term.known for key, term in given.items() if term.needs},
        )
        output = f"{instance}.{form.output}"
        if is_timer:
            left = f"IN_SECONDS({instance}.REMAINING)"
            if form is not _OURS[kind]:
                fed, time = (term.text for term in terms)
                running = {"ton": [fed, f"NOT {output}"], "tof": [output, st.negation(fed)]}
                left = f"IN_SECONDS({time} - {instance}.ET)"
                left = st.select(st.all_of(running.get(kind, [output])), "0.0", left)
            self.seconds_left[f"{statement.name}.timer{place}"] = left
        if not block.gives_condition:
            return Term(output, "UDINT", bound=2.0**32)
        return condition(output, "TRUE" if is_sure and kind != "held" else f"{instance}.Q_OK")

    def _decision(self, writer: Expressions, name: str, tree: ast.expr) -> list[str]:
        assert isinstance(tree, ast.Call)
        target, entry = self._scope.name(name), self._entry(name)
        reasons = self._bench.actuators[name.partition(".")[0]].reasons
        rules: list[dict[str, Any]] = [
            *entry.get("interlocks", ()),
            {},
            {},
            *entry.get("rules", ()),
        ]
        branches = []
        for place, node in enumerate(tree.args, 1):
            when = writer.term(node, "BOOL").to("BOOL")
            if when.needs:
                branches.append((st.negation(when.known), 0, ""))
            kind = "interlock" if reasons[place].is_interlock else "rule"
            source = rules[place - 1].get("when")
            branches.append((when.text, place, "" if source is None else f"{kind}: {source}"))
        lines: list[str] = []
        for text, place, source in branches:
            remark = f" {st.comment(source)}" if source else ""
            lines.append(f"{'ELSIF' if lines else 'IF'} {text} THEN{remark}")
            lines.append(f"{st.INDENT}{target} := {place}; {st.comment(reasons[place].text)}")
        last = f"{target} := {len(reasons) - 1}; {st.comment(reasons[-1].text)}"
        return [*lines, "ELSE", st.INDENT + last, "END_IF;"]

    def _outcome(self, writer: Expressions, name: str, tree: ast.expr) -> list[str]:
        """The checks around the value that is picked go into each branch that needs them."""
        assert isinstance(tree, ast.Call)
        checks = [tree]
        while isinstance(pick := checks[-1].args[0], ast.Call) and ast.unparse(pick.func) != "Pick":
            checks.append(pick)
        assert isinstance(pick, ast.Call)
        variable, actuator = self._bench.variables[name], self._bench.actuators[name]
        by_hand = f"v[{self._bench.variables[actuator.manual_value].slot}]"
        places: dict[str, list[str]] = {}
        for place, node in enumerate(pick.args[1:]):
            low, high = actuator.limits
            is_sound = ast.unparse(node) == by_hand or (
                isinstance(node, ast.Constant)
                and isinstance(node.value, float)
                and low <= node.value <= high
            )
            for check in [] if is_sound else reversed(checks):
                node = ast.Call(check.func, [node, *check.args[1:]], [])
            text = writer.spelt_for(name, writer.term(node, type_of(variable)))
            places.setdefault(text, []).append(str(place))
        lines = []
        for text, numbers in places.items():
            line = f"{', '.join(numbers)}: {self._scope.name(name)} := {text};"
            if text in ("TRUE", "FALSE"):
                line += f" {st.comment(variable.choices[text == 'TRUE'])}"
            lines.append(line)
        return [f"CASE {self._scope.name(actuator.reason)} OF", *st.indented(lines), "END_CASE;"]


def _as_time(term: Term, is_parameter: bool) -> str:
    longest_s = term.bound if is_parameter else term.constant or 0.0
    if longest_s > LONGEST_TIME_S:
        raise ValueError(
            f"a time of up to {format_duration(min(longest_s, 1e15))} is past the 24 d that a "
            "PLC's timer holds. Shorten it or its `max`, or count it with on_time()."
        )
    if term.is_literal and term.constant is not None and term.constant >= 0:
        return st.time_literal(term.constant)
    return f"SECONDS({term.text})"

"""The `[actuators]` table: for each, a list of reasons of which the first that holds decides."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

from thermorig.daq.bench.model import SAFE_MODE, Actuator, Parameter, Reason, counter_names
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.schema import ActuatorTable, RuleTable
from thermorig.daq.bench.settings import parse_value
from thermorig.daq.bench.statements import Draft, Statements
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath


@dataclass(frozen=True)
class _Rule:
    table: RuleTable
    place: KeyPath


class ActuatorReader:
    def __init__(self, document: Document, names: Names, statements: Statements) -> None:
        self._document, self._names, self._statements = document, names, statements
        self.actuators: dict[str, Actuator] = {}
        self.modes: dict[str, Parameter] = {}
        self.has_all_names = True
        """A faulty actuator lacks its counters, which then seem unknown."""

    def declare_switch(self, name: str, description: str) -> None:
        self._names.declare(
            name, "mode", (), is_condition=True, initial=0.0, description=description
        )
        self.modes[name] = Parameter(name, 0.0, confirm=True)

    def read(self, entries: Mapping[str, object]) -> None:
        for name, entry in entries.items():
            place = ("actuators", name)
            table = self._document.table(ActuatorTable, entry, *place)
            if self._names.declare(name, "actuator", place, is_condition=None) and table:
                with self._document.at(*place):
                    self._read_one(name, table, place)
            self.has_all_names &= name in self.actuators

    def _read_one(self, name: str, table: ActuatorTable, place: KeyPath) -> None:
        states = tuple(table.states or ())
        low, high = (0.0, len(states) - 1.0) if states else (table.min, table.max)
        if states and (table.min is not None or table.max is not None):
            self._document.problem(place, "has `states`, so it takes no `min` or `max`.")
        if low is None or high is None or low >= high:
            if not self._document.is_whole(*place):
                return
            raise ValueError('needs `states`, such as ["off", "on"], or a `min` below its `max`.')
        shape = {"unit": table.unit, "is_condition": len(states) == 2, "choices": states}
        self._names.amend(name, description=table.description, **shape)
        safe = low
        with self._document.at(*place, "safe"):
            safe = parse_value(self._names.variables[name], table.safe)
            if not low <= safe <= high:
                raise ValueError(f"is outside its range, {low:g} to {high:g}.")
        self._names.amend(name, initial=safe)

        switches = self._limit_switches(table, (*place, "limit_switches"))
        actuator = Actuator(name, safe, (), (low, high), switches, table.travel, table.chatter)
        self.declare_switch(actuator.manual, f"The operator sets {name}")
        self._names.declare(actuator.manual_value, "mode", (), initial=safe, **shape)
        self.modes[actuator.manual_value] = Parameter(actuator.manual_value, safe, low, high)
        self._names.declare(actuator.reason, "reason", place, initial=0.0)

        interlocks = self._rules(table.interlocks, (*place, "interlocks"))
        rules = self._rules(table.rules, (*place, "rules"))
        otherwise = rules.pop() if rules and rules[-1].table.when is None else None
        for rule in interlocks + rules:
            if rule.table.when is None and self._document.is_whole(*rule.place):
                self._document.problem(
                    rule.place, "needs `when`. Only the last rule can do without."
                )
        self._write(actuator, interlocks, rules, otherwise)
        if len(states) == 2:
            self._count(name, place)

    def _limit_switches(self, table: ActuatorTable, place: KeyPath) -> dict[int, str]:
        states, variables = table.states or [], self._names.variables
        digital = [n for n, v in variables.items() if v.kind == "measured" and v.is_condition]
        switches = {}
        for state, channel in table.limit_switches.items():
            with self._document.at(*place):
                if state not in states:
                    raise ValueError(f"'{state}' is none of its states.{likely_fix(state, states)}")
                if channel not in digital:
                    raise ValueError(f"no digital input '{channel}'.{likely_fix(channel, digital)}")
                switches[states.index(state)] = channel
        return switches

    def _rules(self, entries: list[object], place: KeyPath) -> list[_Rule]:
        tables = [self._document.table(RuleTable, e, *place, i) for i, e in enumerate(entries)]
        return [_Rule(table, (*place, i)) for i, table in enumerate(tables) if table]

    def _write(
        self,
        actuator: Actuator,
        interlocks: list[_Rule],
        rules: list[_Rule],
        otherwise: _Rule | None,
    ) -> None:
        name, safe, limits = actuator.name, repr(actuator.safe), actuator.limits
        states, unit = self._names.variables[name].choices, self._names.variables[name].unit

        def then(draft: Draft, rule: _Rule) -> str:
            written, place = rule.table.then, (*rule.place, "then")
            is_word = isinstance(written, str) and written.isidentifier()
            if states and is_word and written not in states and written not in self._names.symbols:
                fix = likely_fix(str(written), states)
                self._document.problem(place, f"'{written}' is not one of its states.{fix}")
                return safe
            if isinstance(written, float) and not limits[0] <= written <= limits[1]:
                allowed = ", ".join(states) or f"{limits[0]:g} to {limits[1]:g}"
                self._document.problem(place, f"{written:g} is outside its range: {allowed}.")
                return safe
            return draft.part(written, place, condition=len(states) == 2, choices=states, unit=unit)

        def when(draft: Draft, rule: _Rule) -> str:
            written = True if rule.table.when is None else rule.table.when
            return draft.part(written, (*rule.place, "when"), condition=True)

        def reason(rule: _Rule, *, is_interlock: bool = False) -> Reason:
            draft = Draft(self._document, self._names, name)
            when(draft, rule)
            used = tuple(draft.translator.code.names)
            text = rule.table.why or rule.table.when or "no other rule holds"
            return Reason(text, used, is_interlock, is_declared=True)

        def decide(draft: Draft) -> str:
            modes = [draft.name(SAFE_MODE), draft.name(actuator.manual)]
            conditions = [when(draft, rule) for rule in interlocks] + modes
            conditions += [when(draft, rule) for rule in rules]
            reasons = (
                Reason("a reading it needs is missing"),
                *(reason(rule, is_interlock=True) for rule in interlocks),
                Reason("safe mode", (SAFE_MODE,), is_interlock=True),
                Reason("set by hand"),
                *map(reason, rules),
                reason(otherwise) if otherwise else Reason("no rule holds"),
            )
            self.actuators[name] = replace(actuator, reasons=reasons)
            return f"FirstTrue({', '.join(conditions)})"

        def pick(draft: Draft) -> str:
            values = [safe, *(then(draft, rule) for rule in interlocks), safe]
            values += [draft.name(actuator.manual_value), *(then(draft, rule) for rule in rules)]
            values.append(then(draft, otherwise) if otherwise else safe)
            chosen = f"Pick({draft.name(actuator.reason)}, {', '.join(values)})"
            if len(states) > 2:
                chosen = f"State({chosen}, {len(states)})"
            elif not states:
                chosen = f"clip({chosen}, {limits[0]!r}, {limits[1]!r})"
            return f"Known({chosen}, {safe})"

        self.actuators[name] = actuator
        self._statements.add(actuator.reason, decide)
        self._statements.add(name, pick)
        self._names.amend(actuator.reason, is_condition=False)

    def _count(self, name: str, place: KeyPath) -> None:
        on = self._names.variables[name].choices[1]
        run_time, starts = counter_names(name)
        for counter, unit, description, block in (
            (run_time, "s", f"Time that {name} has been {on}", "on_time"),
            (starts, "", f"Times that {name} has gone to {on}", "cycles"),
        ):
            fields = {"unit": unit, "description": description, "initial": 0.0}
            if self._names.declare(counter, "counter", place, **fields):
                writer = partial(Draft.part, written=f"{block}({name})", place=place)
                self._statements.add(counter, writer)

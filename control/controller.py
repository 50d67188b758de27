"""The host's side of control: parameters, modes, its own expressions, and what they send out."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from thermorig.control.links.driven import DrivenLink
from thermorig.control.transitions import transition_event
from thermorig.daq.bench.clock_names import set_clock, uses_clock
from thermorig.daq.bench.dependence import behind
from thermorig.daq.bench.model import SAFE_MODE, Bench
from thermorig.daq.clock import Clock
from thermorig.daq.events import Event
from thermorig.daq.expressions.program import Program
from thermorig.daq.scanning.scanner import Scanner


class Controller:
    def __init__(
        self,
        bench: Bench,
        values: list[float],
        clock: Clock,
        scanner: Scanner,
        log: Callable[[Event], None],
    ) -> None:
        self._bench, self._values, self._clock = bench, values, clock
        self._scanner, self._log = scanner, log
        self.settings = {name: parameter.default for name, parameter in bench.parameters.items()}
        """As last asked for. A PLC's are logged as it reports them."""
        self.drives_outputs = bool(bench.outputs or bench.actuators) and not bench.plc
        kinds = bench.variables
        statements = [
            s for s in bench.statements if not bench.plc or kinds[s.name].kind == "derived"
        ]
        self._program = Program(statements, bench.symbols, values)
        self._needs_clock = any(uses_clock(bench, s.code) for s in statements)
        self._links = {
            name: station.link
            for name, station in scanner.stations.items()
            if isinstance(station.link, DrivenLink)
        }
        self._held_elsewhere = {name for link in self._links.values() for name in link.wanted}
        self._slots = {name: variable.slot for name, variable in bench.variables.items()}
        self._outputs = bench.outputs if self.drives_outputs else {}
        self._tracked = {n: kinds[n].initial for n in bench.tracked} if self.drives_outputs else {}
        used = behind(bench, (statement.name for statement in bench.logic))
        self.inputs = [name for name in bench.channels if name in used]
        self._last_s: float | None = None

    def cycle(self, at_s: float) -> None:
        """Evaluate the expressions on the present readings, and send the outputs."""
        dt_s = 0.0 if self._last_s is None else max(at_s - self._last_s, 0.0)
        self._last_s = max(at_s, self._last_s or 0.0)
        values, slots = self._values, self._slots
        if self._needs_clock:
            set_clock(values, self._bench, self._clock.start, at_s)
        self._program.cycle(dt_s)
        for name, old in self._tracked.items():
            if (new := values[slots[name]]) != old:
                self._tracked[name] = new
                actuator = self._bench.actuators.get(name)
                reason = values[slots[actuator.reason]] if actuator else 0.0
                inputs = {key: values[slots[key]] for key in self.inputs}
                self._log(
                    replace(
                        transition_event(self._bench, name, old, new, reason, inputs), at_s=at_s
                    )
                )
        self._send({name: values[slots[name]] for name in self._outputs}, at_s)

    def apply(
        self, changes: Mapping[str, float], who: str, at_s: float, *, quietly: bool = False
    ) -> None:
        """`changes` have been checked. They act at once, without waiting for the next cycle."""
        if changes.get(SAFE_MODE):  # lifting it later should not bring old overrides back
            changes = {**changes, **{a.manual: 0.0 for a in self._bench.actuators.values()}}
        before = dict(self.settings)
        self.settings.update(changes)
        for name, value in changes.items():
            if name not in self._held_elsewhere:
                self._values[self._slots[name]] = value
        if not quietly:
            self._log_changes(before, who, at_s)
        self._send(changes, at_s)
        if self.drives_outputs and self._last_s is not None and self.settings != before:
            self.cycle(at_s)

    def adopt(self, name: str, value: float, who: str, at_s: float) -> None:
        """It was changed at the instrument, or lapsed there."""
        before = dict(self.settings)
        self.settings[name] = value
        self._log_changes(before, who, at_s)

    def undelivered(self) -> list[int]:
        """The slots of outputs whose instrument is not listening."""
        lost = self._scanner.is_lost
        return [
            self._slots[n] for n, output in self._outputs.items() if lost(output.wire.instrument)
        ]

    def let_go(self, at_s: float, settle: Callable[[], None]) -> None:
        """At the end. A PLC carries on without overrides; outputs of the host go safe.

        `settle` waits for the instruments.
        """
        if not self.drives_outputs:
            self.apply({a.manual: 0.0 for a in self._bench.actuators.values()}, "end of run", at_s)
            return
        self._send({name: output.safe for name, output in self._outputs.items()}, at_s)
        # No later scan will bring back an instrument that is lost, or that fails this write.
        homes = {name: output.wire.instrument for name, output in self._outputs.items()}
        reached: set[str] = set()
        for name in dict.fromkeys(homes.values()):
            self._scanner.insist(name, self._links[name].deliver, at_s, reached.add)
        settle()
        lost = [name for name, home in homes.items() if home not in reached]
        told = f", but not {', '.join(lost)}: no answer. Check the rig" if lost else ""
        kind = "unsafe" if lost else "run"
        self._log(Event(kind, "host", f"Outputs set to their safe state{told}", at_s=at_s))

    def _send(self, values: Mapping[str, float], at_s: float) -> None:
        for name, link in self._links.items():
            if own := {key: value for key, value in values.items() if key in link.wanted}:
                self._scanner.send(name, partial(link.write, own), at_s)

    def _log_changes(self, before: Mapping[str, float], who: str, at_s: float) -> None:
        variables, now = self._bench.variables, self.settings
        for name, value in now.items():
            if value != before[name] and (variables[name].kind == "parameter" or name == SAFE_MODE):
                old, new = (variables[name].format(v) for v in (before[name], value))
                message = f"{name} changed from {old} to {new}"
                self._log(
                    Event(variables[name].kind, name, message, who, before[name], value, at_s=at_s)
                )
        for name, actuator in self._bench.actuators.items():
            was, held = (
                s[actuator.manual_value] if s[actuator.manual] else None for s in (before, now)
            )
            if was != held:
                mode = "automatic" if held is None else f"manual, {variables[name].format(held)}"
                numbers = (float("nan") if value is None else value for value in (was, held))
                self._log(Event("mode", name, f"{name} set to {mode}", who, *numbers, at_s=at_s))  # type: ignore[arg-type,misc]

    def save(self) -> dict[str, Any]:
        return {
            "settings": dict(self.settings),
            "program": self._program.save(),
            "tracked": dict(self._tracked),
            "last_s": self._last_s,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """An edited bench may have dropped a setting."""
        bench, known = self._bench, self.settings
        merged = {name: state["settings"].get(name, value) for name, value in known.items()}
        self.settings.update(merged)
        for name, value in merged.items():
            self._values[self._slots[name]] = value
        self._program.restore(state["program"])
        self._tracked.update({n: v for n, v in state["tracked"].items() if n in self._tracked})
        self._last_s = state["last_s"]
        # The PLC knows best whether an override has lapsed, or safe mode been latched.
        modes = {a.manual: merged[a.manual] for a in bench.actuators.values()}
        modes |= {SAFE_MODE: 0.0} if merged.get(SAFE_MODE) == 0 else {}
        self._send({n: v for n, v in merged.items() if n not in modes}, self._last_s or 0.0)
        for name, link in self._links.items():
            own = {key: value for key, value in modes.items() if key in link.wanted}
            self._scanner.send(name, partial(link.expect, own), self._last_s or 0.0)

    def return_after_absence(self, now_s: float) -> None:
        """Its timers have stood still. Overrides lapse here as they do in a PLC."""
        self._last_s = None
        if self.drives_outputs:
            self.apply({a.manual: 0.0 for a in self._bench.actuators.values()}, "resume", now_s)

"""Runs a campaign, a scan at a time. Its position and its timers are plain data.

Whatever ends the steps (their end, an abort rule, a timeout, an operator), `finally` runs next.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from thermorig.control.campaign.checks import check_event, step_results
from thermorig.control.campaign.plan import Campaign, Condition, Step, walk
from thermorig.control.campaign.programmes import Moment
from thermorig.control.experiment import Experiment
from thermorig.daq.bench.settings import out_of_range
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.events import CAMPAIGN, Event
from thermorig.daq.expressions.program import Formula
from thermorig.daq.scanning.readings import Scan
from thermorig.daq.scanning.watch import Watch

_SHORT_SCAN_S = 5.0


@dataclass
class Progress:
    """Of a step that has begun."""

    position: int
    began_s: float
    before: dict[str, float]
    """The settings as it began."""
    elapsed_s: float = 0.0
    """Stands still during a pause."""
    not_before_s: float = 0.0
    is_asking: bool = False
    programmed: dict[str, float] = field(default_factory=dict)


class CampaignRunner:
    def __init__(
        self, campaign: Campaign, experiment: Experiment, folder: Path, *, answer_yes: bool
    ) -> None:
        self.campaign, self._experiment, self._folder = campaign, experiment, folder
        self._answer_yes = answer_yes
        self._moves = [*walk(campaign.steps), *walk(campaign.final_steps)]
        self._finally_at = len(list(walk(campaign.steps)))
        self._position = 0
        self._open: list[Progress] = []
        self.is_paused = False
        self.failures = 0
        self.abort_reason = ""

        self._watch = Watch(experiment.bench, campaign.symbols, experiment.clock.start)
        self._formulas: dict[str, Formula] = {}

    @property
    def is_done(self) -> bool:
        return self._position >= len(self._moves)

    @property
    def is_finishing(self) -> bool:
        return self._position >= self._finally_at

    @property
    def current(self) -> tuple[Step, Progress] | None:
        return (self._moves[self._open[-1].position][0], self._open[-1]) if self._open else None

    @property
    def prompt(self) -> str:
        """The question that waits for the operator, if any."""
        return self.current[0].table.ask or "" if self.current and self.current[1].is_asking else ""

    def time_left_s(self) -> tuple[float, float]:
        """At least, and at most."""
        ahead = [
            s.duration_s
            for s, _, begins in self._moves[self._position :]
            if begins and not s.children
        ]
        if self.current:
            step, progress = self.current
            ahead.append(
                (
                    max(step.duration_s[0] - progress.elapsed_s, 0.0),
                    max(step.duration_s[1] - progress.elapsed_s, 0.0),
                )
            )
        return sum(least for least, _ in ahead), sum(most for _, most in ahead)

    def start(self) -> None:
        self._log("campaign", self.campaign.title, f"Campaign started: {self.campaign.title}")
        self._move_on()

    def carry_on(self, from_s: float | None) -> None:
        """In a resumed run. Its timers count again `from_s`, if there has been a gap."""
        self._watch.last_s = self._watch.last_s if from_s is None else from_s
        for progress in self._open:
            name = self._experiment.step = self._moves[progress.position][0].name
            self._log("step", name, f"Step resumed: {name}", outcome="")
        if self.prompt:
            self._log("prompt", self._experiment.step, f"Question: {self.prompt}")

    def follow(self, scan: Scan) -> None:
        if self.current is None:
            return
        dt_s = self._watch.see(scan)
        for index, rule in enumerate(() if self.is_finishing else self.campaign.aborts):
            if self._evaluate(f"abort {index}", rule, dt_s) == 1:
                self.abort(f"the abort rule holds: {rule.text}")
                return
        for progress in self._open:
            for index, check in enumerate(self._moves[progress.position][0].checks):
                if check.code.blocks:  # its windows and timers watch the whole step
                    self._evaluate(f"{progress.position} check {index}", check, dt_s)
        step, progress = self.current
        held = [
            self._evaluate(f"{progress.position} until {i}", c, dt_s)
            for i, c in enumerate(step.conditions)
        ]
        if self.is_paused:
            return
        progress.elapsed_s = round(progress.elapsed_s + dt_s, 6)
        if all(each == 1 for each in held) and self._has_waited(step, progress):
            if self._programme(step, progress, is_last=True):
                self._end("done")
        elif step.table.timeout is not None and progress.elapsed_s >= step.table.timeout:
            self._end("timeout")
        else:
            self._programme(step, progress)
        self._move_on()

    def answer(self, who: str, *, go_on: bool = True) -> None:
        if not (question := self.prompt):
            raise InputError("The campaign is not asking anything.")
        self._open[-1].is_asking = False
        self._log(
            "prompt", self._experiment.step, f"Answered {'yes' if go_on else 'no'}: {question}", who
        )
        if not go_on:
            self.abort(f"{who} answered no")

    def pause(self, who: str, *, paused: bool) -> None:
        """The settings stay as they are, and the abort rule still watches."""
        if paused != self.is_paused:
            self.is_paused = paused
            self._log(
                "campaign",
                self.campaign.title,
                f"Campaign {'paused' if paused else 'continued'}",
                who,
            )

    def skip(self, who: str) -> None:
        if self.current is None:
            raise InputError("No step is running.")
        self._end("skipped", who)
        self._move_on()

    def abort(self, reason: str) -> None:
        """Go to `finally`; or if already there, end at once."""
        if not self.is_done:
            self._abandon(reason)
            self._move_on()

    def _abandon(self, reason: str) -> None:
        was_finishing = self.is_finishing
        self.abort_reason, self.is_paused = self.abort_reason or reason, False
        self._log("campaign", self.campaign.title, f"Campaign aborted: {reason}")
        while self._open:
            self._end("aborted")
        self._position = len(self._moves) if was_finishing else self._finally_at

    def _move_on(self) -> None:
        """Begin and end steps until one has to wait."""
        while not self.is_done:
            step, depth, begins = self._moves[self._position]
            if begins:
                self._begin(step, depth)
            elif step.children or self._is_instant(step):
                self._end("done")
            else:
                return
        self._experiment.step = ""

    def _is_instant(self, step: Step) -> bool:
        """Only sets things. `finally` gets a scan to show its effect, if that is no long wait."""
        if step.has_own_wait or step.programmes or step.checks:
            return False
        experiment = self._experiment
        can_wait = experiment.clock.is_virtual or experiment.schedule.scan_period_s <= _SHORT_SCAN_S
        return not (self.is_finishing and can_wait)

    def _begin(self, step: Step, depth: int) -> None:
        experiment = self._experiment
        self._watch.last_s = experiment.now_s
        progress = Progress(
            self._position, experiment.now_s, {**experiment.controller.settings, **step.changes}
        )
        self._open.append(progress)
        self._position += 1
        experiment.step = step.name
        self._log(
            "step", step.name, f"Step began: {step.name}", depth=depth, is_group=bool(step.children)
        )
        if at := step.table.until_time:
            now = self._local_now()
            target = datetime.combine(now.date() + timedelta(days=now.time() >= at), at, now.tzinfo)
            progress.not_before_s = experiment.now_s + target.timestamp() - now.timestamp()
        if not (self._apply(step.changes) and self._programme(step, progress)):
            return
        if step.table.ask:
            progress.is_asking = True
            self._log("prompt", step.name, f"Question: {step.table.ask}")
            if self._answer_yes:
                self.answer("automatic")

    def _has_waited(self, step: Step, progress: Progress) -> bool:
        lengths_s = (
            [step.shortest_s]
            if step.has_own_wait
            else [p.length_s(progress.before) for p in step.programmes]
        )
        is_time = self._experiment.now_s + 1e-6 >= progress.not_before_s
        return (
            is_time
            and not progress.is_asking
            and progress.elapsed_s + 1e-6 >= max(lengths_s, default=0.0)
        )

    def _programme(self, step: Step, progress: Progress, *, is_last: bool = False) -> bool:
        if not step.programmes:
            return True
        now = self._local_now()
        ahead_s = 0.0 if is_last else self._experiment.schedule.scan_period_s
        moment = Moment(
            progress.elapsed_s, 3600.0 * now.hour + 60 * now.minute + now.second, ahead_s
        )
        for programme in step.programmes:
            if is_last and programme.every_s:
                continue  # its next turn would leak into the next step
            wanted = programme.settings_at(moment, progress.before)
            # Only what is new, so that an operator's change holds until the next entry.
            fresh = {name: v for name, v in wanted.items() if progress.programmed.get(name) != v}
            is_gliding = programme.glides and progress.programmed.keys() >= fresh.keys()
            progress.programmed.update(fresh)
            if not self._apply(fresh, quietly=is_gliding):
                return False
        return True

    def _apply(self, changes: Mapping[str, float], *, quietly: bool = False) -> bool:
        """Checked at load, but an operator may since have moved a parameter that bounds another."""
        if not changes:
            return True
        experiment = self._experiment
        bench, values = experiment.bench, {**experiment.controller.settings, **changes}
        for name, parameter in bench.parameters.items():
            if changes.keys() & {name, parameter.low, parameter.high} and (
                problem := out_of_range(parameter, bench.variables[name], values)
            ):
                self._abandon(f"{name}: {problem}")
                return False
        experiment.controller.apply(changes, CAMPAIGN, experiment.now_s, quietly=quietly)
        return True

    def _end(self, outcome: str, who: str = CAMPAIGN) -> None:
        assert self.current is not None
        step, progress = self.current
        failed = 0
        if outcome == "done" or (outcome == "timeout" and step.table.on_timeout != "abort"):
            failed = self._judge(step, progress)
        self._open.pop()
        self._formulas = {
            k: f for k, f in self._formulas.items() if not k.startswith(f"{progress.position} ")
        }
        lasted = format_duration(self._experiment.now_s - progress.began_s)
        told = {"done": "done", "timeout": "timed out"}.get(outcome, outcome)
        is_late = outcome == "timeout" and step.table.on_timeout != "continue"
        message = f"Step {told} after {lasted}: {step.name}"
        self._log("step", step.name, message, who, outcome=outcome, has_failed=is_late)
        if outcome == "aborted":
            return
        problem = (
            f"a check of {step.name} failed" if failed and step.table.on_fail == "abort" else ""
        )
        if outcome == "timeout" and step.table.on_timeout == "abort":
            problem = f"{step.name} timed out after {lasted}"
        self.failures += failed + is_late
        if problem and not self.is_finishing:
            self._abandon(problem)
        else:  # within `finally`, nothing stops the steps that follow
            self._position += 1

    def _judge(self, step: Step, progress: Progress) -> int:
        """How many of its checks failed."""
        experiment, campaign = self._experiment, self.campaign
        span_s = (progress.began_s, experiment.now_s)
        results = step_results(self._folder, experiment.bench, campaign, step, span_s)
        for name, estimate in results.items():
            is_enough = estimate.coverage >= campaign.min_coverage
            self._watch.values[campaign.symbols[name].slot] = (
                estimate.value if is_enough else math.nan
            )
        failed = 0
        for index, check in enumerate(step.checks):
            verdict = self._evaluate(f"{progress.position} check {index}", check, 0.0)
            values = {
                name: self._watch.values[campaign.symbols[name].slot] for name in check.code.names
            }
            experiment.log(check_event(step, check, verdict, values, results))
            failed += verdict != 1
        return failed

    def _evaluate(self, key: str, condition: Condition, dt_s: float) -> float:
        if key not in self._formulas:
            self._formulas[key] = self._watch.formula(condition.code)
        return self._formulas[key].evaluate(dt_s)

    def _local_now(self) -> datetime:
        experiment = self._experiment
        return (experiment.clock.start + timedelta(seconds=experiment.now_s)).astimezone(
            experiment.bench.zone
        )

    def _log(
        self, kind: str, source: str, message: str, who: str = CAMPAIGN, **details: object
    ) -> None:
        self._experiment.log(Event(kind, source, message, who, details=details))

    def save(self) -> dict[str, Any]:
        return {
            "position": self._position,
            "open": [asdict(progress) for progress in self._open],
            "last_s": self._watch.last_s,
            "is_paused": self.is_paused,
            "failures": self.failures,
            "abort_reason": self.abort_reason,
            "formulas": {key: formula.save() for key, formula in self._formulas.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._position, self._watch.last_s = state["position"], state["last_s"]
        self._open = [Progress(**fields) for fields in state["open"]]
        self.is_paused, self.failures = state["is_paused"], state["failures"]
        self.abort_reason = state["abort_reason"]
        self._formulas = {}
        for key, saved in state["formulas"].items():
            *owner, kind, index = key.split()
            step = self._moves[int(owner[0])][0] if owner else None
            conditions = (
                self.campaign.aborts
                if not step
                else step.checks
                if kind == "check"
                else step.conditions
            )
            self._formulas[key] = self._watch.formula(conditions[int(index)].code)
            self._formulas[key].restore(saved)

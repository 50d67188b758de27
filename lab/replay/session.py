"""A run whose instruments play a record, and whose operator repeats what was done then."""

import math
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from thermorig.control.campaign.plan import Campaign
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.events import Event
from thermorig.daq.runs.writer import RunWriter
from thermorig.lab.replay.changes import Change
from thermorig.lab.replay.plan import Plan
from thermorig.lab.replay.record import stretches
from thermorig.lab.request import CheckedRequest, Request, free_folder
from thermorig.lab.session import Session

_HAIR_S = 1e-6


class ReplaySession(Session):
    def __init__(
        self,
        plan: Plan,
        out: Path | None,
        speed: float = math.inf,
        serve: ServeOptions | None = None,
    ) -> None:
        self._plan, record = plan, plan.record
        sim = replace(plan.sim, speed=speed)
        request = Request(
            out,
            sim=sim,
            has_steps=record.run.info["has_steps"],
            serve=serve,
            duration_s=record.end_s,
        )
        folder = free_folder(plan.bench, out)
        checked = CheckedRequest(folder, record.period_s, plan.written, {}, {}, sim, None)
        steps = [event for event in record.events if event.kind == "step"]
        script: list[Change | Event] = [*plan.changes, *steps]
        self._script = deque(sorted(script, key=lambda each: each.at_s))
        self._open(plan.bench, request, checked, "replay")

    def _open_folder(self, described: dict[str, Any], campaign: Campaign | None) -> RunWriter:
        run = self._plan.record.run
        del described["options"]  # they are for `resume`
        described["replay_of"] = {
            "run": run.folder.resolve().as_posix(),
            "id": run.info.get("id"),
            "simulated": run.info["simulated"],
            "closed_loop": self._plan.player is None,
        }
        return super()._open_folder(described, campaign)

    def _begin(self, request: Request, checked: CheckedRequest, who: str) -> None:
        experiment, plan = self.experiment, self._plan
        if plan.player:
            experiment.parts["converter"] = experiment.readings.converter = plan.player.converter()
        experiment.log(Event("run", "host", f"Replay of {plan.record.run.folder.name} started"))
        self._act_before(0.0)
        experiment.commit()

    def _advance(self) -> None:
        experiment, record, player = self.experiment, self._plan.record, self._plan.player
        schedule = experiment.schedule
        gaps = dict(stretches(record.is_missed))
        returns_s = deque(record.resumes_s)
        while schedule.due_s <= record.end_s + _HAIR_S and not experiment.interruption:
            due_s = schedule.due_s
            row = math.ceil(due_s / record.period_s - _HAIR_S)
            experiment.step = record.steps[row]
            is_scan = abs(record.times_s[row] - due_s) < _HAIR_S
            back_s = (gaps.pop(row) + 1) * record.period_s if is_scan and row in gaps else due_s
            if returns_s and returns_s[0] <= back_s + record.period_s / 10:
                # A scan a little late still counts, so the host may be back just after it.
                self._act_before(min(due_s, returns_s.popleft() - _HAIR_S))
                self._jump_to(back_s)
                experiment.skip_absence(record.end_s)
            elif back_s > due_s:
                self._act_before(due_s)
                self._jump_to(back_s)
            self._act_before(back_s)
            for track in player.paced if player else ():
                assert player is not None
                player.model.show(track, back_s)
            experiment.advance(min(back_s, record.end_s))
        for late in self._script:
            if isinstance(late, Event) and not experiment.interruption:
                experiment.log(late)

    def _jump_to(self, at_s: float) -> None:
        """The rig carries on while the host does nothing, and nobody waits to watch that."""
        assert self.simulation is not None
        self.simulation.rig.advance_to(at_s)
        self.simulation.clock.begin()

    def _act_before(self, until_s: float) -> None:
        experiment, script = self.experiment, self._script
        while script and script[0].at_s < until_s - _HAIR_S and not experiment.interruption:
            due = script.popleft()
            while due.at_s > experiment.now_s and not experiment.interruption:
                if wait_s := experiment.clock.approach(due.at_s):
                    time.sleep(wait_s)
            if isinstance(due, Change):
                experiment.controller.apply(
                    due.values, due.who, experiment.now_s, quietly=not due.who
                )
            else:
                experiment.log(due)

"""When a record can't say what its logic should have decided, and why."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from thermorig.daq.bench.dependence import behind
from thermorig.daq.quality import Quality
from thermorig.lab.replay.dependence import integrators, memory_s
from thermorig.lab.replay.plan import Plan, has_hidden_cycles
from thermorig.lab.replay.record import Record, stretches


@dataclass(frozen=True)
class BlindSpot:
    start_s: float
    end_s: float
    why: str


def blind_spots(plan: Plan, name: str) -> list[BlindSpot]:
    record, bench = plan.record, plan.bench
    used = behind(bench, [name])
    sensors = [channel for channel in bench.channels if channel in used]
    lacking = [each for each in sensors if not record.has(each) and each not in plan.assumed]
    sums = integrators(bench, name)
    fed = [each for each in sums if behind(bench, [each]) & bench.channels.keys()]
    why = ""
    if not record.has(name):
        why = "the record does not have it"
    elif lacking:
        why = f"the record lacks {', '.join(lacking)}; --set gives such a channel a value"
    elif sums and _starts_unknown(record):
        why = f"{sums[0]} adds up from an unknown value at the start"
    elif fed and (record.bench.plc or has_hidden_cycles(record)):
        why = f"{fed[0]} adds up the readings of every cycle, and the record has only the scans"
    if why:
        return [BlindSpot(0.0, record.end_s, why)]
    spots: list[BlindSpot] = []
    for spot in sorted(_losses(plan, name, sensors), key=lambda spot: spot.start_s):
        end_s = min(_settled_s(plan, name, spot.end_s), record.end_s)
        if spots and spot.start_s <= spots[-1].end_s:
            spots[-1] = BlindSpot(spots[-1].start_s, max(end_s, spots[-1].end_s), spots[-1].why)
        else:
            spots.append(BlindSpot(spot.start_s, end_s, spot.why))
    return spots


def _starts_unknown(record: Record) -> bool:
    """The host's logic starts with the run, and so does a rehearsal's PLC."""
    return record.is_imported or bool(record.bench.plc and not record.run.info["simulated"])


def _losses(plan: Plan, name: str, sensors: list[str]) -> Iterator[BlindSpot]:
    """After each, the logic is in a state that the replay can't know."""
    record, times_s = plan.record, plan.record.times_s
    info = record.run.info
    if _starts_unknown(record):
        yield BlindSpot(0.0, 0.0, "its timers and latches were in an unknown state at the start")
    for revision in info.get("revisions", [])[-1:]:
        since_s = (datetime.fromisoformat(revision["since"]) - record.start).total_seconds()
        yield BlindSpot(0.0, since_s, "an earlier bench file was in force")
    if record.period_s <= 1 and integrators(plan.bench, name):
        for at_s in record.resumes_s[:1]:  # checkpoints are a second apart
            yield BlindSpot(at_s - 1, record.end_s, "the resume may have lost part of its sum")
    has_no_row = record.quality(name) == Quality.ABSENT
    if record.is_imported:
        for each in {name, *sensors} - plan.assumed.keys():
            has_no_row |= np.isnan(record.values(each))
    elif record.run.damaged:
        has_no_row |= record.is_missed
    for first, last in stretches(has_no_row):
        start_s = float(times_s[max(first - 1, 0)])
        yield BlindSpot(start_s, float(times_s[last]) + record.period_s, "the record has a gap")
    if record.bench.plc and not record.is_imported:
        heard_s = times_s[record.silence(record.bench.plc) == 0]
        for event in record.events:
            if (event.kind, event.source) == ("gap", record.bench.plc):
                start_s = float(heard_s[max(heard_s.searchsorted(event.at_s - 1e-6) - 1, 0)])
                yield BlindSpot(start_s, event.at_s, "the PLC's ring overflowed")


def _settled_s(plan: Plan, name: str, since_s: float) -> float:
    """Once its timers have run out, and the record's own logic has fallen in with the record."""
    settings: dict[str, float] = {}
    for change in plan.changes:
        settings |= change.values if change.at_s <= since_s else {}
    settled_s = since_s + memory_s(plan.bench, name, settings)
    used, period_s = behind(plan.record.bench, [name]), plan.record.period_s
    for at_s, names in plan.crossings.unexplained if plan.crossings else ():
        if names & used and settled_s - period_s <= at_s <= settled_s + period_s:
            settled_s = max(settled_s, at_s + period_s / 2)
    return math.ceil(settled_s / period_s) * period_s

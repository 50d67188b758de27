"""Every change of a parameter or a mode in a record: from its events, and from its columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import out_of_range
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.replay.record import Record

BEFORE_FIRST_SCAN_S = -1.0
# A register holds a parameter as a float32.
_SAME = 1e-6


@dataclass(frozen=True)
class Change:
    """One at the time of a scan comes after that scan."""

    at_s: float
    values: dict[str, float]
    who: str = ""
    """Nobody, where only the columns show it, as during a ramp."""


def recorded_changes(record: Record) -> list[Change]:
    """Starting from the defaults of the record's bench."""
    bench = record.bench
    columns = {name: record.values(name) for name in bench.parameters if record.has(name)}
    told = list(_told(record, {name: column[0] for name, column in columns.items()}))
    quiet: dict[float, dict[str, float]] = {}
    for name, column in columns.items():
        own = [(change.at_s, change.values[name]) for change in told if name in change.values]
        for at_s, row in _untold(record, column, bench.parameters[name].default, own):
            quiet.setdefault(at_s, {})[name] = float(column[row])
            for actuator in bench.actuators.values():
                held = record.values(actuator.name)[row] if name == actuator.manual else np.nan
                if column[row] and not isnan(held):
                    quiet[at_s][actuator.manual_value] = float(held)
    changes = [*told, *(Change(at_s, values) for at_s, values in quiet.items())]
    return sorted(changes, key=lambda change: change.at_s)


def _told(record: Record, first_row: Mapping[str, float]) -> Iterator[Change]:
    """Events that were logged together were one change, and the logic saw them together."""
    events = [(e, values) for e in record.events if (values := _values(record.bench, e))]
    # The first row shows which of those at the very start came before it.
    shown, early = {n: p.default for n, p in record.bench.parameters.items()}, 0
    for count, (event, values) in enumerate(events, 1):
        if event.at_s > 0:
            break
        shown |= values
        if not any(_differs(value, shown[name]) for name, value in first_row.items()):
            early = count
    change = None
    for place, (event, values) in enumerate(events):
        at_s = BEFORE_FIRST_SCAN_S if place < early else max(event.at_s, 0.0)
        who = event.who or "record"
        if (
            change
            and (change.at_s, change.who) == (at_s, who)
            and not change.values.keys() & values
        ):
            change.values.update(values)
        else:
            yield from [change] if change else []
            change = Change(at_s, values, who)
    yield from [change] if change else []


def _values(bench: Bench, event: Event) -> dict[str, float]:
    if event.kind not in ("parameter", "mode"):
        return {}
    if actuator := bench.actuators.get(event.source):
        held = {} if isnan(event.new) else {actuator.manual_value: event.new}
        return {**held, actuator.manual: float(bool(held))}
    return {event.source: event.new} if event.source in bench.parameters else {}


def _untold(
    record: Record, column: Floats, value: float, told: list[tuple[float, float]]
) -> Iterator[tuple[float, int]]:
    """When to make each change that no event explains, and the row that first shows it."""
    times_s, passed = record.times_s, 0
    known = np.flatnonzero(~np.isnan(column))
    after_events = np.searchsorted(times_s[known], [at_s for at_s, _ in told], "right")
    changed = np.flatnonzero(np.diff(column[known], prepend=np.nan) != 0)
    for row in known[np.union1d(changed, after_events[after_events < len(known)]).astype(int)]:
        at_s = float(times_s[row - 1]) if row else BEFORE_FIRST_SCAN_S
        while passed < len(told) and told[passed][0] < times_s[row]:
            at_s, value = max(at_s, told[passed][0]), told[passed][1]
            passed += 1
        if _differs(column[row], value):
            value = column[row]
            yield at_s, int(row)


def _differs(one: float, other: float) -> bool:
    return abs(one - other) > _SAME * abs(other)


def adapt(changes: list[Change], bench: Bench, pinned: Mapping[str, float]) -> list[Change]:
    """For the bench under test. What is `pinned` keeps its value throughout."""
    adapted = [Change(BEFORE_FIRST_SCAN_S, dict(pinned), "command line")] if pinned else []
    now = {name: parameter.default for name, parameter in bench.parameters.items()} | {**pinned}
    for change in changes:
        values = {n: v for n, v in change.values.items() if n in now and n not in pinned}
        now |= values
        for name in values:
            parameter = bench.parameters[name]
            if problem := out_of_range(parameter, bench.variables[name], now):
                raise InputError(
                    f"{bench.path}: {name}: a recorded value is refused: {problem} "
                    f"Widen its range, or --set {name.partition('.')[0]}."
                )
        adapted += [replace(change, values=values)] if values else []
    return adapted

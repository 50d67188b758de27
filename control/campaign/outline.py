"""A campaign's plan in words."""

import math
from collections.abc import Iterator, Mapping

from thermorig.control.campaign.plan import Campaign, Step, total_duration_s, walk
from thermorig.daq.bench.model import Bench
from thermorig.daq.durations import format_duration, parse_duration


def format_span(shortest_s: float, longest_s: float) -> str:
    if shortest_s == longest_s:
        return format_duration(shortest_s)
    if longest_s == math.inf:
        return f"at least {format_duration(shortest_s)}" if shortest_s else "open-ended"
    if not shortest_s:
        return f"up to {format_duration(longest_s)}"
    return f"{format_duration(shortest_s)} to {format_duration(longest_s)}"


def outline(campaign: Campaign, bench: Bench) -> Iterator[str]:
    steps = campaign.steps + campaign.final_steps
    for step, depth, begins in walk(steps):
        if begins:
            indent = "  " * (depth + 1)
            yield f"{indent}{step.name}: {format_span(*step.duration_s)}"
            yield from (f"{indent}    {line}" for line in _actions(step, bench))
    yield from (f"  Aborts if {rule.text}" for rule in campaign.aborts)
    yield f"Duration: {format_span(*total_duration_s(steps))}"


def _actions(step: Step, bench: Bench) -> Iterator[str]:
    table, changes = step.table, step.changes
    settings = [
        f"{name.partition('.')[0]} = {bench.variables[name].format(value)}"
        for name, value in changes.items()
        if name not in (actuator.manual for actuator in bench.actuators.values())
    ]
    settings += [
        f"{name} = auto" for name, a in bench.actuators.items() if changes.get(a.manual) == 0
    ]
    if settings:
        yield f"set {', '.join(settings)}"
    for name, ramp in table.ramp.items():
        yield f"ramp {name} {_ramp(ramp if isinstance(ramp, dict) else {'to': ramp})}"
    for name, sine in table.sine.items():
        period = format_duration(parse_duration(sine["period"]))
        yield f"swing {name} from {sine['low']} to {sine['high']} every {period}"
    for entry in table.schedule:
        yield f"at {entry['at']} set {', '.join(f'{k} = {v}' for k, v in entry['set'].items())}"
    if table.profile:
        yield f"follow {table.profile}"
    if table.ask:
        yield f"ask: {table.ask}"
    if table.until_time:
        yield f"until {table.until_time:%H:%M}"
    yield from (f"until {condition.name}" for condition in step.conditions)
    if table.timeout is not None:
        yield f"after {format_duration(table.timeout)}: {table.on_timeout}"
    yield from (f"check {check.name}" for check in step.checks)


def _ramp(written: Mapping[str, object]) -> str:
    words = {"from": "from", "to": "to", "rate": "at", "over": "over"}
    told = dict(written)
    if "over" in told:
        told["over"] = format_duration(parse_duration(told["over"]))
    return " ".join(f"{word} {told[key]}" for key, word in words.items() if key in told)

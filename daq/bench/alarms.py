"""The alarms of a bench: those that it declares, those that every bench has, and who is told."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

from thermorig.daq.bench.model import Alarm, Bench
from thermorig.daq.bench.names import check_name
from thermorig.daq.bench.schema import AlarmTable, NotifyTable
from thermorig.daq.errors import likely_fix
from thermorig.daq.expressions.compiler import Code, compile_expression
from thermorig.daq.expressions.dimensions import check_units
from thermorig.daq.expressions.syntax import parse
from thermorig.daq.files.document import Document

MOST_DECLARED = 2000
_SETTLING_SCANS = 10
"""A sensor that comes and goes is one alarm, not one for each bad reading."""
_KEYS_BY_WAY = {
    "webhook": ("priority",),
    "email": ("priority", "smtp", "sender", "user", "password"),
    "heartbeat": ("every",),
}


def read_alarms(
    document: Document, bench: Bench, entries: Mapping[str, object]
) -> dict[str, Alarm]:
    """An entry with no `when` adjusts the built-in alarms that its name or pattern matches."""
    alarms = {alarm.name: alarm for alarm in _built_in(bench)}
    built_in = list(alarms)
    if len(entries) > MOST_DECLARED:
        document.problem(("alarms",), f"has more than the limit of {MOST_DECLARED} entries.")
        return alarms
    for name, entry in entries.items():
        place = ("alarms", name)
        written = {"when": entry} if isinstance(entry, str) else entry
        if isinstance(written, dict) and any(isinstance(v, dict) for v in written.values()):
            dotted = f"{name}.{next(iter(written))}"
            document.problem(place, f'a name with a dot needs quotes: "{dotted}".')
            continue
        table = document.table(AlarmTable, written, *place)
        if table is None or not document.is_whole(*place):
            continue
        with document.at(*place):
            if table.when is not None:
                check_name(name)
                alarms[name] = _declared(bench, name, table)
                matched = [name]
            elif table.deadband:
                raise ValueError("has a `deadband`, so it needs `when`.")
            elif not (matched := [each for each in built_in if fnmatchcase(each, name)]):
                fix = likely_fix(name, built_in)
                raise ValueError(f"needs `when`, or else the name of a built-in alarm.{fix}")
            for each in matched:
                alarms[each] = _adjusted(alarms[each], table)
    return {name: alarm for name, alarm in alarms.items() if alarm.is_enabled}


def read_recipients(document: Document, entries: Mapping[str, object]) -> dict[str, NotifyTable]:
    tables = document.tables(NotifyTable, entries, "notify")
    for name, table in tables.items():
        if not document.is_whole("notify", name):
            continue
        with document.at("notify", name):
            ways = [way for way in _KEYS_BY_WAY if getattr(table, way)]
            if len(ways) != 1:
                raise ValueError("needs one of `webhook`, `email` and `heartbeat`.")
            if idle := table.model_fields_set - {
                *_KEYS_BY_WAY,
                *_KEYS_BY_WAY[ways[0]],
                "rehearsals",
            }:
                raise ValueError(f"`{min(idle)}` has no effect with `{ways[0]}`. Drop it.")
            if table.email and not table.smtp:
                raise ValueError('needs the mail server: smtp = "HOST:PORT".')
            if bool(table.user) != bool(table.password):
                raise ValueError("needs both `user` and `password`, or neither.")
    return tables


def _built_in(bench: Bench) -> Iterator[Alarm]:
    for name in bench.instruments:
        yield Alarm(f"{name}.silent", f"{name} is not answering", "high", delay_scans=1)
    for name in bench.channels:
        yield Alarm(f"{name}.sensor", f"{name} is faulty", "medium", settling_scans=_SETTLING_SCANS)
    for name, actuator in bench.actuators.items():
        if actuator.limit_switches:
            message = f"{name} is not at its limit switch"
            yield Alarm(
                f"{name}.position",
                message,
                "high",
                delay_s=2 * actuator.travel_s,
                delay_restarts=True,
            )
        if bench.variables[name].choices:
            message = f"{name} has switched over {actuator.most_switches_per_hour} times in an hour"
            yield Alarm(f"{name}.chatter", message, "low")
    yield Alarm("host.overrun", "Scans are being missed", "medium", settling_scans=_SETTLING_SCANS)
    yield Alarm("host.disk_low", "The disk is nearly full", "medium")
    yield Alarm("host.not_recording", "The run can't be written", "high")
    yield Alarm("host.not_copying", "The second copy is falling behind", "low", delay_s=600.0)


def _declared(bench: Bench, name: str, table: AlarmTable) -> Alarm:
    assert table.when is not None
    when = compile_expression(table.when, bench.symbols, condition=True)
    check_units(table.when, bench.symbols, "", "")
    holds = _with_deadband(bench, table.when, table.deadband) if table.deadband else None
    return Alarm(name, " ".join(table.when.split()), "medium", when=when, holds=holds)


def _with_deadband(bench: Bench, when: str, deadband: float) -> Code:
    """The comparison, with its limit moved back."""
    match parse(when):
        case ast.Compare(
            left=left, ops=[ast.Gt() | ast.GtE() | ast.Lt() | ast.LtE() as op], comparators=[limit]
        ):
            sign = "> -" if isinstance(op, ast.Gt | ast.GtE) else "< "
            text = f"({ast.unparse(left)}) - ({ast.unparse(limit)}) {sign}{deadband!r}"
            return compile_expression(text, bench.symbols, condition=True)
    raise ValueError(
        "a `deadband` needs `when` to be one comparison, such as t_wall > 80. "
        "In a longer condition, use hysteresis()."
    )


def _adjusted(alarm: Alarm, table: AlarmTable) -> Alarm:
    if table.delay is not None:
        alarm = replace(alarm, delay_s=table.delay, delay_scans=0)
    return replace(
        alarm,
        message=table.message or alarm.message,
        priority=table.priority or alarm.priority,
        is_enabled=alarm.is_enabled if table.enabled is None else table.enabled,
    )

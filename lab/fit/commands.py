"""What the rig was told to do, and when, as the model's commands."""

import numpy as np

from thermorig.daq.bench.dependence import behind
from thermorig.daq.bench.model import Bench, Wire
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.expressions.program import evaluate_columns
from thermorig.drivers.modbus.points import Point
from thermorig.lab.replay.changes import Change, recorded_changes
from thermorig.lab.replay.plan import has_hidden_cycles
from thermorig.lab.replay.record import Record, Steps, changes_only, stretches

_LONG_GAP_SCANS = 3


def recorded_commands(record: Record, bench: Bench) -> tuple[dict[str, Steps], list[str]]:
    """By the model's name for each, and what is doubtful about them."""
    changes, commands, notes = recorded_changes(record), {}, []
    held = [p for p in bench.parameters.values() if p.sim_command and p.wire]
    driven = [(p.name, p.sim_command, p.wire) for p in held]
    driven += [(output.name, output.sim_command, output.wire) for output in bench.outputs.values()]
    for name, command, wire in driven:
        assert command is not None
        assert wire is not None
        if not record.has(name) or np.isnan(record.values(name)).all():
            commands[command] = _worked_out(record, bench, name)
            continue
        if name in bench.tracked:
            commands[command] = record.states(name)
        else:
            commands[command] = _analogue(record, bench, name, wire, changes)
        gaps = [b - a + 1 for a, b in stretches(np.isnan(record.values(name)))]
        has_ring = bench.plc and name in bench.tracked and not record.is_imported
        if max(gaps, default=0) >= _LONG_GAP_SCANS and not has_ring:
            unknown = format_duration(sum(gaps) * record.period_s)
            notes.append(f"{name} is unknown for {unknown}, and is taken to have stood still.")
    return commands, notes


def _analogue(record: Record, bench: Bench, name: str, wire: Wire, changes: list[Change]) -> Steps:
    """A row shows the effect of a setting that was changed since the row before."""
    used, times_s, values = behind(bench, [name]), record.times_s.copy(), record.values(name)
    if record.bench.plc or record.is_imported or has_hidden_cycles(record):
        times_s -= record.period_s / 2  # it changed at some time since the scan before
    for change in changes:
        row = int(record.times_s.searchsorted(change.at_s + 1e-6))
        if used & change.values.keys() and 0 < row < len(times_s):
            times_s[row] = change.at_s
    place = wire.place
    if isinstance(place, tuple) or (isinstance(place, Point) and place.format != "float32"):
        values = np.rint((values - wire.offset) / wire.scale) * wire.scale + wire.offset
    return changes_only(times_s, values)


def _worked_out(record: Record, bench: Bench, name: str) -> Steps:
    """Another logger may have the actuator, but not the outputs that serve it."""
    statement = next((s for s in bench.statements if s.name == name), None)
    if statement is None or bench.variables[name].kind != "output":
        raise InputError(f"{record.run.folder}: has no '{name}', which drives the model.")
    seconds, columns = np.arange(record.end_s + 1), {}
    for used in (*statement.code.names, *statement.code.recalled.values()):
        variable = bench.variables[used]
        if len((known := changes_only(record.times_s, record.values(used))).values):
            columns[variable.slot] = known.at(seconds)
        elif variable.kind in ("constant", "parameter", "mode"):
            columns[variable.slot] = variable.initial
        else:
            raise InputError(
                f"{record.run.folder}: has neither '{name}' nor '{used}', to drive the model."
            )
    return changes_only(seconds, evaluate_columns(statement, bench.symbols, columns, seconds))

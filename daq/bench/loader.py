"""Reads a bench file whole, and tells every problem in it at once."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from thermorig.daq.bench.actuators import ActuatorReader
from thermorig.daq.bench.alarms import read_alarms, read_recipients
from thermorig.daq.bench.channels import ChannelReader
from thermorig.daq.bench.clock_names import declare_clock
from thermorig.daq.bench.library import find_bench
from thermorig.daq.bench.mimic import read_mimic
from thermorig.daq.bench.model import SAFE_MODE, Bench
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.outputs import OutputReader
from thermorig.daq.bench.parameters import read_constants, read_parameters
from thermorig.daq.bench.schema import BenchTable, SiteTable
from thermorig.daq.bench.statements import Statements
from thermorig.daq.bench.wiring import Wiring
from thermorig.daq.calibration.applying import calibrated
from thermorig.daq.calibration.file import read_calibrations
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.results.declarations import read_results

# Without one of these, most of what follows would seem wrong too.
_FOUNDATIONS = (
    "format",
    "instruments",
    "channel",
    "parameters",
    "constants",
    "logic",
    "actuators",
    "outputs",
    "derived",
)


def load_bench(bench: str | Path) -> Bench:
    """From a bundled name, a bench file or its folder."""
    document = Document(find_bench(bench))
    top = document.table(BenchTable, document.data) or BenchTable.model_validate({})
    if not all(document.is_whole(key) for key in _FOUNDATIONS):
        document.raise_problems()
    names, wiring = Names(document), Wiring(document, top.instruments)
    if not top.channel:
        document.problem(
            (), "has no [[channel]] entry, so there is nothing to log. Is it a bench file?"
        )
        document.raise_problems()
    channels = ChannelReader(document, names, wiring)
    channels.read(top.channel)
    parameters = read_parameters(document, names, wiring, top.parameters)
    constant_errors = read_constants(document, names, top.constants)

    statements = Statements(document, names)
    actuators = ActuatorReader(document, names, statements)
    outputs = OutputReader(document, names, wiring, statements)
    if top.actuators or top.outputs:
        actuators.declare_switch(SAFE_MODE, "Everything is held in its safe state")
    statements.read_expressions("logic", top.logic)
    actuators.read(top.actuators)
    outputs.read(top.outputs, actuators.actuators)
    statements.read_expressions("derived", top.derived)
    site = document.table(SiteTable, top.site, "site") or SiteTable.model_validate({})
    declare_clock(names, site)
    wiring.check_loggers()
    if not (channels.has_all_names and actuators.has_all_names):
        document.raise_problems()
    statements.translate()

    for index, name in enumerate(top.key_channels):
        if name not in names.variables or not names.variables[name].is_logged:
            fix = likely_fix(name, (n for n, v in names.variables.items() if v.is_logged))
            document.problem(("key_channels", index), f"unknown channel '{name}'.{fix}")
    results = {} if _rest_on_a_fault(top.results, document, names) else top.results
    errors = (*channels.errors, *constant_errors)
    loaded = Bench(
        path=document.path,
        text=document.text,
        title=top.title,
        description=top.description,
        scan_period_s=top.scan_period,
        logic_cycle_s=top.logic_cycle,
        zone=ZoneInfo(top.timezone),
        site=site,
        sim=top.sim,
        key_channels=tuple(top.key_channels or list(channels.channels)[:6]),
        instruments=wiring.instruments,
        variables=names.variables,
        symbols=names.symbols,
        channels=channels.channels,
        parameters=parameters | actuators.modes,
        actuators=actuators.actuators,
        outputs=outputs.outputs,
        statements=tuple(statements.done.values()),
        results=read_results(document, results, names.variables, names.symbols, {}),
        errors=errors,
        declared_errors=errors,
        recipients=read_recipients(document, top.notify),
        mimic=read_mimic(document.path),
    )
    loaded = replace(loaded, alarms=read_alarms(document, loaded, top.alarms))
    if [table.driver for table in wiring.instruments.values() if table.runs_logic] == ["modbus"]:
        _check_plc_can_run(loaded, document, names)
    calibrations = read_calibrations(document, top.calibration)
    document.raise_problems()
    return calibrated(loaded, calibrations)


def _rest_on_a_fault(results: Mapping[str, object], document: Document, names: Names) -> bool:
    """A faulty channel's unit is not known, so its results can't be checked yet."""
    used = (str(v) for entry in results.values() if isinstance(entry, dict) for v in entry.values())
    places = (names.places.get(name) for name in used)
    return any(place and document.has_problem_in(*place[:2]) for place in places)


def _check_plc_can_run(bench: Bench, document: Document, names: Names) -> None:
    """The PLC works with the PC off, so its logic can use only what it has itself."""
    plc = f"'{bench.plc}' runs the logic by itself"
    if bench.logic_cycle_s:
        document.problem(("logic_cycle",), f"{plc}, every second. Remove this key.")
    for output in bench.outputs.values():
        if output.wire.instrument != bench.plc:
            document.problem(("outputs", output.name), f"{plc}, so every output must be on it.")
    for statement in bench.logic:
        place = names.places[statement.name]
        for function in statement.code.host_only:
            document.problem(place, f"{plc}, and has no {function}(). Use it in [derived].")
        for name in (*statement.code.names, *statement.code.recalled.values()):
            wired = bench.channels.get(name) or bench.parameters.get(name)
            elsewhere = wired and wired.wire and wired.wire.instrument != bench.plc
            if elsewhere or bench.variables[name].kind in ("derived", "clock"):
                own = [c.name for c in bench.channels.values() if c.wire.instrument == bench.plc]
                document.problem(place, f"{plc}, and can't see '{name}'.{likely_fix(name, own)}")
            elif name in bench.channels and bench.channels[name].conversion.law != "direct":
                document.problem(place, f"{plc}, and only the host converts '{name}'.")

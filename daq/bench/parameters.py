"""The `[parameters]` and `[constants]` tables."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import isfinite

from thermorig.daq import units
from thermorig.daq.bench.model import Parameter, Wire
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.schema import ConstantTable, ParameterTable, WiredTable
from thermorig.daq.bench.settings import out_of_range, parse_value
from thermorig.daq.bench.wiring import Wiring, check_fits
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.daq.sensors.accuracy import ErrorSource, parse_accuracy
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.tags import Tag


def read_parameters(
    document: Document, names: Names, wiring: Wiring, entries: Mapping[str, object]
) -> dict[str, Parameter]:
    parameters = {}
    for name, entry in entries.items():
        place = ("parameters", name)
        table = document.table(ParameterTable, entry, *place)
        if not names.declare(name, "parameter", place, is_condition=None) or table is None:
            continue
        if all(document.is_whole(*place, key) for key in ("choices", "unit")):
            with document.at(*place, "default"):
                parameters[name] = _parameter(document, names, wiring, entries, table, name)
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    for name, parameter in parameters.items():
        if problem := out_of_range(parameter, names.variables[name], defaults):
            document.problem(("parameters", name, "default"), problem)
    return parameters


def _parameter(
    document: Document,
    names: Names,
    wiring: Wiring,
    entries: Mapping[str, object],
    table: ParameterTable,
    name: str,
) -> Parameter:
    place, choices = ("parameters", name), tuple(table.choices or ())
    is_switch = isinstance(table.default, bool) and not choices
    unit = "" if choices else table.unit or _unit_written_in(table.default)
    variable = replace(names.variables[name], unit=unit, is_condition=is_switch, choices=choices)
    default = parse_value(variable, table.default)
    names.amend(
        name,
        unit=unit,
        description=table.description,
        is_condition=is_switch,
        choices=choices,
        initial=default,
    )
    low: float | str = 0.0
    high: float | str = len(choices) - 1.0 if choices else 1.0
    if not choices and not is_switch:
        low, high = (_bound(document, names, entries, table, key, place) for key in ("min", "max"))
    elif table.min is not None or table.max is not None:
        document.problem(place, "a switch or a choice has no `min` or `max`. Remove them.")
    wire = None
    if table.model_fields_set & WiredTable.model_fields.keys():
        wire = _register(document, wiring, table, place, is_switch)
    elif table.sim_command:
        document.problem((*place, "sim_command"), "is for a parameter held by an instrument.")
    if wire and document.is_whole(*place):
        with document.at(*place):
            ends = (end for end in (low, high) if isinstance(end, float) and isfinite(end))
            check_fits(wire, (*ends, default))
    return Parameter(name, default, low, high, table.confirm, wire, table.sim_command)


def read_constants(
    document: Document, names: Names, entries: Mapping[str, object]
) -> list[ErrorSource]:
    errors = []
    for name, entry in entries.items():
        place = ("constants", name)
        table = document.table(ConstantTable, as_table(entry), *place)
        if not names.declare(name, "constant", place, is_condition=None) or table is None:
            continue
        if not document.is_whole(*place, "unit"):
            continue
        with document.at(*place, "value"):
            unit = table.unit or _unit_written_in(table.value)
            names.amend(name, unit=unit, description=table.description, is_condition=False)
            names.amend(name, initial=parse_value(names.variables[name], table.value))
            with document.at(*place, "accuracy"):
                written = str(table.accuracy or 0)
                errors += parse_accuracy(written, name, (name,), unit, table.distribution)
    return errors


def as_table(entry: object) -> object:
    """`name = x` is short for `name = { value = x }`."""
    return entry if isinstance(entry, dict) else {"value": entry}


def _unit_written_in(value: object) -> str:
    """Without a `unit` key, "2 h" is a time in seconds and "15 m³/h" is in m³/h."""
    try:
        unit = units.split_quantity(value)[1]
    except ValueError:
        return ""
    # As durations, these would be minutes, weeks and seconds.
    if unit not in ("", "m", "w", "S", "mS", "mN"):
        with suppress(ValueError):
            parse_duration(value)
            return "s"
    return units.check_unit(unit)


def _bound(
    document: Document,
    names: Names,
    parameters: Mapping[str, object],
    table: ParameterTable,
    key: str,
    place: KeyPath,
) -> float | str:
    written = getattr(table, key)
    with document.at(*place, key):
        if written is None:
            raise ValueError("is missing. Every number declares its min and its max.")
        if not isinstance(written, str) or not written[:1].isalpha():
            return parse_value(names.variables[str(place[1])], written)
        if written not in (others := [other for other in parameters if other != place[1]]):
            raise ValueError(
                f"no other parameter is named '{written}'.{likely_fix(written, others)}"
            )
        return written
    return float("-inf" if key == "min" else "inf")


def _register(
    document: Document, wiring: Wiring, table: ParameterTable, place: KeyPath, is_switch: bool
) -> Wire | None:
    for point in wiring.places(table, 1, place, is_bit=is_switch):
        writable = isinstance(point, Point) and point.table in ("coil", "holding_register")
        writable |= isinstance(point, Tag)
        if not writable or wiring.instruments[table.instrument or ""].runs_logic:
            cause = "only a coil or a holding register of a PLC with its own program can hold it"
            document.problem((*place, "instrument"), f"{cause}. Otherwise leave the wiring out.")
            break
        assert isinstance(point, Point | Tag)
        wire = Wire(table.instrument or "", point, table.scale or 1.0, table.offset)
        wiring.claim(wire, str(place[1]), place)
        return wire
    return None

"""The `[parameters]` and `[constants]` tables."""

from collections.abc import Mapping

from thermorig.daq import units
from thermorig.daq.bench.model import Parameter, Wire
from thermorig.daq.bench.names import Names
from thermorig.daq.bench.schema import ConstantTable, ParameterTable
from thermorig.daq.bench.settings import out_of_range, parse_value
from thermorig.daq.bench.wiring import Wiring
from thermorig.daq.durations import parse_duration
from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Document
from thermorig.daq.files.toml_lines import KeyPath
from thermorig.daq.sensors.accuracy import ErrorSource, parse_accuracy
from thermorig.drivers.modbus.points import Point


def read_parameters(
    document: Document, names: Names, wiring: Wiring, entries: Mapping[str, object]
) -> dict[str, Parameter]:
    parameters = {}
    for name, entry in entries.items():
        place = ("parameters", name)
        table = document.table(ParameterTable, entry, *place)
        if not names.declare(name, "parameter", place, is_condition=None) or table is None:
            continue
        choices = tuple(table.choices or ())
        is_switch = isinstance(table.default, bool)
        names.amend(
            name,
            unit="" if choices else table.unit or _unit_written_in(table.default),
            description=table.description,
            is_condition=is_switch,
            choices=choices,
        )
        low: float | str = 0.0
        high: float | str = len(choices) - 1.0 if choices else 1.0
        if not choices and not is_switch:
            low, high = (
                _bound(document, names, entries, table, key, place) for key in ("min", "max")
            )
        with document.at(*place, "default"):
            default = parse_value(names.variables[name], table.default)
            names.amend(name, initial=default)
            wire = _register(document, wiring, table, place) if table.instrument else None
            parameters[name] = Parameter(name, default, low, high, table.confirm, wire)
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    for name, parameter in parameters.items():
        if problem := out_of_range(parameter, names.variables[name], defaults):
            document.problem(("parameters", name, "default"), problem)
    return parameters


def read_constants(
    document: Document, names: Names, entries: Mapping[str, object]
) -> list[ErrorSource]:
    errors = []
    for name, entry in entries.items():
        place = ("constants", name)
        table = document.table(ConstantTable, as_table(entry), *place)
        if not names.declare(name, "constant", place) or table is None:
            continue
        unit = table.unit or _unit_written_in(table.value)
        names.amend(name, unit=unit, description=table.description)
        with document.at(*place, "value"):
            names.amend(name, initial=parse_value(names.variables[name], table.value))
        with document.at(*place, "accuracy"):
            errors += parse_accuracy(
                str(table.accuracy or 0), name, (name,), unit, table.distribution
            )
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
    try:
        parse_duration(value)
    except ValueError:
        return unit
    return "s" if unit and unit != "m" else unit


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
        if written not in parameters:
            raise ValueError(f"unknown parameter '{written}'.{likely_fix(written, parameters)}")
        return written
    return float("-inf" if key == "min" else "inf")


def _register(
    document: Document, wiring: Wiring, table: ParameterTable, place: KeyPath
) -> Wire | None:
    for point in wiring.places(table, 1, place):
        writable = isinstance(point, Point) and point.table in ("coil", "holding_register")
        if not writable or wiring.instruments[table.instrument or ""].runs_logic:
            cause = "only a coil or a holding register of a PLC with its own program can hold it"
            document.problem((*place, "instrument"), f"{cause}. Otherwise leave the wiring out.")
            break
        assert isinstance(point, Point)
        wire = Wire(table.instrument or "", point, table.scale or 1.0, table.offset)
        wiring.claim(wire, str(place[1]), place)
        return wire
    return None

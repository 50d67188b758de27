"""The register map as a table, for whoever sets up the PLC or another Modbus client."""

import csv
import io
from collections.abc import Mapping

from thermorig.control.register_map import RING_LENGTH, VERSION, RegisterMap, widest_range
from thermorig.control.structured_text.scope import Scope
from thermorig.daq.bench.model import Bench
from thermorig.daq.export.csv_file import as_text
from thermorig.drivers.modbus.points import Point

_COLUMNS = (
    "table", "address", "format", "word_order", "written_by", "name", "plc_name", "unit", "scale",
    "offset", "min", "max", "default", "values", "description",
)  # fmt: skip
_MEANINGS = {
    "map.heartbeat": "The host writes a new value each scan",
    "map.heartbeat_timeout": "Seconds for which the host stays alive after a heartbeat",
    "map.configured": "0 at power-up; 1 once the host has sent its parameters",
    "map.forcing": "1 enables forcing. It lapses with the heartbeat",
    "map.version": f"The version of this map: {VERSION}",
    "map.checksum": "CRC-32 of the layout",
    "map.flags": "Bit 0: host alive. Bit 1: forcing",
    "map.cycles": "Cycles since power-up",
    "map.transitions": "Transitions since power-up",
    "forced": "1 forces this input while forcing is enabled",
    "forced_value": "In the channel's unit; NaN for a broken sensor",
    "timer": "Seconds left",
}


def map_as_csv(
    bench: Bench, layout: RegisterMap, scope: Scope, terminals: Mapping[str, str]
) -> str:
    written = {*layout.settings.values(), *layout.forced_inputs().values(), layout.forcing}
    written |= {layout.heartbeat, layout.heartbeat_timeout, layout.configured}
    rows = [
        _place(name, point)
        | {"written_by": "host" if point in written else "plc"}
        | {"plc_name": terminals.get(name) or scope.name_if_declared(name)}
        | _meaning(bench, layout, name)
        for name, point in layout.listing(bench)
    ]
    fields = ["number", "cycle", "which", "state", "reason", *(f"input.{n}" for n in layout.inputs)]
    stride = f"The first of {RING_LENGTH} entries, {layout.entry_size} registers apart"
    for field, point in zip(fields, layout.ring_entry(1), strict=True):
        values = _numbered(layout.tracked) if field == "which" else ""
        about = {"written_by": "plc", "values": values, "description": stride}
        rows.append(_place(f"ring.{field}", point) | about)
    text = io.StringIO()
    table = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
    table.writeheader()
    table.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def _place(name: str, point: Point) -> dict[str, object]:
    order = point.word_order if point.size == 2 else ""
    where = {"table": point.table, "address": point.address, "format": point.format}
    return {**where, "word_order": order, "name": name}


def _meaning(bench: Bench, layout: RegisterMap, name: str) -> dict[str, object]:
    if (variable := bench.variables.get(name)) is None:
        return {"description": _MEANINGS.get(name) or _MEANINGS[name.partition(".")[2]]}
    row: dict[str, object] = {
        "unit": variable.unit,
        "values": _numbered(variable.choices),
        "description": variable.description or _MEANINGS.get(variable.kind, ""),
    }
    if variable.kind == "reason":
        reasons = bench.actuators[name.partition(".")[0]].reasons
        row["values"] = _numbered(tuple(reason.text for reason in reasons))
    elif name in layout.settings:
        row["min"], row["max"] = widest_range(bench.parameters, name)
        row["default"] = variable.initial
    elif output := bench.outputs.get(name):
        row["scale"], row["offset"] = output.wire.scale, output.wire.offset
    elif (channel := bench.channels.get(name)) and channel.conversion.law == "direct":
        conversion = channel.conversion
        if len(conversion.polynomial) == 2:
            start, slope = conversion.polynomial
            row["scale"], row["offset"] = (
                slope * conversion.scale,
                start + slope * conversion.offset,
            )
    return row


def _numbered(words: tuple[str, ...]) -> str:
    return "; ".join(f"{place} = {word}" for place, word in enumerate(words))


def _cell(value: object) -> object:
    return f"{value:.10g}" if isinstance(value, float) else as_text(str(value))

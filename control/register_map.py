"""Where a PLC that runs the bench's logic keeps each thing. docs/plc.md is its specification."""

import zlib
from collections.abc import Iterable, Mapping

from thermorig.daq.bench.model import SAFE_MODE, Bench, Parameter, Variable
from thermorig.daq.errors import InputError
from thermorig.drivers.modbus.points import Format, Point, Table

VERSION = 1
UNKNOWN = 0xFFFF
RING_LENGTH = 128
_HEADER, _FORCING, _RING = 8, 500, 1000
_ENTRY_HEAD: tuple[Format, ...] = ("uint32", "uint32", "uint16", "uint16", "uint16")


class RegisterMap:
    def __init__(self, bench: Bench) -> None:
        assert bench.plc is not None
        variables = bench.variables
        self.base = base = bench.instruments[bench.plc].map_base
        self.forcing_base, self.ring_base = base + _FORCING, base + _RING
        self.inputs = [n for n, c in bench.channels.items() if c.wire.instrument == bench.plc]
        self.tracked = bench.tracked

        self.heartbeat, self.heartbeat_timeout, self.configured, self.forcing = _row(
            "holding_register", base, ["uint16"] * 4
        )
        self.version, self.checksum_register, self.flags, self.cycles, self.transitions = _row(
            "input_register", base, ["uint16", "uint32", "uint16", "uint32", "uint32"]
        )
        used = {name for s in bench.logic for name in (*s.code.names, *s.code.recalled.values())}
        settings = [SAFE_MODE, *(n for n in bench.parameters if n in used and n != SAFE_MODE)]
        settings = [name for name in settings if name in variables]
        formats = [_format(variables[name]) for name in settings]
        self.settings = dict(
            zip(settings, _row("holding_register", base + _HEADER, formats), strict=True)
        )

        shown = [s.name for s in bench.logic if variables[s.name].kind != "output"]
        shown += [timer for statement in bench.logic for timer in statement.timers]
        formats = [_format(variables[name]) for name in shown]
        self.readouts = dict(
            zip(shown, _row("input_register", base + _HEADER, formats), strict=True)
        )

        inputs: list[Format] = ["float32"] * len(self.inputs)
        self._entry = [*_ENTRY_HEAD, *inputs]
        self.entry_size = 7 + 2 * len(self.inputs)
        for points, limit, what in (
            (self.settings.values(), self.forcing_base, "parameters and modes"),
            (self.readouts.values(), self.ring_base, "conditions and timers"),
            (self.forced_inputs().values(), self.ring_base, "inputs"),
            (self.ring_entry(RING_LENGTH), 0x10000, "inputs for this map_base"),
        ):
            if any(point.address + point.size > limit for point in points):
                raise InputError(
                    f"{bench.path}: the PLC's register map has no room for so many {what}."
                )

        wired = [bench.channels[name].wire.place for name in self.inputs]
        wired += [output.wire.place for output in bench.outputs.values()]
        layout = [
            f"{name} {_spelt(point)}" for name, point in (self.settings | self.readouts).items()
        ]
        layout += [
            f"{n} {_spelt(p)}" for n, p in zip([*self.inputs, *bench.outputs], wired, strict=True)
        ]
        self.checksum = zlib.crc32("\n".join(layout).encode())

    def ring_entry(self, number: int) -> list[Point]:
        """Transition `number`: itself, cycle, which, state, reason, then each input."""
        first = self.ring_base + (number - 1) % RING_LENGTH * self.entry_size
        return _row("input_register", first, self._entry)

    def forced_inputs(self) -> dict[str, Point]:
        names = [f"{name}.{key}" for name in self.inputs for key in ("forced", "forced_value")]
        formats: list[Format] = ["uint16", "float32"]
        return dict(
            zip(
                names,
                _row("holding_register", self.forcing_base, formats * len(self.inputs)),
                strict=True,
            )
        )

    def listing(self, bench: Bench) -> list[tuple[str, Point]]:
        """Every point but the ring's, by table and address."""
        header = ["heartbeat", "heartbeat_timeout", "configured", "forcing"]
        header += ["version", "checksum_register", "flags", "cycles", "transitions"]
        named = {f"map.{key.removesuffix('_register')}": getattr(self, key) for key in header}
        rows = [
            *named.items(),
            *self.settings.items(),
            *self.readouts.items(),
            *self.forced_inputs().items(),
        ]
        rows += [(name, bench.channels[name].wire.place) for name in self.inputs]
        rows += [(name, output.wire.place) for name, output in bench.outputs.items()]
        return sorted(rows, key=lambda row: (row[1].table, row[1].address))


def widest_range(parameters: Mapping[str, Parameter], name: str) -> tuple[float, float]:
    """What the PLC accepts. A bound that is another parameter stands for that one's own bound."""
    low, high = parameters[name].low, parameters[name].high
    for _ in parameters:
        low = parameters[low].low if isinstance(low, str) else low
        high = parameters[high].high if isinstance(high, str) else high
    return (
        float("-inf") if isinstance(low, str) else low,
        float("inf") if isinstance(high, str) else high,
    )


def _format(variable: Variable) -> Format:
    if variable.kind == "counter":
        return "uint32"
    is_stepped = variable.is_condition or variable.choices or variable.kind == "reason"
    return "uint16" if is_stepped else "float32"


def _row(table: Table, address: int, formats: Iterable[Format]) -> list[Point]:
    points = []
    for kind in formats:
        points.append(Point(table, address, kind))
        address += points[-1].size
    return points


def _spelt(point: object) -> str:
    assert isinstance(point, Point)
    return f"{point.table} {point.address} {point.format}"

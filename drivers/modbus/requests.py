"""Merge neighbouring points into as few Modbus requests as the protocol allows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from thermorig.drivers.errors import RefusedError
from thermorig.drivers.modbus.points import BIT_TABLES, Point, Table, decoder, encode

_READ_LIMITS: Mapping[Table, int] = {
    "coil": 2000,
    "discrete_input": 2000,
    "input_register": 125,
    "holding_register": 125,
}
_WRITE_LIMITS: Mapping[Table, int] = {"coil": 1968, "holding_register": 123}


@dataclass(frozen=True)
class Span:
    """The addresses that one request covers."""

    table: Table
    address: int
    count: int

    def __str__(self) -> str:
        name = self.table.replace("_", " ")
        if self.count == 1:
            return f"{name} {self.address}"
        return f"{name}s {self.address} to {self.address + self.count - 1}"


class Write(NamedTuple):
    span: Span
    words: list[int]
    points: list[Point]


class ReadPlan:
    """The requests that read `points`, worked out once and used for every scan.

    A request bridges up to `max_gap` unused addresses in a row. The default is none, because
    many devices refuse a read that touches an address they don't have.
    """

    def __init__(self, points: Sequence[Point], max_gap: int = 0) -> None:
        if max_gap < 0:
            raise ValueError(f"max_gap is {max_gap}; it must be 0 or more")
        self.points = tuple(points)
        merged = _merge(set(points), _READ_LIMITS, max_gap)
        self.requests = tuple(span for span, _ in merged)
        located = {
            point: (index, decoder(point, point.address - span.address))
            for index, (span, members) in enumerate(merged)
            for point in members
        }
        self._decoders = [located[point] for point in points]

    def decode(self, replies: Sequence[Sequence[int]]) -> list[float]:
        """One value per point, in the order given, from one reply per request."""
        return [pick(replies[index]) for index, pick in self._decoders]


def plan_writes(values: Mapping[Point, float]) -> list[Write]:
    """Coils then registers, ascending. Gaps are never bridged: that would overwrite them."""
    for point in values:
        if point.table not in _WRITE_LIMITS:
            raise RefusedError(f"{point.place} is read-only")
    taken: set[tuple[Table, int]] = set()
    for point in values:
        addresses = {(point.table, point.address + step) for step in range(point.size)}
        if addresses & taken:
            raise RefusedError(f"{point.place} overlaps another value in the same write")
        taken |= addresses
    return [
        Write(span, [word for point in members for word in encode(point, values[point])], members)
        for span, members in _merge(values, _WRITE_LIMITS, 0)
    ]


def _merge(
    points: Iterable[Point], limits: Mapping[Table, int], max_gap: int
) -> list[tuple[Span, list[Point]]]:
    merged: list[tuple[Span, list[Point]]] = []
    for point in sorted(points, key=lambda point: (point.table, point.address, point.size)):
        _check(point)
        if merged:
            span, members = merged[-1]
            offset = point.address - span.address
            count = max(span.count, offset + point.size)
            near = span.table == point.table and offset <= span.count + max_gap
            if near and count <= limits[span.table]:
                members.append(point)
                merged[-1] = Span(span.table, span.address, count), members
                continue
        merged.append((Span(point.table, point.address, point.size), [point]))
    return merged


def _check(point: Point) -> None:
    if not 0 <= point.address <= 0x10000 - point.size:
        raise ValueError(f"{point.place} lies outside Modbus' addresses, 0 to 65535")
    if point.table in BIT_TABLES and point.format != "bit":
        raise ValueError(f"{point.place} is one bit, and can't hold a {point.format}")

"""Tries a bench's wiring and moves nothing: each instrument is opened and read, never driven."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from thermorig.control.links.factory import make_links
from thermorig.control.links.tagged import TaggedLink
from thermorig.daq.bench.model import Bench, Wire
from thermorig.daq.clock import Clock
from thermorig.daq.durations import format_duration
from thermorig.daq.quality import LABELS, Quality
from thermorig.daq.scanning.station import Link
from thermorig.daq.sensors.converter import Converter
from thermorig.drivers.errors import InstrumentError
from thermorig.drivers.modbus.device import ModbusDevice
from thermorig.drivers.modbus.points import Point, decode
from thermorig.drivers.modbus.requests import ReadPlan

_USUAL_CELSIUS = (-60.0, 500.0)
_USUAL_MAGNITUDES = (1e-7, 1e9)
"""Of a float32. With its words swapped, its exponent comes from the end of its fraction."""
_MOST_OF_A_PERIOD = 0.8


@dataclass(frozen=True)
class Finding:
    subject: str
    kind: str
    """open, range, implausible, word order or slow."""
    message: str


@dataclass
class Visit:
    """What one instrument had to say."""

    address: str
    identity: str = ""
    cards: list[str] = field(default_factory=list)
    scan_s: float | None = None
    error: str = ""
    raw: dict[str, float] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    words: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Of each 32-bit value, as sent."""


@dataclass(frozen=True)
class Reading:
    raw: float
    value: float
    quality: str


@dataclass(frozen=True)
class Survey:
    visits: Mapping[str, Visit]
    readings: Mapping[str, Reading]
    findings: list[Finding]


def survey(bench: Bench, addresses: Mapping[str, str], clock: Clock) -> Survey:
    period_s = bench.scan_period_s
    links = make_links(bench, addresses, clock, period_s, bench.logic_cycle_s or period_s)
    visits = {name: _visit(bench, name, link, addresses[name]) for name, link in links.items()}
    raw = {key: value for visit in visits.values() for key, value in visit.raw.items()}
    readings = _convert(bench, raw)
    findings = []
    for name, visit in visits.items():
        for key, wire in bench.wires_on(name).items():
            finding = _swapped(bench, key, wire, visit, raw) if key in visit.words else None
            if not finding and key in visit.raw:
                finding = _judge(bench, key, readings[key], visit.remarks.get(key, ""))
            findings += [finding] if finding else []
        findings += _too_slow(bench, name, visit)
    return Survey(visits, readings, findings)


def _visit(bench: Bench, name: str, link: Link, address: str) -> Visit:
    """Through the link's instrument, since the link's own `read` would take control."""
    visit, wires = Visit(address), bench.wires_on(name)
    try:
        visit.identity = link.open()
        visit.cards = getattr(link.instrument, "fitted", [])
        started = time.perf_counter()
        values = link.instrument.read()
        scan_s = time.perf_counter() - started
        if isinstance(link.instrument, ModbusDevice):
            read = {key: wire for key, wire in wires.items() if key not in bench.outputs}
            visit.words = _words(link.instrument, read)
        channels = [key for key in wires if key in bench.channels]
        visit.raw, visit.scan_s = dict(zip(channels, values, strict=False)), scan_s
        visit.remarks = link.remarks() if isinstance(link, TaggedLink) else {}
    except InstrumentError as error:
        visit.error = str(error)
    finally:
        link.close()
    return visit


def _words(device: ModbusDevice, wires: Mapping[str, Wire]) -> dict[str, tuple[int, int]]:
    whole = {
        key: replace(wire.place, format="uint32", word_order="big")
        for key, wire in wires.items()
        if isinstance(wire.place, Point) and wire.place.size == 2
    }
    patterns = device.fetch(ReadPlan(list(whole.values())))
    return {key: divmod(int(bits), 2**16) for key, bits in zip(whole, patterns, strict=True)}


def _convert(bench: Bench, raw: Mapping[str, float]) -> dict[str, Reading]:
    numbers = [raw.get(name, math.nan) for name in bench.channels]
    reasons = [Quality.GOOD if name in raw else Quality.OFFLINE for name in bench.channels]
    converter = Converter({name: c.conversion for name, c in bench.channels.items()})
    values, quality = converter.convert(np.array(numbers), np.array(reasons, dtype=np.uint8), 0.0)
    return {
        name: Reading(numbers[place], float(values[place]), LABELS[quality[place]])
        for place, name in enumerate(bench.channels)
    }


def _judge(bench: Bench, name: str, reading: Reading, remark: str = "") -> Finding | None:
    channel, variable = bench.channels[name], bench.variables[name]
    if reading.quality == "open":
        return Finding(name, "open", f"is open. {remark or 'Check its wires and its terminal'}.")
    if reading.quality == "range":
        if remark:
            return Finding(name, "range", f"has no value: {remark}.")
        told = f"is out of range, with a raw value of {reading.raw:.6g}"
        return Finding(name, "range", f"{told}. Check its terminal, sensor type and scaling.")
    if reading.quality != "good":
        return None
    low, high = _USUAL_CELSIUS
    is_unbounded = channel.conversion.valid == (-math.inf, math.inf)
    if is_unbounded and variable.unit == "°C" and not low <= reading.value <= high:
        fix = "Check its sensor type and scaling, or give it a `range` if this is right"
    elif getattr(channel.wire.place, "format", "") == "float32" and not _is_usual(reading.raw):
        fix = "Check its address, `format` and `word_order`"
    else:
        return None
    return Finding(name, "implausible", f"reads {variable.format(reading.value)}. {fix}.")


def _is_usual(number: float) -> bool:
    return not number or _USUAL_MAGNITUDES[0] <= abs(number) <= _USUAL_MAGNITUDES[1]


def _swapped(
    bench: Bench, name: str, wire: Wire, visit: Visit, raw: Mapping[str, float]
) -> Finding | None:
    point = wire.place
    assert isinstance(point, Point)
    other = replace(point, word_order="little" if point.word_order == "big" else "big")
    as_written, swapped = (decode(each, visit.words[name]) for each in (point, other))
    meaning = _meaning(bench, name, wire, raw)
    if (value := meaning(swapped)) is None or (
        point.format == "float32" and not _is_usual(swapped)
    ):
        return None
    if point.format == "float32":
        looks_wrong = not _is_usual(as_written)
    else:  # a small number with its words swapped is a large one whose low word is empty
        looks_wrong = abs(swapped) < 2**16 <= abs(as_written)
    if not looks_wrong and meaning(as_written) is not None:
        return None
    is_count = name in bench.channels and bench.channels[name].conversion.law == "pulse"
    would = f"{swapped:.0f}" if is_count else bench.variables[name].format(value)
    told = f"holds {as_written:.6g}, and would read {would} with its words swapped"
    return Finding(name, "word order", f'{told}. Try word_order = "{other.word_order}".')


def _meaning(
    bench: Bench, name: str, wire: Wire, raw: Mapping[str, float]
) -> Callable[[float], float | None]:
    """From a raw value to what it would stand for, or None if that is not plausible."""

    def of_channel(number: float) -> float | None:
        reading = _convert(bench, {**raw, name: number})[name]
        return None if _judge(bench, name, reading) else reading.value

    def of_parameter(number: float) -> float | None:
        parameter, value = bench.parameters[name], number * wire.scale + wire.offset
        low = -math.inf if isinstance(parameter.low, str) else parameter.low
        high = math.inf if isinstance(parameter.high, str) else parameter.high
        return value if low <= value <= high else None

    return of_channel if name in bench.channels else of_parameter


def _too_slow(bench: Bench, name: str, visit: Visit) -> list[Finding]:
    """Instruments are read side by side, so each has the whole period."""
    key, period_s = "scan_period", bench.scan_period_s
    drives = any(output.wire.instrument == name for output in bench.outputs.values())
    if drives and bench.logic_cycle_s and bench.logic_cycle_s < period_s:
        key, period_s = "logic_cycle", bench.logic_cycle_s
    if visit.scan_s is None or visit.scan_s <= _MOST_OF_A_PERIOD * period_s:
        return []
    told = f"takes {visit.scan_s:.3g} s to read, of a {key} of {format_duration(period_s)}"
    return [Finding(name, "slow", f"{told}. Lengthen that, or read less or faster.")]

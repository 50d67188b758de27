"""What each kind of sensor needs in its entry, and the conversion that follows from it."""

from dataclasses import dataclass, replace
from math import inf, isfinite

from thermorig.daq import units
from thermorig.daq.bench.schema import ChannelTable, InstrumentTable
from thermorig.daq.bench.wiring import Place
from thermorig.daq.sensors.conversion import IDENTITY, Conversion
from thermorig.drivers.modbus.coupler_modules import Module
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.tags import Tag

_CURVE = {"signal", "span", "polynomial"}
OWN_KEYS = {
    "thermocouple": {"type", "convert", "cold_junction"},
    "pt100": {"convert", "wires"},
    "pt1000": {"convert", "wires"},
    "fluxmeter": {"sensitivity"},
    "pyranometer": {"sensitivity"},
    "voltage": {"sensitivity", "counts", *_CURVE},
    "current": {"shunt", "counts", *_CURVE},
    "resistance": {"wires", "counts", *_CURVE},
    "frequency": {"counts", *_CURVE},
    "pulse": _CURVE,
    "digital": set(),
    "number": {"polynomial"},
}
_FIXED_UNITS = {"thermocouple": "°C", "pt100": "°C", "pt1000": "°C", "digital": ""}
_SIGNAL_UNITS = {
    "voltage": "V",
    "current": "mA",
    "resistance": "Ω",
    "frequency": "Hz",
    "pulse": "Hz",
}
# For each kind of coupler module: the sensors it takes, and its signal at 0 and at full scale.
_MODULES = {
    "0-10 V": (("voltage", "current", "fluxmeter", "pyranometer", "number"), (0.0, 10.0)),
    "4-20 mA": (("current", "number"), (4.0, 20.0)),
    "RTD": (("pt100", "pt1000", "number"), None),
    "thermocouple": (("thermocouple", "number"), None),
}
_REGISTER_KEYS = {"scale", "offset", "open_code"}
_JUNCTION_RANGE_C = (-200.0, 200.0)
_TOTALIZER_WRAP = 2.0**26
_STUCK_AFTER_S = 1800.0


class SensorError(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Terminal:
    """Where one sensor is connected."""

    instrument: InstrumentTable
    place: Place
    module: Module | None


def unit_of(table: ChannelTable) -> str:
    if table.sensor in _FIXED_UNITS:
        fixed = _FIXED_UNITS[table.sensor]
        if table.unit not in (None, fixed, "degC" if fixed else None):
            has = f"reads in '{fixed}'" if fixed else "has no unit"
            raise SensorError(
                "unit", f"a {table.sensor} {has}, not '{table.unit}'. Remove the key."
            )
        return fixed
    if table.sensor in ("fluxmeter", "pyranometer"):
        if table.unit and table.unit != "W/m²" and not units.ratio({table.unit: 1, "W/m²": -1}):
            cause = f"a {table.sensor} reads in 'W/m²', not '{table.unit}'"
            raise SensorError("unit", f'{cause}. Remove the key, or use sensor = "voltage".')
        return table.unit or "W/m²"
    own = _SIGNAL_UNITS.get(table.sensor, "")
    if table.span or table.polynomial or table.sensitivity or not own:
        if table.unit is None and own:
            raise SensorError("unit", 'is missing. Say what the reading is in, such as "m³/h".')
        return table.unit or ""
    if table.unit not in (None, own):
        raise SensorError(
            "unit", f"without `span`, the reading is in '{own}'. Add signal and span."
        )
    return own


def plan(table: ChannelTable, member: int, at: Terminal) -> tuple[Conversion, Measurement | None]:
    """How to convert the `member`th sensor of the entry and, on a logger, what to ask for."""
    conversion = Conversion(valid=table.range or (-inf, inf), letter=table.type or "K")
    measurement = None
    is_bit = at.module.digital if at.module else getattr(at.place, "format", "") == "bit"
    is_bit = at.place.is_bit if isinstance(at.place, Tag) else is_bit
    if is_bit != (table.sensor == "digital"):
        cause = (
            "should be 'digital' on a bit"
            if is_bit
            else "can be 'digital' only on a coil, a discrete input or a digital module"
        )
        raise SensorError("sensor", f"{cause}.")
    if table.sensor == "thermocouple":
        conversion, measurement = _thermocouple(table, at, conversion)
    elif table.sensor in ("pt100", "pt1000"):
        conversion, measurement = _platinum(table, at, conversion)
    elif not is_bit:
        conversion, measurement = _transducer(table, member, at, conversion)
    if isinstance(at.place, int):
        for key in sorted({"counts", *_REGISTER_KEYS} & table.model_fields_set):
            raise SensorError(key, "is for Modbus registers. On a logger, use signal and span.")
        # A logger's last digit is noise, so a reading that stands quite still is a fault.
        noisy = table.sensor not in ("pulse", "frequency")
        conversion = replace(conversion, stuck_after_s=_STUCK_AFTER_S if noisy else inf)
    elif not is_bit:
        conversion = _from_register(table, at, conversion)
    else:
        for key in sorted(_REGISTER_KEYS & table.model_fields_set):
            raise SensorError(key, "means nothing on a bit. To invert one, use `not` in [derived].")
    if not all(map(isfinite, (conversion.scale, conversion.offset, *conversion.polynomial))):
        raise SensorError("sensor", "its scaling gives numbers that are too large. Check it.")
    if at.instrument.driver == "opcua":  # its driver gives overload only for a broken sensor
        conversion = replace(conversion, overload_is_open=True)
    if table.stuck_after is not None:
        conversion = replace(conversion, stuck_after_s=table.stuck_after or inf)
    return conversion, measurement


def _thermocouple(
    table: ChannelTable, at: Terminal, conversion: Conversion
) -> tuple[Conversion, Measurement | None]:
    on_logger = isinstance(at.place, int)
    junction = None if table.cold_junction == "internal" else table.cold_junction
    if isinstance(junction, str) and not junction[:1].isalpha():
        try:
            junction = units.parse_quantity(junction, "°C")
        except ValueError as error:
            raise SensorError("cold_junction", str(error)) from None
    low, high = _JUNCTION_RANGE_C
    if isinstance(junction, float) and not low <= junction <= high:
        raise SensorError("cold_junction", f"should be in °C, from {low:g} to {high:g}.")
    # The HP can't be told of a junction outside its card, and no logger of a measured one.
    host_only = isinstance(junction, str) or (
        junction is not None and (at.instrument.driver == "HP75000" or not on_logger)
    )
    if host_only and table.convert == "instrument":
        raise SensorError("convert", "the instrument can't use this cold junction. Remove the key.")
    by_host = host_only or table.convert == "host"
    if table.type is None and (on_logger or by_host):
        raise SensorError("type", 'is missing. Give the letter, such as "K".')
    if by_host and junction is None:
        raise SensorError("convert", "needs `cold_junction`: its °C, or the channel that reads it.")
    conversion = replace(conversion, junction=junction, overload_is_open=True)
    if by_host:
        conversion = replace(conversion, law="thermocouple", scale=1000.0)
    if not isinstance(at.place, int):
        return conversion, None
    if by_host:
        return conversion, Measurement(at.place, "voltage", largest=0.08)
    assert not isinstance(junction, str)
    return conversion, Measurement(at.place, "thermocouple", conversion.letter, junction)


def _platinum(
    table: ChannelTable, at: Terminal, conversion: Conversion
) -> tuple[Conversion, Measurement | None]:
    r0_ohm, by_host = float(table.sensor.removeprefix("pt")), table.convert == "host"
    conversion = replace(
        conversion, law="rtd" if by_host else "direct", r0_ohm=r0_ohm, overload_is_open=True
    )
    if not isinstance(at.place, int):
        return conversion, None
    if by_host:
        return conversion, Measurement(
            at.place, "resistance", wires=table.wires, largest=4 * r0_ohm
        )
    return conversion, Measurement(at.place, "rtd", r0_ohm=r0_ohm, wires=table.wires)


def _transducer(
    table: ChannelTable, member: int, at: Terminal, conversion: Conversion
) -> tuple[Conversion, Measurement | None]:
    signal = _signal(table)
    conversion = replace(conversion, polynomial=_polynomial(table, member, signal))
    largest = None
    if table.sensor == "current" and signal == (4.0, 20.0):
        # NAMUR NE 43: a live loop never falls to 3.6 mA, nor reaches 21.
        conversion = replace(conversion, open_below=3.6, signal_range=(3.6, 21.0))
    elif signal and table.sensor not in ("pulse", "frequency"):
        margin = 0.05 * (signal[1] - signal[0])
        conversion = replace(conversion, signal_range=(signal[0] - margin, signal[1] + margin))
    if signal:
        largest = max(map(abs, signal))
    amperes = max(0.022, (largest or 0.0) / 1000)
    if table.sensor == "pulse":
        conversion = replace(conversion, law="pulse", wraps_at=_TOTALIZER_WRAP)
    if not isinstance(at.place, int):
        return conversion, None
    match table.sensor:
        case "fluxmeter" | "pyranometer":
            largest = 2000.0 * units.factor("W/m²", unit_of(table)) / conversion.polynomial[1]
            conversion = replace(conversion, overload_is_open=True)
            return conversion, Measurement(at.place, "voltage", largest=abs(largest))
        case "current" if table.shunt:
            conversion = replace(conversion, scale=1000.0 / table.shunt)
            return conversion, Measurement(at.place, "voltage", largest=amperes * table.shunt)
        case "current":
            return replace(conversion, scale=1000.0), Measurement(
                at.place, "current", largest=amperes
            )
        case "pulse":
            return conversion, Measurement(at.place, "count")
        case "voltage" | "resistance" | "frequency":
            return conversion, Measurement(
                at.place, table.sensor, wires=table.wires, largest=largest
            )
    raise SensorError("sensor", "a logger measures a signal. Say which, such as 'voltage'.")


def _signal(table: ChannelTable) -> tuple[float, float] | None:
    return table.signal or ((4.0, 20.0) if table.sensor == "current" else None)


def _polynomial(
    table: ChannelTable, member: int, signal: tuple[float, float] | None
) -> tuple[float, ...]:
    given = [key for key in ("span", "polynomial", "sensitivity") if getattr(table, key)]
    if len(given) > 1:
        raise SensorError(given[1], f"says the same as `{given[0]}`. Keep one of them.")
    if table.polynomial:
        if not any(table.polynomial[1:]):
            raise SensorError("polynomial", "ignores the signal. The lowest power comes first.")
        return tuple(table.polynomial)
    if table.span:
        if signal is None or table.span[0] == table.span[1]:
            raise SensorError("span", "needs two different values, and their `signal` = [0, 10].")
        slope = (table.span[1] - table.span[0]) / (signal[1] - signal[0])
        return (table.span[0] - slope * signal[0], slope)
    if not table.sensitivity:
        if table.sensor in ("fluxmeter", "pyranometer"):
            raise SensorError("sensitivity", 'is missing. Write it like "9 µV/(W/m²)".')
        return IDENTITY
    written = table.sensitivity if isinstance(table.sensitivity, str) else table.sensitivity[member]
    wanted = units.product("V", "/", unit_of(table))
    try:
        number, unit = units.split_quantity(written)
        return (0.0, 1.0 / units.convert(number, unit or "dimensionless", wanted))
    except (ValueError, ZeroDivisionError):
        fix = f'Write it like "9 µV/({unit_of(table)})", or correct `unit`.'
        raise SensorError(
            "sensitivity", f"'{written}' is not volts per {unit_of(table)}. {fix}"
        ) from None


def _from_register(table: ChannelTable, at: Terminal, conversion: Conversion) -> Conversion:
    """Registers hold counts, so the file or the module says what one count is."""
    kind = at.place.format if isinstance(at.place, Point) else "int16"
    kind = "float32" if isinstance(at.place, Tag) else kind  # a number as it stands
    scale, offset = _one_count(table, at, conversion)
    if scale is None and kind != "float32" and table.sensor not in ("number", "pulse"):
        by_counts = ", or give `counts` and `signal`" if "counts" in OWN_KEYS[table.sensor] else ""
        raise SensorError("scale", f"is missing. Say what one count is, such as 0.1{by_counts}.")
    words = 2.0 ** (32 if kind.endswith("32") else 16)
    if (code := table.open_code) is not None:
        if kind != "float32" and not -words / 2 <= code < words:
            raise SensorError("open_code", f"does not fit in an {kind}. Check `format`.")
        # Manuals give it as a bit pattern or as a signed number, whatever the format.
        lowest = -words / 2 if kind.startswith("int") else 0.0
        raw = float(code) if kind == "float32" else (code - lowest) % words + lowest
        conversion = replace(conversion, open_code=raw)
    return replace(conversion, scale=scale or 1.0, offset=offset, wraps_at=words)


def _one_count(
    table: ChannelTable, at: Terminal, conversion: Conversion
) -> tuple[float | None, float]:
    """The scale and the offset from a count to the signal."""
    written = sorted({"scale", "offset"} & table.model_fields_set)
    if written and (table.counts or table.sensor == "pulse"):
        use = (
            "`counts` and `signal` say the same" if table.counts else "use `polynomial` for pulses"
        )
        raise SensorError(written[0], f"can't be used here: {use}. Remove it.")
    ends = _module_signal(table, at.module, conversion) if at.module else None
    if table.counts:
        if (signal := _signal(table)) is None:
            raise SensorError("counts", "goes with `signal`, such as [0, 10].")
        scale = (signal[1] - signal[0]) / (table.counts[1] - table.counts[0])
        return scale, signal[0] - scale * table.counts[0]
    if table.scale is not None or not at.module:
        if table.shunt:
            fix = "Remove it, and give `counts`, or `scale` in mA"
            raise SensorError("shunt", f"is not used on a register or with `scale`. {fix}.")
        return table.scale, table.offset
    if ends is None:
        return 0.1, table.offset
    return (ends[1] - ends[0]) / at.module.full_scale, ends[0] + table.offset


def _module_signal(
    table: ChannelTable, module: Module, conversion: Conversion
) -> tuple[float, float] | None:
    """The module's own range, which need not be the sensor's. None where it gives °C."""
    kind = module.signal.split(",")[0]
    suited, ends = _MODULES[kind]
    if table.sensor not in suited:
        raise SensorError("module", f"is for {kind}, not for a {table.sensor}. Check the slot.")
    if conversion.law != "direct":
        key = "cold_junction" if conversion.junction is not None else "convert"
        raise SensorError(key, "can't be used: this module gives °C by itself. Remove the key.")
    if table.sensor == "current" and kind == "0-10 V":
        if not table.shunt:
            raise SensorError("shunt", "is missing. A 0-10 V module reads a current across one.")
        return 0.0, 10.0 * 1000 / table.shunt
    return ends

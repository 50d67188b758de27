"""Readings, units and ranges in OPC UA's terms."""

import math
from datetime import UTC, datetime

from asyncua import ua

from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.quality import Quality

STATUS_CODES = {
    Quality.GOOD: ua.StatusCodes.Good,
    Quality.OPEN: ua.StatusCodes.BadSensorFailure,
    Quality.RANGE: ua.StatusCodes.BadOutOfRange,
    Quality.STUCK: ua.StatusCodes.BadDeviceFailure,
    Quality.OFFLINE: ua.StatusCodes.BadNoCommunication,
    Quality.GARBLED: ua.StatusCodes.BadCommunicationError,
    Quality.MISSED: ua.StatusCodes.BadDataLost,
    Quality.UNKNOWN: ua.StatusCodes.BadNoData,
    Quality.ABSENT: ua.StatusCodes.BadOutOfService,
}

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_UNECE_CODES = {
    "°C": "CEL", "°F": "FAH", "K": "KEL", "W": "WTT", "kW": "KWT", "W/m²": "D54", "J": "JOU",
    "kJ": "KJO", "MJ": "3B", "Wh": "WHR", "kWh": "KWH", "m³/h": "MQH", "m/s": "MTS", "kg": "KGM",
    "kg/s": "KGS", "kg/h": "E93", "Pa": "PAL", "bar": "BAR", "V": "VLT", "mV": "2Z", "A": "AMP",
    "mA": "4K", "Ω": "OHM", "Hz": "HTZ", "%": "P1", "s": "SEC", "min": "MIN", "h": "HUR",
    "°": "DD", "m²": "MTK",
}  # fmt: skip


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def variant_type(variable: Variable) -> ua.VariantType:
    if variable.is_condition:
        return ua.VariantType.Boolean
    return ua.VariantType.UInt32 if variable.choices else ua.VariantType.Double


def variant(value: float, kind: ua.VariantType) -> ua.Variant:
    if kind == ua.VariantType.Boolean:
        return ua.Variant(bool(value), kind)
    return ua.Variant(int(value) if kind == ua.VariantType.UInt32 else value, kind)


def data_value(value: ua.Variant, at: datetime, code: int = ua.StatusCodes.Good) -> ua.DataValue:
    return ua.DataValue(value, status_code(code), at, datetime.now(UTC))  # type: ignore[arg-type]


def reading(value: float, quality: int, kind: ua.VariantType, at: datetime) -> ua.DataValue:
    """A missing one has no value at all."""
    if quality or math.isnan(value):
        return data_value(ua.Variant(), at, STATUS_CODES[Quality(quality or Quality.UNKNOWN)])
    return data_value(variant(value, kind), at)


def engineering_units(unit: str) -> ua.EUInformation:
    """A unit that has no code here has the id -1, and still its symbol."""
    code = _UNECE_CODES.get(unit)
    number = int.from_bytes(code.encode()) if code else -1
    text = ua.LocalizedText(unit)
    return ua.EUInformation(ua.String(_UNECE), ua.Int32(number), text, text)


def known_range(bench: Bench, name: str) -> tuple[float, float] | None:
    if name in bench.channels:
        low, high = bench.channels[name].conversion.valid
    elif name in bench.actuators:
        low, high = bench.actuators[name].limits
    elif name in bench.parameters:
        low, high = _bound(bench, name, "low"), _bound(bench, name, "high")
    else:
        return None
    return (float(low), float(high)) if math.isfinite(high - low) else None


def _bound(bench: Bench, name: str, side: str) -> float:
    """Where another parameter bounds it, as far as that one can go."""
    bound: float | str = name
    for _ in bench.parameters:
        if isinstance(bound, str) and bound in bench.parameters:
            bound = getattr(bench.parameters[bound], side)
    return math.nan if isinstance(bound, str) else bound

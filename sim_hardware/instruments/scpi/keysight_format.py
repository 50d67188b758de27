"""How a 34970A-family logger writes its readings and the time."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from thermorig.sim_hardware.instruments.scpi.scanner import Reading
from thermorig.sim_hardware.instruments.scpi.setup import Setup

_UNITS = {
    "VOLT": "VDC",
    "VOLT:AC": "VAC",
    "CURR": "ADC",
    "CURR:AC": "AAC",
    "RES": "OHM",
    "FRES": "OHM",
    "FREQ": "HZ",
    "PER": "SEC",
}


class Fields(NamedTuple):
    """What FORM:READ has turned on."""

    unit: bool = False
    time: bool = False
    channel: bool = False
    alarm: bool = False
    absolute: bool = False


def format_readings(
    readings: Collection[Reading],
    fields: Fields,
    setups: Mapping[int, Setup],
    started: datetime,
    signed: bool,
) -> str:
    style = "%+.8E" if signed else "%.8E"
    parts = []
    for value, since_s, channel in readings:
        setup = setups[channel]
        text = style % value
        if fields.unit:
            unit = setup.unit if setup.function == "TEMP" else _UNITS.get(setup.function)
            text = f"{text} {unit}" if unit else text
        parts.append(text)
        if fields.time and fields.absolute:
            parts.append(format_time(started + timedelta(seconds=since_s)))
        elif fields.time:
            parts.append(f"{since_s:013.3f}")
        if fields.channel:
            parts.append(str(channel))
        if fields.alarm:
            parts.append(_alarm(value, setup))
    return ",".join(parts)


def format_time(time: datetime) -> str:
    return f"{time:%Y,%m,%d,%H,%M,%S}.{time.microsecond // 1000:03d}"


def _alarm(value: float, setup: Setup) -> str:
    if setup.low_alarm and value < setup.low_limit:
        return "1"
    return "2" if setup.high_alarm and value > setup.high_limit else "0"

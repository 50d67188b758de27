"""How a Modbus device is reached: `tcp://HOST:PORT` or `rtu://DEVICE?baud=19200`."""

import re
from dataclasses import dataclass

from thermorig.drivers.serial_line import CHOICES, SerialLine, parse_line

_FORMS = "write tcp://HOST, tcp://HOST:PORT or rtu://DEVICE?baud=19200&parity=N&stop=1"
_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*))(?::(.*))?")
_SERIAL_PORT = re.compile(r"COM\d+|/dev/.+", re.IGNORECASE)
# Frames are binary, so they need all eight bits, and may hold XON and XOFF.
_RTU_CHOICES = {"parity": CHOICES["parity"], "stop": CHOICES["stop"], "flow": ("none", "rtscts")}


@dataclass(frozen=True)
class TcpAddress:
    host: str
    port: int = 502


@dataclass(frozen=True)
class RtuAddress:
    device: str
    baud: int = 19200
    parity: str = "N"
    stop_bits: int = 1
    flow: str = "none"


def parse_address(text: str) -> TcpAddress | RtuAddress:
    """Raises ValueError, with the likely fix."""
    scheme, separator, rest = text.strip().partition("://")
    try:
        if not separator:
            return _parse_bare(scheme)
        if scheme.lower() == "tcp":
            return _parse_tcp(rest)
        if scheme.lower() == "rtu":
            return _parse_rtu(rest)
        raise ValueError(_FORMS)
    except ValueError as fix:
        raise ValueError(f"{text!r} is not a Modbus address: {fix}") from None


def _parse_bare(text: str) -> TcpAddress:
    if _SERIAL_PORT.fullmatch(text):
        raise ValueError(f"for a serial line, write rtu://{text}?baud=19200")
    if "::" in text and not text.startswith("["):
        raise ValueError(f"it looks like a VISA resource; {_FORMS}")
    address = _parse_tcp(text)
    if ":" not in text:
        raise ValueError(f"write tcp://{text}")
    return address


def _parse_tcp(text: str) -> TcpAddress:
    match = _HOST_AND_PORT.fullmatch(text.removesuffix("/"))
    if not match:
        raise ValueError(_FORMS)
    ipv6, host, port = match.groups()
    if port is None:
        return TcpAddress(ipv6 or host)
    if not (port.isdecimal() and 1 <= int(port) <= 65535):
        raise ValueError("the port must be a number from 1 to 65535, usually 502")
    return TcpAddress(ipv6 or host, int(port))


def _parse_rtu(text: str) -> RtuAddress:
    device, _, query = text.partition("?")
    if not device or "://" in device:
        raise ValueError("name the serial port, as in rtu://COM3 or rtu:///dev/ttyUSB0")
    if device.startswith("dev/"):
        raise ValueError(f"the path needs its own slash: rtu:///{text}")
    line = parse_line(query, SerialLine(baud=19200), _RTU_CHOICES)
    return RtuAddress(device, line.baud, line.parity, line.stop, line.flow)

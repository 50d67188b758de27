"""VISA resource strings, checked without loading VISA."""

import re

from thermorig.drivers.serial_line import SerialLine, parse_line

_HOST = r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])"
_RESOURCE = re.compile(
    rf"(?i:TCPIP)\d*::{_HOST}::(?P<port>\d{{1,5}})::SOCKET"
    rf"|(?:(?i:TCPIP)\d*::{_HOST}(?:::(?!(?i:socket|instr)\b)[A-Za-z][\w,]*)?"
    r"|(?i:GPIB)\d*::(?:[12]?\d|30)(?:::(?:[12]?\d|30))?"
    r"|(?i:ASRL)(?:\d+|/(?:[^:\s]|:(?!:))+)"
    r"|(?i:USB)\d*::\w+::\w+::(?!INSTR$)[^:\s]+(?:::\d+)?"
    r"|(?i:VXI|GPIB-VXI)\d*::\d+"
    r")(?:::INSTR)?"
)
_MEANT_SERIAL = re.compile(r"(?i)(?:ASRL)?(?:COM(\d+)|(/dev/[^:]+))(?:::INSTR)?")
_MEANT_SOCKET = re.compile(r"(?i)(?:tcp://|TCPIP\d*::)?(?!GPIB)([\w.-]+)::?(\d{2,5})(?:::\w+)?")


def check_backend(text: str) -> str:
    """pyvisa would also load a library by its path, and a bench file must not run code."""
    if not re.fullmatch(r"@[a-z]\w*|[^@]+\.ya?ml@sim", text, re.ASCII):
        raise ValueError('should be "@py", or "@ivi" for a vendor\'s VISA.')
    return text


def check_address(text: str) -> None:
    """Raises ValueError, with the likely fix, unless `text` is a VISA resource string."""
    text, separator, settings = text.partition("?")
    match = _RESOURCE.fullmatch(text)
    if match and 1 <= int(match["port"] or 1) <= 65535:
        if separator and not text.upper().startswith("ASRL"):
            raise ValueError(f"{text!r} is no serial line, so it has no settings after `?`")
        parse_line(settings, SerialLine())
        return
    if serial := _MEANT_SERIAL.fullmatch(text):
        fix = f"ASRL{serial[1] or serial[2]}::INSTR"
    elif not match and (lan := _MEANT_SOCKET.fullmatch(text)):
        fix = f"TCPIP::{lan[1]}::{lan[2]}::SOCKET"
    else:
        fix = "TCPIP::HOST::5025::SOCKET, GPIB0::9::INSTR, ASRL3::INSTR or USB0::…::INSTR"
    raise ValueError(f"{text!r} is not a VISA resource; write {fix}")

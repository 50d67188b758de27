"""Parsers for SCPI replies. Whatever is not exactly what was asked for is a `ReplyError`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from thermorig.drivers.errors import ReplyError

# Stricter than float(), which would take "nan", "1_0", or what is left of a number cut short.
_READING = r"[+-]?[0-9]\.[0-9]+E[+-][0-9]{2,3}"
_READINGS = re.compile(rf" *{_READING} *(?:, *{_READING} *)*")
_ERROR = re.compile(r' *([+-]?[0-9]{1,6}), *(?:"(.*)" *|([A-Za-z][ !#-+\--~]*))')
_IDENTITY = re.compile(r"([A-Za-z][ -+\--:<-~]*)" + r",([ -+\--:<-~]*)" * 3)
_ANY_IDENTITY = re.compile(r'[ "]?(?!(?:ON|OFF|VDC|OHM|ADC|HZ),)(?=.*,)[A-Za-z][A-Za-z&][ -~]*')
_SEPARATOR_OUTSIDE_QUOTES = re.compile(r'((?:[^;"]|"[^"]*")*+);')
_CHANNELS = re.compile(r"([0-9]{3,4})(?::([0-9]{3,4}))?")
# A unit may follow, but none with a prefix: 12 mV must not pass for 12.
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[Ee][+-]?[0-9]{1,3})?) *+(?i:V|A|W|C|HZ|OHM|%)?",
    re.ASCII,
)
_SWITCH_WORDS = {"ON": 1.0, "OFF": 0.0}

_INVALID_FROM = 9e37
_NO_DATA = 9.91e37


class Identity(NamedTuple):
    maker: str
    model: str
    serial_number: str
    firmware: str


class QueuedError(NamedTuple):
    """An entry of the error queue; code 0 means that the queue is empty."""

    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.text} ({self.code})"


def split_answers(reply: str) -> list[str]:
    """The answers to queries joined by `;`. An error's quoted text may hold one too."""
    head, quote, tail = reply.partition('"')
    answers = head.split(";")
    rest = answers.pop() + quote + tail
    while match := _SEPARATOR_OUTSIDE_QUOTES.match(rest):
        answers.append(match[1])
        rest = rest[match.end() :]
    return [*answers, rest]


def split_fields(reply: str) -> list[str]:
    return re.split("[,;]", reply)


def resembles_identity(reply: str) -> bool:
    """Not every maker keeps to four fields. The tail of a reading, such as `E+01,…`, is none."""
    return _ANY_IDENTITY.fullmatch(reply) is not None


def is_error_entry(reply: str) -> bool:
    return _ERROR.fullmatch(reply) is not None


def parse_identity(reply: str) -> Identity:
    """Of `*IDN?` or `SYST:CTYP?`. An empty slot's model is "0"."""
    match = _IDENTITY.fullmatch(reply.strip('"'))
    if not match:
        raise unexpected("an identity", reply)
    return Identity(*(part.strip() for part in match.groups()))


def parse_error(reply: str) -> QueuedError:
    match = _ERROR.fullmatch(reply)
    if not match:
        raise unexpected("an entry of the error queue", reply)
    return QueuedError(int(match[1]), match[3] or match[2])


def parse_block(reply: str) -> str:
    """The data of `#`, a digit n, n digits of length, and that many bytes."""
    if match := re.match(r"#([1-9])([0-9]+)", reply):
        width = int(match[1])
        data = reply[2 + width :]
        if len(match[2]) >= width and int(match[2][:width]) == len(data):
            return data
    raise unexpected("a block of the length it states", reply)


def parse_channel_list(reply: str) -> list[int]:
    """Of `ROUT:SCAN?`: `#210(@103,108)`."""
    text = parse_block(reply)
    if not (text.startswith("(@") and text.endswith(")")):
        raise unexpected("a channel list", reply)
    channels: list[int] = []
    for entry in text[2:-1].split(",") if text != "(@)" else ():
        match = _CHANNELS.fullmatch(entry)
        if not match or len(channels) > 10_000:
            raise unexpected("a channel list", reply)
        channels += range(int(match[1]), int(match[2] or match[1]) + 1)
    return channels


def parse_readings(reply: str, count: int) -> list[float]:
    """Exactly `count` bare readings. Overload is ±inf, no data is NaN."""
    if not _READINGS.fullmatch(reply):
        raise unexpected("readings", reply)
    fields = reply.split(",")
    if len(fields) != count:
        raise ReplyError(f"expected {count} readings, got {len(fields)}")
    return _values(fields)


def parse_number(field: str) -> float:
    """A decimal in any of SCPI's forms. Overload is ±inf, no data is NaN."""
    match = _NUMBER.fullmatch(field.strip(" "))
    if not match:
        raise unexpected("a number", field)
    return _values([match[1]])[0]


def parse_switch(field: str) -> float:
    word = field.strip(" ").upper()
    value = _SWITCH_WORDS[word] if word in _SWITCH_WORDS else parse_number(field)
    if value not in (0, 1):
        raise unexpected("0, 1, OFF or ON", field)
    return value


class ScanFormat:
    """A Keysight scan with unit and channel fields: `+2.61950000E+01 C,103,…`.

    `units` has one entry per channel; None takes any unit or none.
    """

    def __init__(self, channels: Sequence[int], units: Sequence[str | None]) -> None:
        self._expected = list(zip(channels, units, strict=True))
        entries = [
            rf" *({_READING}) *{unit or '[A-Za-z]*'} *, *\+?{channel} *"
            for channel, unit in self._expected
        ]
        # One pattern for the whole scan checks every field in a single pass.
        self._scan = re.compile(",".join(entries))

    def parse(self, reply: str) -> list[float]:
        """One value per channel. Overload is ±inf, no data is NaN."""
        if match := self._scan.fullmatch(reply):
            return _values(match.groups())
        return self._parse_one_by_one(reply)

    def _parse_one_by_one(self, reply: str) -> list[float]:
        """Finds what is wrong, unless it is only an overload that came without its unit."""
        fields = reply.split(",")
        if _READINGS.fullmatch(reply):
            raise ReplyError(
                "the readings have no channel numbers: the logger has lost its set-up, "
                "as after a power cut"
            )
        if len(fields) != 2 * len(self._expected):
            raise unexpected(f"{len(self._expected)} readings with their channels", reply)
        values = []
        for index, (channel, unit) in enumerate(self._expected):
            entry = ",".join(fields[2 * index : 2 * index + 2])
            match = re.fullmatch(rf" *({_READING}) *([A-Za-z]*) *, *\+?{channel} *", entry)
            if not match or (unit not in (None, match[2]) and abs(float(match[1])) < _INVALID_FROM):
                wanted = f"a reading of channel {channel}" + (f" in {unit}" if unit else "")
                raise unexpected(wanted, entry)
            values.append(match[1])
        return _values(values)


def unexpected(wanted: str, reply: str) -> ReplyError:
    return ReplyError(f"expected {wanted}, got {reply[:60]!a}{'…' if len(reply) > 60 else ''}")


def _values(fields: Sequence[str]) -> list[float]:
    return [
        value if -_INVALID_FROM < value < _INVALID_FROM else _invalid(value)
        for value in map(float, fields)
    ]


def _invalid(value: float) -> float:
    return math.nan if abs(value) == _NO_DATA else math.copysign(math.inf, value)

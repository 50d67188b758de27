"""Modbus TCP from the device's side: frames, function codes and exceptions."""

import struct
from abc import abstractmethod
from enum import IntEnum
from typing import ClassVar

from thermorig.sim_hardware.instruments.instrument import FramingError, Instrument

_HEADER_BYTES = 7
_MAX_FRAME_BYTES = 260
_ADDRESSES = 0x10000


class Function(IntEnum):
    READ_COILS = 1
    READ_DISCRETE_INPUTS = 2
    READ_HOLDING_REGISTERS = 3
    READ_INPUT_REGISTERS = 4
    WRITE_COIL = 5
    WRITE_REGISTER = 6
    WRITE_COILS = 15
    WRITE_REGISTERS = 16
    WRITE_AND_READ_REGISTERS = 23


ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
DEVICE_FAILURE = 4

_FUNCTIONS = {function.value: function for function in Function}


class Refusal(Exception):
    """Becomes an exception reply."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


class ModbusDevice(Instrument):
    """Answers to any unit id. Bits are passed as a byte each, registers as on the wire."""

    address = "tcp://127.0.0.1:{port}"
    silencing_faults: ClassVar = frozenset({"garbage"})

    @abstractmethod
    def read(self, function: Function, address: int, count: int) -> bytes:
        """Has no effect on the device."""

    @abstractmethod
    def write(self, function: Function, address: int, data: bytes) -> None:
        """All of it, or nothing."""

    def take_request(self, received: bytearray) -> bytes | None:
        if len(received) < _HEADER_BYTES:
            return None
        protocol, length = struct.unpack_from(">HH", received, 2)
        size = _HEADER_BYTES - 1 + length
        if protocol != 0 or not _HEADER_BYTES < size <= _MAX_FRAME_BYTES:
            raise FramingError
        if len(received) < size:
            return None
        request = bytes(received[:size])
        del received[:size]
        return request

    def answer(self, request: bytes) -> bytes:
        function = _FUNCTIONS.get(request[_HEADER_BYTES])
        if function is None:
            return self.refuse(request, ILLEGAL_FUNCTION)
        try:
            return _frame(request, function, self._execute(function, request[_HEADER_BYTES + 1 :]))
        except Refusal as refusal:
            return self.refuse(request, refusal.code)

    def refuse(self, request: bytes, code: int | None) -> bytes:
        return _frame(request, request[_HEADER_BYTES] | 0x80, bytes([code or DEVICE_FAILURE]))

    def garble(self, junk: bytes) -> bytes:
        return junk[:2] + b"\xff" + junk[3:]  # never Modbus's protocol id

    def _execute(self, function: Function, body: bytes) -> bytes:
        match function:
            case Function.READ_HOLDING_REGISTERS | Function.READ_INPUT_REGISTERS:
                return _counted(self.read(function, *_span(body, most=125)))
            case Function.READ_COILS | Function.READ_DISCRETE_INPUTS:
                return _counted(pack_bits(self.read(function, *_span(body, most=2000))))
            case Function.WRITE_COIL:
                _require(body[2:] in (b"\xff\x00", b"\x00\x00"))
                self.write(function, int.from_bytes(body[:2]), bytes([body[2] & 1]))
            case Function.WRITE_REGISTER:
                _require(len(body) == 4)
                self.write(function, int.from_bytes(body[:2]), body[2:])
            case Function.WRITE_COILS:
                address, count = _span(body[:4], most=1968)
                bits = unpack_bits(_payload(body[4:], (count + 7) // 8))
                self.write(function, address, bits[:count])
            case Function.WRITE_REGISTERS:
                address, count = _span(body[:4], most=123)
                self.write(function, address, _payload(body[4:], 2 * count))
            case Function.WRITE_AND_READ_REGISTERS:
                wanted = _span(body[:4], most=125)
                address, count = _span(body[4:8], most=121)
                data = _payload(body[8:], 2 * count)
                self.read(function, *wanted)  # a bad address must fail before anything is written
                self.write(function, address, data)
                return _counted(self.read(function, *wanted))
        return body[:4]


def pack_bits(bits: bytes) -> bytes:
    """From a byte for each bit to eight in a byte, lowest first."""
    number = sum(1 << place for place, bit in enumerate(bits) if bit)
    return number.to_bytes((len(bits) + 7) // 8, "little")


def unpack_bits(packed: bytes) -> bytes:
    return bytes(byte >> place & 1 for byte in packed for place in range(8))


def _require(well_formed: bool) -> None:
    if not well_formed:
        raise Refusal(ILLEGAL_VALUE)


def _span(fields: bytes, most: int) -> tuple[int, int]:
    _require(len(fields) == 4)
    address, count = struct.unpack(">HH", fields)
    _require(1 <= count <= most)
    if address + count > _ADDRESSES:
        raise Refusal(ILLEGAL_ADDRESS)
    return address, count


def _payload(counted: bytes, size: int) -> bytes:
    _require(len(counted) == size + 1 and counted[0] == size)
    return counted[1:]


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def _frame(request: bytes, function: int, body: bytes) -> bytes:
    return request[:4] + struct.pack(">HBB", len(body) + 2, request[6], function) + body

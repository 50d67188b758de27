"""Lines of bytes to and from a VISA resource, around the traps of pyvisa-py.

Transports raise `TimeoutError` when time runs out, and other `OSError`s when the link is lost.
"""

import contextlib
import math
import os
import re
import socket
import time
from collections.abc import Iterator

import pyvisa
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits
from pyvisa.resources import MessageBasedResource, Resource, SerialInstrument, TCPIPSocket

from thermorig.drivers.errors import ReplyError
from thermorig.drivers.instrument import MAX_REPLY_BYTES
from thermorig.drivers.serial_line import SerialLine

_PARITIES = {"N": Parity.none, "E": Parity.even, "O": Parity.odd}
_FLOWS = {
    "none": ControlFlow.none,
    "xonxoff": ControlFlow.xon_xoff,
    "rtscts": ControlFlow.rts_cts,
    "dtrdsr": ControlFlow.dtr_dsr,
}
_PYVISA_PY_NEEDS = {
    "GPIB": "a GPIB driver and `pip install gpib-ctypes`",
    "USB": "libusb and `pip install pyusb`",
}


class VisaTransport:
    """GPIB, USB, VXI-11 and serial lines, and sockets under a vendor's VISA."""

    def __init__(self, resource: MessageBasedResource) -> None:
        self._resource = resource
        self._timeout_ms = 0
        self.unread = bytearray()
        """What has arrived of the next line, where that can be known."""
        self.is_serial = isinstance(resource, SerialInstrument)

    def send(self, data: bytes, wait_s: float) -> None:
        with _as_os_errors():
            self._set_timeout(wait_s)
            self._resource.write_raw(data)

    def receive_line(self, wait_s: float) -> bytes:
        with _as_os_errors():
            self._set_timeout(wait_s)
            line = self._resource.read_bytes(MAX_REPLY_BYTES + 1, break_on_termchar=True)
        if len(line) > MAX_REPLY_BYTES:
            raise _too_long()
        return line.removesuffix(b"\n")

    def has_unread_input(self) -> bool:
        with _as_os_errors():
            resource = self._resource
            return isinstance(resource, SerialInstrument) and resource.bytes_in_buffer > 0

    def close(self) -> None:
        # Only the resource: its manager is shared by every instrument on this backend.
        with contextlib.suppress(Exception):
            self._resource.close()

    def _set_timeout(self, wait_s: float) -> None:
        if (timeout_ms := _milliseconds(wait_s)) != self._timeout_ms:
            self._resource.timeout = self._timeout_ms = timeout_ms


class SocketTransport(VisaTransport):
    """Uses pyvisa-py's socket directly: its own read spins until the timeout on a closed peer."""

    def __init__(self, resource: MessageBasedResource, connection: socket.socket) -> None:
        super().__init__(resource)
        self._socket = connection
        # pyvisa-py reports a refused connection as open, and can't turn Nagle's delay off.
        if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(False)

    def send(self, data: bytes, wait_s: float) -> None:
        with contextlib.suppress(BlockingIOError):
            data = data[self._socket.send(data) :]
        if data:
            with self._waiting(max(wait_s, 0.001)):
                self._socket.sendall(data)

    def receive_line(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        searched = 0
        while (end := self.unread.find(b"\n", searched, MAX_REPLY_BYTES + 1)) < 0:
            searched = len(self.unread)
            if searched > MAX_REPLY_BYTES:
                raise _too_long()
            if not self._receive():
                with self._waiting(max(deadline - time.monotonic(), 0)):
                    if not self._receive():
                        raise TimeoutError
        line = bytes(self.unread[:end])
        del self.unread[: end + 1]
        return line

    def has_unread_input(self) -> bool:
        self._receive()
        return bool(self.unread)

    def _receive(self) -> bool:
        """Whether anything had arrived."""
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return False
        if not data:
            raise ConnectionError("the instrument closed it")
        self.unread += data
        return True

    @contextlib.contextmanager
    def _waiting(self, wait_s: float) -> Iterator[None]:
        """Otherwise the socket never blocks, which saves two system calls a message."""
        self._socket.settimeout(wait_s)
        try:
            yield
        finally:
            self._socket.setblocking(False)


def connect(address: str, backend: str, line: SerialLine, wait_s: float) -> VisaTransport:
    with _as_os_errors():
        resource = _open_resource(address, backend, wait_s)
        try:
            if not isinstance(resource, MessageBasedResource):
                raise OSError("this kind of resource carries no SCPI")
            return _prepare(resource, line, wait_s)
        except BaseException:
            resource.close()
            raise


def _open_resource(address: str, backend: str, wait_s: float) -> Resource:
    try:
        manager = pyvisa.ResourceManager(backend)
    except (OSError, ValueError) as error:
        cause = (str(error).splitlines() or [""])[0].rstrip(": ")
        fix = (
            "Install a vendor's VISA, such as Keysight's or NI's"
            if backend == "@ivi"
            else "Install it"
        )
        raise OSError(
            f'the VISA backend "{backend}" can\'t be loaded ({cause:.200}). '
            f'{fix}, or set backend = "@py"'
        ) from error
    try:
        return manager.open_resource(address, open_timeout=_milliseconds(wait_s))
    except ValueError as error:
        needs = [what for bus, what in _PYVISA_PY_NEEDS.items() if address.upper().startswith(bus)]
        if backend != "@py" or not needs or not re.search("install|backend", str(error)):
            raise
        raise OSError(
            f"pyvisa-py needs {needs[0]} for this bus. "
            'Or install a vendor\'s VISA, and set backend = "@ivi"'
        ) from error


def _prepare(resource: MessageBasedResource, line: SerialLine, wait_s: float) -> VisaTransport:
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    connection = getattr(session, "interface", None)
    if isinstance(resource, TCPIPSocket) and isinstance(connection, socket.socket):
        return SocketTransport(resource, connection)
    resource.read_termination = "\n"
    resource.timeout = _milliseconds(wait_s)
    if isinstance(resource, SerialInstrument):
        resource.baud_rate = line.baud
        resource.data_bits = line.bits
        resource.parity = _PARITIES[line.parity]
        resource.stop_bits = StopBits.two if line.stop == 2 else StopBits.one
        resource.flow_control = _FLOWS[line.flow]
    elif not isinstance(resource, TCPIPSocket):
        # A late reply outlives the session on these buses; a device clear drops it.
        try:
            with contextlib.suppress(NotImplementedError):
                resource.clear()
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_nonsupported_operation:
                raise
    return VisaTransport(resource)


@contextlib.contextmanager
def _as_os_errors() -> Iterator[None]:
    """VISA backends raise anything, down to a bare `Exception`."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
        if timed_out or str(error).endswith(f"could not connect: {StatusCode.error_timeout}"):
            raise TimeoutError("timed out") from error
        raise OSError(" ".join(str(error).split())) from error


def _milliseconds(wait_s: float) -> int:
    return max(1, math.ceil(1000 * wait_s))  # pyvisa-py reads an open_timeout of 0 as 10 s


def _too_long() -> ReplyError:
    return ReplyError(f"a reply is longer than {MAX_REPLY_BYTES:,} bytes")

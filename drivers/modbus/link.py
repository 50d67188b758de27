"""One Modbus connection through pymodbus: no retry, no reconnection, every reply checked."""

import contextlib
import logging
import socket
import time
from collections.abc import Callable, Mapping, Sequence

import serial  # type: ignore[import-untyped, unused-ignore]
from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from thermorig.drivers import trace
from thermorig.drivers.errors import LinkError, RefusedError, ReplyError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.address import RtuAddress, TcpAddress, parse_address
from thermorig.drivers.modbus.points import BIT_TABLES, Table
from thermorig.drivers.modbus.requests import Span

# pymodbus logs each failure with a hex dump; ours reach the event log as exceptions.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())
logging.getLogger("pymodbus").propagate = False

_Client = ModbusTcpClient | ModbusSerialClient

_READS: Mapping[Table, tuple[int, Callable[..., ModbusPDU]]] = {
    "coil": (1, ModbusBaseSyncClient.read_coils),
    "discrete_input": (2, ModbusBaseSyncClient.read_discrete_inputs),
    "holding_register": (3, ModbusBaseSyncClient.read_holding_registers),
    "input_register": (4, ModbusBaseSyncClient.read_input_registers),
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledged but not done",
    6: "device busy",
    8: "memory parity error",
    10: "gateway has no path to the device",
    11: "no answer from the device behind the gateway",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_BUSY_EXCEPTIONS = (5, 6)
_TCP_HEADER_BYTES = 7


class ExceptionReplyError(RefusedError):
    """A Modbus exception reply."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code
        self.from_gateway = code in _GATEWAY_EXCEPTIONS
        self.is_passing = self.from_gateway or code in _BUSY_EXCEPTIONS


class _TcpClient(ModbusTcpClient):
    """Asks how long to wait once the request is on its way, as the `Timeout` contract says."""

    patience: Timeout

    def recv(self, size: int | None) -> bytes:
        self.comm_params.timeout_connect = self.patience()
        return super().recv(size)


class ModbusLink:
    """Closes itself on a missing or garbled reply, so that a late one is never read."""

    def __init__(self, address: str, unit_id: int, timeout: Timeout) -> None:
        self._address = parse_address(address)
        lowest = 1 if isinstance(self._address, RtuAddress) else 0  # on RTU, 0 is a broadcast
        if not lowest <= unit_id <= 255:
            raise ValueError(f"the unit id is {unit_id}; it must be from {lowest} to 255")
        self.name = address
        self.unit_id = unit_id
        self._timeout = timeout
        self._client: _Client | None = None
        self._sent = b""
        self._received = b""
        self._expected_bytes = 0
        self._reply_outstanding = False

    def open(self) -> None:
        self.close()
        # pymodbus' own connect() swallows the cause of a failure, so we make the connection.
        try:
            if isinstance(self._address, TcpAddress):
                self._open_tcp(self._address)
            else:
                self._open_rtu(self._address)
        except Exception as error:  # pyserial lets termios.error and others through
            self.close()
            raise LinkError(f"can't connect to {self.name}: {error}") from error

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None and client.socket is not None:
            with contextlib.suppress(OSError):
                client.socket.close()

    def read(self, span: Span) -> Sequence[int]:
        """Exactly `span.count` registers or bits."""
        code, send = _READS[span.table]
        bits = span.table in BIT_TABLES
        data_bytes = (span.count + 7) // 8 if bits else 2 * span.count
        reply = self._exchange(
            lambda client: send(client, span.address, count=span.count, device_id=self.unit_id),
            code,
            span,
            reply_bytes=2 + data_bytes,
        )
        words: Sequence[int] = reply.bits if bits else reply.registers
        if len(words) != (8 * data_bytes if bits else span.count):
            self.close()
            raise ReplyError(f"{self.name} sent {len(words)} values for {span}")
        return words[: span.count]

    def write(self, span: Span, words: Sequence[int]) -> None:
        """With codes 15 and 16 even for one value, since some devices have no 5 or 6."""
        coils = span.table == "coil"

        def send(client: _Client) -> ModbusPDU:
            if coils:
                bits = [bool(word) for word in words]
                return client.write_coils(span.address, bits, device_id=self.unit_id)
            return client.write_registers(span.address, list(words), device_id=self.unit_id)

        reply = self._exchange(send, 15 if coils else 16, span, reply_bytes=5)
        if (reply.address, reply.count) != (span.address, span.count):
            self.close()
            confirmed = Span(span.table, reply.address, reply.count)
            raise ReplyError(f"{self.name} confirmed a write to {confirmed}, not to {span}")

    def _open_tcp(self, address: TcpAddress) -> None:
        self._client = client = _TcpClient(
            address.host, port=address.port, retries=0, trace_packet=self._watch_frame
        )
        client.patience = self._timeout
        client.transaction.comm_params = client.comm_params
        client.socket = socket.create_connection((address.host, address.port), self._timeout())
        client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _open_rtu(self, address: RtuAddress) -> None:
        wait_s = self._timeout()
        self._client = client = ModbusSerialClient(
            address.device,
            baudrate=address.baud,
            parity=address.parity,
            stopbits=address.stop_bits,
            timeout=wait_s,
            retries=0,
            trace_packet=self._watch_frame,
        )
        client.socket = serial.Serial(
            address.device,
            address.baud,
            parity=address.parity,
            stopbits=address.stop_bits,
            timeout=wait_s,
            write_timeout=wait_s,
            rtscts=address.flow == "rtscts",
            exclusive=True,
        )

    def _exchange(
        self, send: Callable[[_Client], ModbusPDU], code: int, span: Span, *, reply_bytes: int
    ) -> ModbusPDU:
        client = self._client
        if client is None or client.socket is None:  # pymodbus would reconnect unasked
            raise LinkError(f"not connected to {self.name}")
        self._received, self._expected_bytes = b"", reply_bytes
        if isinstance(client, ModbusSerialClient):
            client.transaction.comm_params = client.comm_params
            client.comm_params.timeout_connect = self._timeout()
        may_be_late, self._reply_outstanding = self._reply_outstanding, True
        try:
            try:
                reply = send(client)
            finally:
                if trace.recorder and self._received:
                    trace.recorder.record(self.name, "<", self._received.hex(" "))
            if may_be_late and isinstance(client, ModbusSerialClient):
                self._expect_silence(client.socket)
            if reply.function_code & 0x7F != code:  # the sync client does not check this
                raise ReplyError(f"{self.name} answered code {code} with {reply.function_code}")
        except (ModbusException, OSError) as error:
            self.close()
            failure = self._explain(error, span, client.comm_params.timeout_connect)
            if trace.recorder:
                trace.recorder.record(self.name, "!", str(failure))
            raise failure from error
        except BaseException:
            self.close()
            raise
        self._reply_outstanding = False
        if reply.isError():
            meaning = _EXCEPTIONS.get(reply.exception_code, "not in the standard")
            raise ExceptionReplyError(
                f"{self.name} refused to {'write' if code >= 15 else 'read'} {span}: "
                f"exception {reply.exception_code}, {meaning}",
                reply.exception_code,
            )
        return reply

    def _expect_silence(self, port: serial.Serial) -> None:
        """RTU replies don't say what they answer. If that one was late, ours is still to come."""
        time.sleep(self._timeout())
        if stray := port.read(port.in_waiting):
            if trace.recorder:
                trace.recorder.record(self.name, "<", stray.hex(" "))
            raise ReplyError(f"{self.name} answered an earlier request late")

    def _watch_frame(self, sending: bool, frame: bytes) -> bytes:
        """Reject a bad TCP header at once; pymodbus would skip it and wait out the timeout."""
        if sending:
            self._sent = frame
            if trace.recorder:
                trace.recorder.record(self.name, ">", frame.hex(" "))
            return frame
        self._received = frame
        if isinstance(self._address, TcpAddress) and len(frame) > _TCP_HEADER_BYTES:
            reply_bytes = 2 if frame[_TCP_HEADER_BYTES] & 0x80 else self._expected_bytes
            header = self._sent[:4] + bytes((0, 1 + reply_bytes, self.unit_id))
            if not frame.startswith(header) or len(frame) > _TCP_HEADER_BYTES + reply_bytes:
                raise self._garbled()
        return frame

    def _garbled(self) -> ReplyError:
        return ReplyError(
            f"{self.name} sent a reply that does not fit the request: "
            f"{len(self._received)} bytes, starting {self._received[:12].hex(' ')}"
        )

    def _explain(self, error: Exception, span: Span, wait_s: float) -> LinkError | ReplyError:
        if isinstance(error, ConnectionException):
            return LinkError(f"{self.name} closed the connection")
        if isinstance(error, OSError):
            return LinkError(f"lost the connection to {self.name}: {error}")
        framing_bytes = _TCP_HEADER_BYTES if isinstance(self._address, TcpAddress) else 3
        if len(self._received) >= framing_bytes + self._expected_bytes:
            return self._garbled()
        what = "only part of an answer" if self._received else "no answer"
        return LinkError(f"{what} from {self.name} within {wait_s:g} s, for {span}")

"""A SCPI conversation in which an answer can only belong to the question just asked."""

import re
from collections.abc import Callable

from thermorig.drivers import trace
from thermorig.drivers.errors import InstrumentError, LinkError, RefusedError, ReplyError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.scpi import replies, transports
from thermorig.drivers.scpi.address import check_address
from thermorig.drivers.serial_line import SerialLine, parse_line

_DEVICE_CLEAR = "\x03"
_MAX_STALE_LINES = 20
_MAX_QUEUED_ERRORS = 30
_LOGGER_LINE = SerialLine(57600, flow="xonxoff")
_SECRET = re.compile(r"(\b(?:PASS|SEC|CODE)\S*) .*", re.IGNORECASE)


class ScpiLink:
    """Closes itself when a reply is missing, since every later one would be a query behind."""

    def __init__(
        self,
        address: str,
        timeout: Timeout,
        *,
        backend: str = "@py",
        line: SerialLine = _LOGGER_LINE,
        has_error_queue: bool = True,
    ) -> None:
        """`line` gives the serial settings that the address leaves out."""
        check_address(address)
        self.name = address
        self._timeout = timeout
        self._backend = backend
        self._resource, _, settings = address.partition("?")
        self._line = parse_line(settings, line)
        self._has_error_queue = has_error_queue
        self._transport: transports.VisaTransport | None = None

    def open(self) -> str:
        """Connect, get in step with the instrument, and return its answer to `*IDN?`."""
        self.close()
        try:
            self._transport = transports.connect(
                self._resource, self._backend, self._line, self._timeout()
            )
        except OSError as error:
            raise LinkError(f"can't connect to {self.name}: {error}") from error
        return self._resynchronise() if self._transport.is_serial else self.query("*IDN?")

    def close(self) -> None:
        transport, self._transport = self._transport, None
        if transport is not None:
            transport.close()

    def send(self, message: str) -> None:
        if trace.recorder:
            trace.recorder.record(self.name, ">", f"{_without_secrets(message)}\n")
        try:
            self._connected().send(message.encode("ascii") + b"\n", self._timeout())
        except OSError as error:
            raise self._lost(error) from error

    def receive(self, *, extra_s: float = 0.0) -> str:
        """The next line. `extra_s` is time to measure, on top of the timeout."""
        transport = self._connected()
        wait_s = self._timeout() + extra_s
        try:
            line = transport.receive_line(wait_s)
        except TimeoutError as error:
            self._trace_failure(f"no complete answer within {wait_s:.3g} s")
            self.close()
            raise LinkError(f"no complete answer from {self.name} within {wait_s:.3g} s") from error
        except OSError as error:
            raise self._lost(error) from error
        except BaseException:
            self.close()
            raise
        text = line.decode("latin-1")  # any byte decodes; parsers judge it
        if trace.recorder:
            trace.recorder.record(self.name, "<", f"{text}\n")
        return text.removesuffix("\r")

    def query(self, message: str, *, extra_s: float = 0.0) -> str:
        try:
            out_of_step = self._connected().has_unread_input()
        except OSError as error:
            raise self._lost(error) from error
        if out_of_step:
            self._trace_failure("input that nothing had asked for")
            self.close()
            raise ReplyError(f"{self.name} sent a reply that nothing had asked for")
        self.send(message)
        return self.receive(extra_s=extra_s)

    def command(self, message: str) -> None:
        """Send a command and check the error queue, which also paces a slow serial line."""
        self.send(message)
        self.check_error_entry(self.query("SYST:ERR?"), message)

    def check_error_entry(self, entry: str, message: str) -> None:
        """Raise `RefusedError` if `entry`, the queue's first after `message`, is an error."""
        first = replies.parse_error(entry)
        if not first.code:
            return
        errors = [first]
        try:
            errors += self.drain_errors()
        except InstrumentError:
            self.close()  # the first error is the news
        told = "; ".join(map(str, errors))
        raise RefusedError(f"{self.name} reports {told} after {_without_secrets(message)}")

    def drain_errors(self) -> list[replies.QueuedError]:
        errors: list[replies.QueuedError] = []
        while (error := replies.parse_error(self.query("SYST:ERR?"))).code:
            errors.append(error)
            if len(errors) > _MAX_QUEUED_ERRORS:
                raise ReplyError(f"the error queue of {self.name} never empties: {error}")
        return errors

    def _resynchronise(self) -> str:
        """Reopening a serial port does not stop old replies, so read past them."""
        self.send(_DEVICE_CLEAR)
        identity = self._ask_until("*IDN?", replies.resembles_identity)
        # That identity may have answered an earlier attempt, with ours still to come.
        # Without a second query it fails the next one, since an identity is no number.
        if self._has_error_queue:
            self._ask_until("SYST:ERR?", replies.is_error_entry)
        return identity

    def _ask_until(self, message: str, is_answer: Callable[[str], bool]) -> str:
        self.send(message)
        for _ in range(_MAX_STALE_LINES):
            if is_answer(line := self.receive()):
                return line
        self.close()
        raise ReplyError(f"{self.name} keeps sending, but not the answer to {message}")

    def _connected(self) -> transports.VisaTransport:
        if self._transport is None:
            raise LinkError(f"not connected to {self.name}")
        return self._transport

    def _trace_failure(self, remark: str) -> None:
        if trace.recorder:
            if self._transport and self._transport.unread:
                trace.recorder.record(self.name, "<", self._transport.unread.decode("latin-1"))
            trace.recorder.record(self.name, "!", remark)

    def _lost(self, error: OSError) -> LinkError:
        self._trace_failure(f"lost the connection: {error}")
        self.close()
        return LinkError(f"lost the connection to {self.name}: {error}")


def _without_secrets(message: str) -> str:
    """Some instruments are unlocked by a command such as `SYST:PASS:CEN 1234`."""
    return _SECRET.sub(r"\1 [hidden]", message)

"""Any SCPI instrument, from the queries and commands that a bench file gives."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from thermorig.drivers.errors import LinkError, MismatchError, RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.scpi import replies
from thermorig.drivers.scpi.link import ScpiLink
from thermorig.drivers.scpi.templates import fill
from thermorig.drivers.serial_line import SerialLine
from thermorig.drivers.tags import Tag

_POWER_ON = 128
_SINGLE_PRECISION = 1e-6


class ScpiInstrument:
    """A `TaggedInstrument`. Opening it and reading it send only queries."""

    def __init__(
        self,
        address: str,
        tags: Sequence[Tag],
        timeout: Timeout,
        *,
        backend: str = "@py",
        identity: str = "",
        setup: Sequence[str] = (),
        error_queue: bool = True,
        event_status: bool = True,
    ) -> None:
        self._link = ScpiLink(
            address, timeout, backend=backend, line=SerialLine(), has_error_queue=error_queue
        )
        self._tags, self._identity, self._setup = list(tags), identity, list(setup)
        self._error_queue, self._event_status = error_queue, event_status
        self._sharing: dict[str, list[Tag]] = {}
        for tag in tags:
            self._sharing.setdefault(tag.text, []).append(tag)
        self.remarks: Mapping[Tag, str] = {}

    def open(self) -> str:
        identity = self._link.open()
        if not (identity.isprintable() and identity.strip()):
            raise replies.unexpected("an identity", identity)
        if self._identity.lower() not in identity.lower():
            raise MismatchError(f"{self._link.name} is not a {self._identity} but {identity:.100}")
        if self._event_status:
            with _asking("*ESR?. If it has no such register, set event_status = false"):
                self._has_restarted()  # reading clears it
        if self._error_queue:
            with _asking("SYST:ERR?. If it has no error queue, set error_queue = false"):
                self._link.drain_errors()  # they are from before our time
        return identity

    def set_up(self) -> None:
        for command in self._setup:
            self._command(command)

    def read(self) -> list[float]:
        answers = {query: self._ask(query) for query in self._sharing}
        if self._error_queue:
            self._link.check_error_entry(self._link.query("SYST:ERR?"), "a scan")
        if self._event_status and self._has_restarted():
            raise RefusedError(f"{self._link.name} has lost its set-up, as after a power cut")
        return [answers[tag.text][tag] for tag in self._tags]

    def write(self, tag: Tag, value: float) -> float:
        command, sent, last_digit = fill(tag.command, value)
        self._command(command)
        held = self._ask(tag.text)[tag]
        if not abs(held - sent) <= max(
            tag.tolerance, last_digit / 2, abs(sent) * _SINGLE_PRECISION
        ):
            raise RefusedError(
                f"{self._link.name}: sent {command} but {tag.text} gives {held:.10g}"
            )
        return held

    def close(self) -> None:
        self._link.close()

    def _command(self, command: str) -> None:
        if self._error_queue:
            self._link.command(command)
        else:
            self._link.send(command)

    def _ask(self, query: str) -> dict[Tag, float]:
        with _asking(query):
            reply = self._link.query(query)
        tags, fields = self._sharing[query], replies.split_fields(reply)
        count = 1 + max(tag.field for tag in tags)
        if len(fields) < count or (len(fields) > count and not any(t.ignores_rest for t in tags)):
            raise replies.unexpected(f"{count} value(s) for {query}", reply)
        return {
            tag: (replies.parse_switch if tag.is_bit else replies.parse_number)(fields[tag.field])
            for tag in tags
        }

    def _has_restarted(self) -> bool:
        reply = self._link.query("*ESR?")
        if (status := replies.parse_number(reply)) not in range(256):
            raise replies.unexpected("an event status", reply)
        return bool(int(status) & _POWER_ON)


@contextmanager
def _asking(what: str) -> Iterator[None]:
    """An instrument answers a query that it does not know with silence."""
    try:
        yield
    except LinkError as error:
        raise LinkError(f"{error}, for {what}") from error

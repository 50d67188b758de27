"""What all SCPI instruments share: lines in, one line out, an error queue, common commands."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from thermorig.sim_hardware.instruments.instrument import FramingError, Instrument, Unfinished
from thermorig.sim_hardware.instruments.scpi.errors import Error, ErrorQueue, ScpiError
from thermorig.sim_hardware.instruments.scpi.parameters import Parameters, expect, only, switch
from thermorig.sim_hardware.instruments.scpi.syntax import Command, parse_line, spellings

MAX_LINE_BYTES = 2**14
MAX_REPLY_BYTES = 2**24


@dataclass(frozen=True)
class Wait:
    """Holds up the rest of the line, and of the connection, while `busy`."""

    busy: Callable[[], bool]
    then: Callable[[], str | None]


Handler = Callable[[Parameters], str | Wait | None]


class ScpiDevice(Instrument):
    address = "TCPIP::127.0.0.1::{port}::SOCKET"
    silencing_faults: ClassVar = frozenset({"exception"})

    def __init__(self, queue_length: int) -> None:
        self.errors = ErrorQueue(queue_length)
        self.remembered: dict[str, str] = {}
        """Settings that can be read back, and change no reading."""
        self._handlers: dict[str, Handler] = {}
        self.on_bare("*IDN?", self.identity)
        self.on_bare("*RST", self.reset)
        self.on_bare("*CLS", lambda: self.errors.entries.clear())
        self.on_bare("*OPC", lambda: None)
        self.on_bare("*OPC?", lambda: Wait(self.busy, lambda: "+1"))
        self.on_bare("*WAI", lambda: Wait(self.busy, lambda: None))
        self.on_bare("*TST?", lambda: "+0")
        self.on_bare("*STB?", lambda: "+4" if self.errors.entries else "+0")
        self.on_bare("SYSTem:ERRor[:NEXT]?", self.errors.pop)
        self.on_bare("STATus:PRESet", lambda: None)
        self.remember("*ESE", "+0")
        self.remember("*SRE", "+0")

    @abstractmethod
    def identity(self) -> str: ...

    @abstractmethod
    def reset(self) -> None: ...

    @abstractmethod
    def busy(self) -> bool: ...

    def on(self, pattern: str, handler: Handler) -> None:
        self._handlers.update(dict.fromkeys(spellings(pattern), handler))

    def on_bare(self, pattern: str, action: Callable[[], str | Wait | None]) -> None:
        """For a command that takes no parameters."""

        def handler(parameters: Parameters) -> str | Wait | None:
            expect(parameters, 0)
            return action()

        self.on(pattern, handler)

    def remember(self, pattern: str, default: str, read: Callable[[str], str] = str) -> None:
        self.on(pattern, lambda given: self.remembered.update({pattern: read(only(given))}))
        self.on_bare(pattern + "?", lambda: self.remembered.get(pattern, default))

    def remember_switch(self, pattern: str, default: bool) -> None:
        self.remember(pattern, str(int(default)), lambda text: str(int(switch(text))))

    def take_request(self, received: bytearray) -> bytes | None:
        end = received.find(b"\n", 0, MAX_LINE_BYTES)
        if end < 0:
            if len(received) < MAX_LINE_BYTES:
                return None
            self.errors.push(Error.INPUT_OVERFLOW)
            raise FramingError
        line = bytes(received[:end])
        del received[: end + 1]
        return line

    def answer(self, request: bytes) -> bytes | Unfinished:
        return self._run(parse_line(request), [])

    def refuse(self, request: bytes, code: int | None) -> bytes:
        self.errors.push(Error.SYSTEM, code)
        return b""

    def garble(self, junk: bytes) -> bytes:
        return b"~" + junk[2:].replace(b"\n", b"~") + b"\n"

    def _run(
        self, steps: Sequence[Command | Error | Wait], replies: list[str]
    ) -> bytes | Unfinished:
        for place, step in enumerate(steps):
            try:
                outcome = step if isinstance(step, Wait) else self._execute(step)
                if isinstance(outcome, Wait):
                    if outcome.busy():
                        rest = (outcome, *steps[place + 1 :])
                        return Unfinished(partial(self._run, rest, replies))
                    outcome = outcome.then()
            except ScpiError as failure:
                self.errors.push(failure.error)
                if failure.error.ends_line:
                    break
            else:
                if outcome is not None:
                    replies.append(outcome)
                if sum(map(len, replies)) > MAX_REPLY_BYTES:
                    self.errors.push(Error.OUTPUT_OVERFLOW)
                    return b""
        return (";".join(replies) + "\n").encode("latin-1") if replies else b""

    def _execute(self, command: Command | Error) -> str | Wait | None:
        if isinstance(command, Error):
            raise ScpiError(command)
        handler = self._handlers.get(command.header)
        if handler is None:
            raise ScpiError(Error.UNDEFINED_HEADER)
        return handler(command.parameters)

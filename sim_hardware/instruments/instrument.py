"""What the rig and the link ask of a simulated instrument. It knows nothing of sockets."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from thermorig.sim_hardware.probe import Probe


class FramingError(Exception):
    """There is no telling where the next request starts, so the connection must go."""


@dataclass(frozen=True)
class Unfinished:
    """A request that waits for simulated time, such as a fetch during a timer scan."""

    resume: Callable[[], "bytes | Unfinished"]


class Instrument(ABC):
    """Built without power: the rig calls `power_up` first."""

    address: str
    """How a client names it, with a field for the port."""
    silencing_faults: ClassVar[frozenset[str]]
    """Which of "garbage" and "exception" leave a client of this protocol waiting."""
    probes: Sequence[Probe]

    @abstractmethod
    def take_request(self, received: bytearray) -> bytes | None:
        """Remove and return the first request, if it is all there."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes | Unfinished:
        """Carry out a request. The reply may be empty."""

    @abstractmethod
    def refuse(self, request: bytes, code: int | None) -> bytes:
        """Fail a request as a broken instrument would."""

    @abstractmethod
    def garble(self, junk: bytes) -> bytes:
        """Turn random bytes into a reply that can't pass for a good one."""

    @abstractmethod
    def power_up(self) -> None: ...

    @abstractmethod
    def power_down(self) -> None: ...

    @abstractmethod
    def save(self) -> dict[str, Any]: ...

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None: ...

    @property
    def due_s(self) -> float:
        """When it next acts by itself."""
        return math.inf

    def run_due(self) -> None:
        """Act, now that `due_s` has come."""
        return

    def probes_changed(self) -> None:
        """The faults of its sensors may have changed."""
        return

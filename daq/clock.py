"""The one clock that everything waits on."""

import time
from datetime import UTC, datetime, timedelta
from typing import Protocol


class Clock(Protocol):
    start: datetime
    """When 0 s had elapsed."""
    is_virtual: bool
    """If so, it stands still while an instrument is being asked something."""
    speed: float
    """Its seconds per real second."""

    def begin(self) -> None:
        """The instruments are ready: the first scan is about to be due."""

    def elapsed_s(self) -> float: ...

    def approach(self, elapsed_s: float) -> float:
        """Let time pass towards `elapsed_s`. Returns real seconds to wait before asking again.

        That is 0 once it is there. The caller does the waiting, so that a command can wake it.
        """

    def timeout_s(self, instrument: str, usual_s: float) -> float:
        """Real seconds to give this instrument for its next answer."""


def _steady_s() -> float:
    """Never set back, and counts through a suspend, which Linux's monotonic clock does not."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class WallClock:
    """Tied to UTC once, at the start. Setting the PC's clock afterwards moves no stamp."""

    is_virtual = False
    speed = 1.0

    def __init__(self) -> None:
        self.begin()

    def begin(self) -> None:
        now = datetime.now(UTC)
        self.start = (now + timedelta(seconds=1)).replace(microsecond=0)
        self._zero_s = _steady_s() + (self.start - now).total_seconds()

    def elapsed_s(self) -> float:
        return _steady_s() - self._zero_s

    def approach(self, elapsed_s: float) -> float:
        return max(0.0, elapsed_s - self.elapsed_s())

    def timeout_s(self, instrument: str, usual_s: float) -> float:
        return usual_s

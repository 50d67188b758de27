"""The one clock that everything waits on."""

import time
from datetime import UTC, datetime
from typing import Protocol

_NOTABLE_STEP_S = 5.0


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

    def take_step_s(self) -> float:
        """How far the PC's clock has been set since this last said so, if by much."""


def _steady_s() -> float:
    """Never set back, and counts through a suspend, which Linux's monotonic clock does not."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class WallClock:
    """Tied to UTC once, at the start. Setting the PC's clock afterwards moves no stamp."""

    is_virtual = False
    speed = 1.0

    def __init__(self, start: datetime | None = None, not_before_s: float = 0.0) -> None:
        """A resumed run gives its `start`. Its time never goes back, whatever the PC's says."""
        self._resumed, self._not_before_s = start, not_before_s
        self.begin()

    def begin(self) -> None:
        now_s, steady_s = time.time(), _steady_s()
        self.start = self._resumed or datetime.fromtimestamp(int(now_s) + 1, UTC)
        elapsed_s = now_s - self.start.timestamp()
        if self._resumed:
            elapsed_s = max(elapsed_s, self._not_before_s)
        self._zero_s = steady_s - elapsed_s
        self._told_s = 0.0

    def take_step_s(self) -> float:
        step_s = time.time() - self.start.timestamp() - self.elapsed_s() - self._told_s
        if abs(step_s) < _NOTABLE_STEP_S:
            return 0.0
        self._told_s += step_s
        return step_s

    def elapsed_s(self) -> float:
        return _steady_s() - self._zero_s

    def approach(self, elapsed_s: float) -> float:
        return max(0.0, elapsed_s - self.elapsed_s())

    def timeout_s(self, instrument: str, usual_s: float) -> float:
        return usual_s

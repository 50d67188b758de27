"""The fixed grid on which sweeps are due, so that they never drift."""

import math

from thermorig.daq.scanning.scanner import Sweep

# A longer gap gets one row to mark its start, not millions.
_MOST_MISSED_ROWS = 10_000


class Schedule:
    """A sweep each cycle. A whole number of cycles makes a scan period."""

    def __init__(self, scan_period_s: float, longest_cycle_s: float | None) -> None:
        self.scan_period_s = scan_period_s
        self._per_scan = math.ceil(round(scan_period_s / (longest_cycle_s or scan_period_s), 6))
        self.cycle_s = scan_period_s / self._per_scan
        self.tick = 0
        # A reading later than this would carry a stamp that is not its own.
        self._latest_s = min(self.cycle_s, max(1.0, self.cycle_s / 10))

    @property
    def due_s(self) -> float:
        return self._time_s(self.tick)

    def go_to(self, due_s: float) -> None:
        self.tick = math.ceil(round(due_s / self.cycle_s, 4))

    def take(self) -> Sweep:
        self.tick += 1
        return Sweep(self._time_s(self.tick - 1), (self.tick - 1) % self._per_scan == 0)

    def skip_missed(self, now_s: float, until_s: float) -> list[Sweep]:
        """Move on to the first sweep that can still be made. Returns the scans that can't."""
        first = self.tick
        self.tick = max(first, math.ceil((now_s - self._latest_s) / self.cycle_s))
        if until_s < self.due_s and self.tick > first:
            self.tick = max(first, math.floor(round(until_s / self.cycle_s, 6)) + 1)
        ticks = range(first + -first % self._per_scan, self.tick, self._per_scan)
        return [
            Sweep(self._time_s(t)) for t in ticks[: 1 if len(ticks) > _MOST_MISSED_ROWS else None]
        ]

    def _time_s(self, tick: int) -> float:
        return round(tick * self.cycle_s, 6)

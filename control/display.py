"""Polls the PLC between scans while someone watches. These readings are never recorded."""

import math
import time

from thermorig.daq.bench.model import Bench
from thermorig.daq.clock import Clock
from thermorig.daq.scanning.readings import Readings, Scan
from thermorig.daq.scanning.scanner import Scanner, Sweep

_EVERY_S = 1.0
_CLEARANCE_S = 0.4
"""No poll starts this close to a scan, which it could delay."""


class DisplayPoll:
    def __init__(self, bench: Bench, clock: Clock, scanner: Scanner) -> None:
        self._plc, self._clock, self._scanner = bench.plc, clock, scanner
        self._slots = {bench.plc: scanner.stations[bench.plc].link.slots} if bench.plc else {}
        own = {slot for slots in self._slots.values() for slot in slots}
        self.names = [variable.name for variable in bench.logged if variable.slot in own]
        self.readings = Readings(bench, self._slots)
        self.is_wanted = False
        self.scan: Scan | None = None
        """Only while it is newer than the last real scan. It holds `names` alone."""
        self._due = self._scanned_s = 0.0

    def poll_if_due(self, next_scan_in_s: float) -> float:
        """Both in real seconds. Returns how long the caller may wait."""
        if not (self.is_wanted and self._plc) or next_scan_in_s < _CLEARANCE_S:
            return math.inf
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _EVERY_S
            now_s = self._clock.elapsed_s()
            # A simulated PLC cycles on the second, and its events are dated from this.
            self._scanner.peek(
                self._plc, math.floor(now_s) if self._clock.is_virtual else now_s, self._take
            )
        return max(self._due - time.monotonic(), 0.0)

    def hurry(self) -> None:
        """Show the effect of a command as soon as the PLC has cycled."""
        self._due = min(self._due, time.monotonic() + _EVERY_S / 2)

    def supersede(self, scanned_s: float) -> None:
        self.scan, self._scanned_s = None, scanned_s
        self._due = time.monotonic() + _EVERY_S

    def _take(self, sweep: Sweep | None) -> None:
        if sweep is None:
            self.scan = None
        elif sweep.at_s > self._scanned_s:
            self.readings.take(sweep)
            self.scan = self.readings.scan(sweep.at_s, "")

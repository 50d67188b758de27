"""What the loggers' scans have in common: channel lists, and the time a scan may take."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from thermorig.drivers.scpi.link import ScpiLink
from thermorig.drivers.scpi.measurements import Measurement


def channel_list(terminals: Iterable[int]) -> str:
    """`(@101:110,205)`, ascending. A range holds only terminals that were given."""
    runs: list[list[int]] = []
    for terminal in sorted(set(terminals)):
        if runs and runs[-1][-1] == terminal - 1:
            runs[-1].append(terminal)
        else:
            runs.append([terminal])
    return f"(@{','.join(f'{run[0]}:{run[-1]}' if run[1:] else str(run[0]) for run in runs)})"


def group_terminals(
    measurements: Iterable[Measurement], commands: Callable[[Measurement], Iterable[str]]
) -> dict[str, list[int]]:
    """For each command that some measurement needs, its terminals, ascending."""
    groups: defaultdict[str, list[int]] = defaultdict(list)
    for measurement in sorted(set(measurements), key=lambda measurement: measurement.terminal):
        for command in commands(measurement):
            groups[command].append(measurement.terminal)
    return dict(groups)


def longest_scan_s(measurements: Sequence[Measurement], nplc: float) -> float:
    """A generous bound: relays and autoranging, then 50 Hz cycles, autozero and the junction."""
    return sum(
        1.5 if measurement.function == "frequency" else 0.15 + 4 * nplc / 50
        for measurement in measurements
    )


class ScanQuery:
    """A query that is answered only when its scan ends, so it gets more than the timeout.

    At first the extra is `longest_s`. After that it is three times the slowest scan seen, if
    that is less, so that a fast logger that falls silent is soon noticed.
    """

    def __init__(self, link: ScpiLink, message: str, longest_s: float) -> None:
        self.message = message
        self._link = link
        self._longest_s = longest_s
        self._slowest_s: float | None = None

    def ask(self) -> str:
        extra_s = self._longest_s
        if self._slowest_s is not None:
            extra_s = min(extra_s, 3 * self._slowest_s)
        started = time.monotonic()
        reply = self._link.query(self.message, extra_s=extra_s)
        self._slowest_s = max(self._slowest_s or 0.0, time.monotonic() - started)
        return reply

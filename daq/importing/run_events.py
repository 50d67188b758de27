"""The events of an imported run: its warnings, remarks, gaps and changes of parameters."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from thermorig.daq.bench.model import Variable
from thermorig.daq.durations import format_duration
from thermorig.daq.events import Event
from thermorig.daq.importing.log_file import LogFile
from thermorig.daq.importing.stamps import SECOND_US, Micros
from thermorig.daq.importing.tally import MOST_REMARKS
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.runs.bulk import BulkWriter
from thermorig.daq.sensors.converter import Floats

_MOST_EVENTS = 1000
"""Of gaps, and of each parameter's changes."""


class RunEvents:
    """Takes the rows in order."""

    def __init__(self, log: LogFile, writer: BulkWriter) -> None:
        self._log, self._writer = log, writer
        self.gaps, self.gaps_s = 0, 0.0
        self._changes: Counter[str] = Counter()
        self._last_us = np.empty(0, np.int64)
        self._last_values: dict[str, float] = {}

    def log_start(self, start_us: int) -> None:
        self._writer.add_event(
            start_us, Event("run", "host", f"Imported from {self._log.path.name}")
        )
        for name, text in self._log.account.warnings:
            self._writer.add_event(start_us, Event("note", name, text, "import"))
        for column, tally in self._log.tallies.items():
            for time_us, text in tally.remarks[:MOST_REMARKS] if tally.is_text else ():
                self._writer.add_event(time_us, Event("note", column.name, text, "import"))

    def log_gaps(self, times_us: Micros, period_s: float) -> None:
        run_us, self._last_us = np.append(self._last_us, times_us), times_us[-1:]
        steps_s = np.diff(run_us) / SECOND_US
        gaps = np.flatnonzero(steps_s > GAP_PERIODS * period_s)
        for row in gaps[: max(_MOST_EVENTS - self.gaps, 0)]:
            message = f"The file has no rows for {format_duration(steps_s[row])}"
            self._writer.add_event(int(run_us[row]), Event("gap", "host", message))
        self.gaps += len(gaps)
        self.gaps_s += float(steps_s[gaps].sum())

    def log_parameters(
        self, times_us: Micros, values: Floats, variables: Sequence[Variable]
    ) -> None:
        for place, variable in enumerate(variables):
            name, rows = variable.name, np.flatnonzero(~np.isnan(values[:, place]))
            if variable.kind != "parameter" or not len(rows):
                continue
            run = np.append(
                self._last_values.get(name, values[rows[0], place]), values[rows, place]
            )
            for at in np.flatnonzero(np.diff(run))[: _MOST_EVENTS - self._changes[name]]:
                old, new = float(run[at]), float(run[at + 1])
                message = f"{name} changed from {variable.format(old)} to {variable.format(new)}"
                event = Event("parameter", name, message, "import", old, new)
                self._writer.add_event(int(times_us[rows[at]]), event)
                self._changes[name] += 1
            self._last_values[name] = run[-1]

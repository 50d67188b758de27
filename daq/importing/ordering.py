"""Puts rows in order of time, one for each stamp, and finds their period."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from thermorig.daq.durations import format_duration
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.account import Account, counted
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.spool import Spool
from thermorig.daq.importing.stamps import SECOND_US, Micros
from thermorig.daq.results.periods import GAP_PERIODS

_MOST_REPEATED = 0.1


class Ordering:
    """Only a file that is out of order, or whose stamps are spread, has its times in memory."""

    def __init__(
        self, path: Path, spool: Spool, options: ReadOptions, account: Account, *, is_dated: bool
    ) -> None:
        self._path, self._spool, self._options, self._account = path, spool, options, account
        self._order: Micros | None = None
        self._spread_us: Micros | None = None
        steps_us = spool.steps_us
        if not spool.is_in_order or options.repeats == "spread":
            times_us = spool.times_us()
            if not spool.is_in_order:
                self._order = self._sort(times_us, is_dated)
                times_us = times_us[self._order]
            if options.repeats == "spread":
                self._spread_us = times_us = self._spread(times_us)
            steps_us = np.diff(times_us)
            steps_us = steps_us[steps_us > 0]
        self.period_s = options.period_s or self._period_s(steps_us)

    def chunks(self, size: int) -> Iterator[Any]:
        spool, account = self._spool, self._account
        last = np.empty(0, spool.row_type)
        for first in range(0, spool.rows, size):
            if self._order is None:
                rows = spool.read(first, size)
            else:
                rows = spool.take(self._order[first : first + size])
            if self._spread_us is not None:
                rows["time"] = self._spread_us[first : first + size]
            run = np.concatenate([last, rows])
            again = np.flatnonzero(np.diff(run["time"]) == 0) + 1
            now, before = run["values"][again], run["values"][again - 1]
            is_same = ((now == before) | (np.isnan(now) & np.isnan(before))).all(axis=1)
            account.leave_out("duplicate", run["line"][again[is_same]])
            account.leave_out("repeated_stamp", run["line"][again[~is_same]])
            kept, last = np.delete(rows, again - len(last)), rows[-1:]
            if len(kept):
                yield kept
        repeated = account.left_out["repeated_stamp"]
        if repeated > max(_MOST_REPEATED * spool.rows, 2) and not self._options.repeats:
            raise DoubtError(
                f"{self._path}:{account.first_line('repeated_stamp')}: {repeated} of {spool.rows} "
                "rows repeat a stamp with other values. Have they lost their seconds or hours?",
                "Add --repeats spread to space them evenly, or --repeats first to keep the first.",
                "Give each row a time of its own.",
            )

    def _sort(self, times_us: Micros, is_dated: bool) -> Micros:
        steps_us = np.diff(times_us)
        back = np.flatnonzero(steps_us < 0)
        if not (steps_us > 0).any():
            self._account.counts["out_of_order"] = len(back)
            self._account.findings.append("The rows run backwards in time, and were turned round.")
            return np.arange(len(times_us))[::-1]
        order = np.argsort(times_us, kind="stable")
        # A stray row, or a block in the wrong place, breaks the sequence in a few places. A clock
        # that was set back shuffles two stretches together.
        breaks = np.flatnonzero(np.diff(order) != 1)
        is_shuffled = len(breaks) > 6 * len(back) + 4 and not self._is_copy(order, breaks)
        jump = back[np.argmin(steps_us[back])]
        is_restart = not is_dated and -steps_us[jump] > 10 * np.median(steps_us[steps_us > 0])
        if (is_shuffled or is_restart) and not self._options.repeats:
            raise DoubtError(
                f"{self._path}:{self._spool.read(int(jump) + 1, 1)['line'][0]}: the time goes back "
                f"by {format_duration(-steps_us[jump] / SECOND_US)} and runs on from there. "
                "Was the clock set, or the logger started again?",
                "Split the file there, or add --repeats first to sort the rows all the same.",
                "Split the file there.",
            )
        late = int((times_us < np.maximum.accumulate(times_us)).sum())
        self._account.counts["out_of_order"] = late
        line = self._spool.read(int(back[0]) + 1, 1)["line"][0]
        self._account.findings.append(
            f"Sorted {counted(late, 'row')} out of order into place (first on line {line})."
        )
        return order

    def _is_copy(self, order: Micros, breaks: Micros) -> bool:
        """As where two downloads from one logger overlap. Each copy has two breaks."""
        sample = breaks[:200]
        one, other = (self._spool.take(order[sample + shift]) for shift in (0, 1))
        is_same = np.isclose(one["values"], other["values"], 0, 0, equal_nan=True).all(axis=1)
        return bool((is_same & (one["time"] == other["time"])).mean() > 0.4)

    def _spread(self, times_us: Micros) -> Micros:
        stamps_us, firsts, counts = np.unique(times_us, return_index=True, return_counts=True)
        if len(stamps_us) < 2:
            return times_us
        steps_us = np.diff(stamps_us)
        usual_us = int(np.median(steps_us))
        room_us = np.minimum(np.append(steps_us, usual_us), usual_us)
        ranks = np.arange(len(times_us)) - np.repeat(firsts, counts)
        self._account.counts["spread"] = moved = int((ranks > 0).sum())
        self._account.assume(
            f"{counted(moved, 'row')} that repeat a stamp are spaced evenly up to the next."
        )
        shifts_us: Micros = ranks * np.repeat(room_us, counts) // np.repeat(counts, counts)
        return times_us + shifts_us

    def _period_s(self, steps_us: Micros) -> float:
        if not len(steps_us):
            return 1.0
        usual_us = float(np.quantile(steps_us, 0.5, method="lower"))
        longer = int((steps_us > GAP_PERIODS * usual_us).sum())
        if longer > max(0.1 * len(steps_us), 2):
            usual_us = float(np.quantile(steps_us, 0.95, method="lower"))
            self._account.assume(
                "The rows come at irregular times, which are kept. The scan period is taken as "
                f"{format_duration(usual_us / SECOND_US)}, which 95 % of the steps are within; "
                "--period sets another."
            )
        seconds = usual_us / SECOND_US
        return float(round(seconds)) if seconds >= 100 else float(f"{seconds:.3g}")

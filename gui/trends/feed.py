"""Reads from a run folder what the trends show. It runs on the reading thread.

Each shown channel is held twice, in bounded memory: over the whole run, and finer around the
period in view. The window draws a pan or zoom at once from these, and asks for detail afterwards.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from itertools import islice
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd

from thermorig.daq.report.envelope import Envelope
from thermorig.daq.report.plots import key_channels
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.runs.reader import Run
from thermorig.daq.runs.tail import Bookmark, RunTail
from thermorig.daq.sensors.converter import Floats
from thermorig.gui.jobs import in_background
from thermorig.gui.trends.snapshot import Detail, Readout, Snapshot
from thermorig.gui.trends.trace import KEPT_POINTS, Trace

_SHARP_INTERVALS = 1000
"""Across the view. With fewer, finer detail is read."""
_RECENT_SCANS = 256
_SEGMENTS_AT_ONCE = 3


@dataclass(frozen=True)
class Wish:
    names: tuple[str, ...] | None
    """None leaves the choice to the run."""
    period: tuple[float, float] | None = None
    cursor_s: float | None = None
    wants_news: bool = False


class Feed:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.cancelled = threading.Event()
        self._bookmark = Bookmark()
        self._held: Snapshot | None = None
        self._whole: Run | None = None
        self._whole_until_s = -inf
        self._recent: Run | None = None
        self._recent_after_s = inf
        self._damaged: dict[str, None] = {}

    def fetch(self, wish: Wish) -> Snapshot:
        held = self._held
        if held is None or wish.wants_news:
            held, self._bookmark = self._with_news(held)
            self._held = held
        wanted = held.key_channels if wish.names is None else wish.names
        names = [name for name in wanted if name in held.info["channels"]]
        held = self._with_overview(held, names)
        if wish.period:
            held = replace(held, detail=self._detail(held, *wish.period))
        readout = self._readout(held, names, wish.cursor_s)
        self._held = replace(held, readout=readout, damaged=tuple(self._damaged))
        return self._held

    def _with_news(self, held: Snapshot | None) -> tuple[Snapshot, Bookmark]:
        since = held.moment(held.last_s) if held and held.last_s > -inf else None
        run = RunTail(self.folder, since, self._bookmark)
        if held is None:
            origin = pd.Timestamp(run.info["start"]).tz_convert("UTC")
            held = Snapshot(run.info, origin, key_channels(run, None))
        overview, detail = (
            {name: trace for name, trace in traces.items() if name in run.info["channels"]}
            for traces in (held.overview, held.detail.traces)
        )
        last_s = held.last_s
        growing = [overview, detail] if held.detail.end_s == inf else [overview]
        if since is None and run.span:
            overview.clear()  # read afresh, in one pass
            last_s = (run.span[1] - held.origin).total_seconds()
            self._whole, self._whole_until_s = run, last_s
        elif since is not None:
            chunks = run.chunks(list(overview), since)
            for times_s, columns in self._columns(held, chunks, after_s=last_s):
                for traces in growing:
                    for name, trace in traces.items():
                        traces[name] = trace.extended(times_s, columns[name])
                last_s = float(times_s[-1])
                self._recent, self._recent_after_s = run, held.last_s
        events, bookmark = run.new_events()
        self._note_damage(run)
        return replace(
            held,
            info=run.info,
            last_s=last_s,
            overview=overview,
            detail=replace(held.detail, traces=detail),
            happenings=held.happenings.extended(events, held.origin),
        ), bookmark

    def _with_overview(self, held: Snapshot, names: Sequence[str]) -> Snapshot:
        missing = [name for name in names if name not in held.overview]
        traces = {**held.overview, **self._read(held, missing, -inf, inf)}
        detail = {name: trace for name, trace in held.detail.traces.items() if name in names}
        return replace(
            held,
            overview={name: traces[name] for name in names},
            detail=replace(held.detail, traces=detail),
        )

    def _detail(self, held: Snapshot, start_s: float, end_s: float) -> Detail:
        span_s, detail = end_s - start_s, held.detail
        names = [n for n, t in held.overview.items() if t.width_s * _SHARP_INTERVALS > span_s]
        if not names:
            return Detail()
        serves = (
            detail.covers(start_s - span_s / 4, end_s + span_s / 4)
            and span_s > 0.6 * detail.for_span_s
            and min(detail.end_s, held.last_s) - detail.start_s < 5 * span_s
        )
        if not serves:
            until_s = end_s + span_s
            detail = Detail(start_s - span_s, until_s if until_s < held.last_s else inf, span_s)
        missing = [name for name in names if name not in detail.traces]
        read = self._read(held, missing, detail.start_s, detail.end_s)
        return replace(detail, traces={**detail.traces, **read})

    def _read(
        self, held: Snapshot, names: Sequence[str], start_s: float, end_s: float
    ) -> dict[str, Trace]:
        if not names or held.last_s == -inf:
            return dict.fromkeys(names, Trace())
        margin_s = GAP_PERIODS * held.info["scan_period"]
        start_s, end_s = max(start_s, 0) - margin_s, min(end_s + margin_s, held.last_s)
        run = self._run_over(held, start_s, end_s)
        envelopes = {name: Envelope(KEPT_POINTS, end_s - start_s) for name in names}
        chunks = _read_ahead(run.chunks(names, held.moment(start_s), held.moment(end_s)))
        for times_s, columns in self._columns(held, chunks, after_s=-inf):
            for name, envelope in envelopes.items():
                envelope.add(times_s, columns[name])
        self._note_damage(run)
        return {
            name: Trace(e.times_s, e.values, e.width_s).sketched() for name, e in envelopes.items()
        }

    def _columns(
        self, held: Snapshot, chunks: Iterable[pd.DataFrame], *, after_s: float
    ) -> Iterator[tuple[Floats, dict[str, Floats]]]:
        """The scans after that moment, with a NaN wherever rows are absent."""
        period_s = held.info["scan_period"]
        for chunk in chunks:
            if self.cancelled.is_set():
                raise CancelledError
            scans_s = _seconds(chunk, held)
            first = int(np.searchsorted(scans_s, after_s + 5e-7))
            if not len(scans_s := scans_s[first:]):
                continue
            previous_s = np.append(after_s if after_s > -inf else scans_s[0], scans_s[:-1])
            holes = np.flatnonzero(scans_s - previous_s > GAP_PERIODS * period_s)
            values = np.insert(chunk.to_numpy(float).T[:, first:], holes, np.nan, axis=1)
            values[np.isinf(values)] = np.nan
            times_s = np.insert(scans_s, holes, previous_s[holes] + period_s)
            yield times_s, dict(zip(chunk.columns, values, strict=True))
            after_s = scans_s[-1]

    def _readout(self, held: Snapshot, names: list[str], cursor_s: float | None) -> Readout | None:
        if held.last_s == -inf:
            return None
        at_s = held.last_s if cursor_s is None else min(cursor_s, held.last_s)
        before = held.readout
        if before and before.at_s == at_s and list(before.readings or ()) == names:
            return before
        reach_s = 0 if at_s == held.last_s else GAP_PERIODS * held.info["scan_period"] / 2
        start_s, end_s = at_s - reach_s, min(at_s + reach_s, held.last_s)
        run = self._run_over(held, start_s, end_s)
        data = run.read(names, held.moment(start_s), held.moment(end_s))
        if not len(data):
            return Readout(at_s, None)
        scans_s = _seconds(data, held)
        place = int(np.abs(scans_s - at_s).argmin())
        scan, moment = data.iloc[place], data.index[place]
        reasons = {}
        if missing := list(scan.index[scan.isna()]):
            qualities = run.read(missing, moment, moment, part="quality")
            reasons = dict(qualities.iloc[0]) if len(qualities) else {}
            reasons = {name: reasons.get(name, "unknown") for name in missing}
        readings = {name: (float(scan[name]), reasons.get(name, "good")) for name in names}
        return Readout(float(scans_s[place]), readings)

    def _run_over(self, held: Snapshot, start_s: float, end_s: float) -> Run:
        """Opening a live run reads its journal, so one is kept while it reaches far enough."""
        if self._recent and start_s > self._recent_after_s:
            return self._recent
        if self._whole is None or end_s > self._whole_until_s:
            if held.last_s - start_s < _RECENT_SCANS * held.info["scan_period"]:
                return Run(self.folder, since=held.moment(start_s))
            self._whole, self._whole_until_s = Run(self.folder), held.last_s
        return self._whole

    def _note_damage(self, run: Run) -> None:
        self._damaged |= dict.fromkeys(run.damaged)


def _read_ahead(chunks: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The next few segments are read while the last few are thinned."""

    def read() -> list[pd.DataFrame]:
        return list(islice(chunks, _SEGMENTS_AT_ONCE))

    coming = in_background(read)
    while batch := coming.result():
        coming = in_background(read)
        yield pd.concat(batch)


def _seconds(frame: pd.DataFrame, held: Snapshot) -> Floats:
    return np.asarray((pd.DatetimeIndex(frame.index) - held.origin).total_seconds(), float)

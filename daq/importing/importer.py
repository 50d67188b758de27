"""`thermorig import`: from a logger's file to a run folder."""

import hashlib
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.schema import SiteTable
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.decimals import DoubtError
from thermorig.daq.importing.account import counted, listed
from thermorig.daq.importing.column_map import Tie, tie_columns
from thermorig.daq.importing.deriving import Deriver
from thermorig.daq.importing.local_time import moment
from thermorig.daq.importing.log_file import LogFile
from thermorig.daq.importing.options import ReadOptions
from thermorig.daq.importing.run_events import RunEvents
from thermorig.daq.importing.tally import MOST_REMARKS
from thermorig.daq.quality import LABELS, Quality
from thermorig.daq.runs.bulk import BulkWriter, building_run
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import SEGMENT_SCANS, check_free
from thermorig.daq.sensors.converter import Floats, Qualities

_READING_SHARE = 0.7
_MOST_SEGMENT_CELLS = 2_500_000


def import_file(
    path: Path,
    out: Path,
    options: ReadOptions,
    bench: Bench | None = None,
    pairs: Mapping[str, str] | None = None,
    settings: Mapping[str, str] | None = None,
    advance: Callable[[float], None] = lambda _: None,
) -> dict[str, Any]:
    """Returns what `run.json` holds. `advance` hears what share is done."""
    check_free(out)
    try:
        log = LogFile(path, options)
        ties = tie_columns(path, log.layout, bench, pairs or {}, log.account)
        held = _held_settings(bench, settings or {}, ties)
        with building_run(out) as writer:
            return _Import(log, ties, bench, held, writer).write(advance)
    except DoubtError as doubt:
        raise doubt.with_option from None


def _held_settings(
    bench: Bench | None, written: Mapping[str, str], ties: Sequence[Tie]
) -> dict[str, float]:
    if not bench:
        if written:
            raise InputError("--set gives a value to a bench's parameter. Add --bench.")
        return {}
    for name in written:
        if name in bench.actuators or any(tie.variable.name == name for tie in ties):
            raise InputError(f"--set {name}: it is for parameters that the file has no column for.")
    return parse_settings(bench, written)


class _Import:
    def __init__(
        self,
        log: LogFile,
        ties: list[Tie],
        bench: Bench | None,
        held: Mapping[str, float],
        writer: BulkWriter,
    ) -> None:
        self._log, self._ties, self._bench, self._held = log, ties, bench, held
        self._writer = writer
        self._missing: Counter[str] = Counter()
        self._refused: Counter[str] = Counter()
        self._events = RunEvents(log, writer)

    def write(self, advance: Callable[[float], None]) -> dict[str, Any]:
        log, bench, writer = self._log, self._bench, self._writer
        with TemporaryFile(dir=writer.folder) as scratch:
            spool, ordering = log.read(
                [tie.column for tie in self._ties],
                scratch,
                {tie.column: tie.variable.choices for tie in self._ties},
                lambda share: advance(_READING_SHARE * share),
            )
            ties = self._numeric_ties()
            described = bench or _bare_bench(log, [tie.variable for tie in ties.values()])
            variables = described.logged
            writer.begin(variables)
            given = {tie.variable.name for tie in ties.values()}
            deriver = bench and Deriver(bench, given, self._held, ordering.period_s)
            size = min(SEGMENT_SCANS, _MOST_SEGMENT_CELLS // len(variables))
            for rows in ordering.chunks(size):
                values, quality = self._readings(rows, ties, variables)
                if deriver:
                    deriver.fill(rows["time"], values, quality)
                if not writer.scans:
                    self._events.log_start(int(rows["time"][0]))
                self._events.log_gaps(rows["time"], ordering.period_s)
                self._events.log_parameters(rows["time"], values, variables)
                writer.add(rows["time"], values, quality)
                advance(_READING_SHARE + (1 - _READING_SHARE) * writer.scans / spool.rows)
        self._sum_up(given, deriver or None)
        manifest = self._manifest(described, list(ties.values()), ordering.period_s)
        return writer.finish(manifest, bench_files(bench) if bench else {})

    def _numeric_ties(self) -> dict[int, Tie]:
        """By their place in the spool."""
        ties = {}
        for place, tie in enumerate(self._ties):
            tally = self._log.tallies[tie.column]
            is_unused = tie.column.name == "Comment" and not tally.qualities[Quality.GOOD]
            if tally.is_text and self._bench:
                states = tie.variable.choices
                fix = f"It takes {listed(states)}." if states else "Check --map."
                raise InputError(f"{tally.first_garbled} Nor is any in that column. {fix}")
            if tally.is_text:
                most = f"first {MOST_REMARKS} " if len(tally.remarks) > MOST_REMARKS else ""
                self._log.account.findings.append(
                    f"'{tie.column.name}' holds text: its {most}changes are notes in the events."
                )
            elif not is_unused:
                ties[place] = tie
        if not ties:
            raise InputError(f"{self._log.path}: none of its columns holds numbers.")
        return ties

    def _readings(
        self, rows: Any, ties: Mapping[int, Tie], variables: Sequence[Variable]
    ) -> tuple[Floats, Qualities]:
        values = np.full((len(rows), len(variables)), np.nan)
        quality = np.full(values.shape, Quality.ABSENT, np.uint8)
        places = {variable.name: place for place, variable in enumerate(variables)}
        for source, tie in ties.items():
            variable, column = tie.variable, rows["values"][:, source] * tie.scale + tie.offset
            codes = rows["quality"][:, source].copy()
            refused = np.zeros(len(rows), bool)
            if variable.is_condition or variable.choices:
                refused = (codes == 0) & ~np.isin(column, range(len(variable.choices) or 2))
            elif self._bench and (channel := self._bench.channels.get(variable.name)):
                low, high = channel.conversion.valid
                refused = (column < low) | (column > high)
            column[refused], codes[refused] = np.nan, Quality.RANGE
            self._refused += Counter({variable.name: int(refused.sum())})
            self._missing.update(
                dict(zip(LABELS[1:], np.bincount(codes).tolist()[1:], strict=False))
            )
            values[:, places[variable.name]], quality[:, places[variable.name]] = column, codes
        return values, quality

    def _sum_up(self, given: set[str], deriver: Deriver | None) -> None:
        account, findings = self._log.account, self._log.account.findings
        if gaps := self._events.gaps:
            findings.append(
                f"Found {counted(gaps, 'gap')}, of {format_duration(self._events.gaps_s)} in all. "
                "Nothing is filled in."
            )
        if missing := +self._missing:
            reasons = ", ".join(f"{count} {label}" for label, count in missing.items())
            findings.append(f"Readings stored as missing, by quality: {reasons}.")
        garbled = (t.first_garbled for t in self._log.tallies.values() if not t.is_text)
        findings += [f"The first garbled: {first}" for first in filter(None, garbled)][:1]
        if refused := [f"{name} ({count})" for name, count in self._refused.items()]:
            findings.append(
                f"Outside the channel's range, so stored as missing: {listed(refused)}."
            )
        if not (self._bench and deriver):
            return
        if absent := [name for name in self._bench.channels if name not in given]:
            findings.append(f"Sensors that the file lacks, stored as absent: {listed(absent, 6)}.")
        for name, value in self._held.items():
            account.assume(f"{name} is {self._bench.variables[name].format(value)}, by --set.")
        if deriver.counters:
            account.assume("Run times and starts are counted from the rows, not between them.")
        if self._bench.calibrations:
            account.assume("The readings are taken as they are: no calibration is applied.")

    def _manifest(self, bench: Bench, ties: Sequence[Tie], period_s: float) -> dict[str, Any]:
        log, account, path = self._log, self._log.account, self._log.path
        manifest = describe_run(bench, moment(self._writer.first_us), period_s)
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        manifest["imported"] = {
            "file": path.resolve().as_posix(),
            "sha256": digest,
            "format": log.table.head.form,
            **({"sheet": log.table.sheet} if log.table.sheet else {}),
            "on": datetime.now(UTC).isoformat(timespec="seconds"),
            "rows_read": self._writer.scans + account.left_out.total(),
            "left_out": dict(account.left_out),
            **{key: account.counts[key] for key in ("out_of_order", "spread")},
            "gaps": self._events.gaps,
            "missing_readings": dict(+self._missing),
            "columns": {tie.variable.name: tie.column.header for tie in ties},
            "assumptions": account.assumptions,
            "notes": account.notes,
        }
        return manifest


def _bare_bench(log: LogFile, variables: Sequence[Variable]) -> Bench:
    """Channels and no more, to describe a run that has no bench file."""
    return Bench(
        path=log.path, text="", title=log.path.stem, description="", scan_period_s=0.0,
        logic_cycle_s=None, zone=_named_zone(log.times.local.zone),
        site=SiteTable(latitude=None, longitude=None), sim={},
        key_channels=(), instruments={}, variables={v.name: v for v in variables}, symbols={},
        channels={}, parameters={}, actuators={}, outputs={}, statements=(), results={}, errors=(),
        declared_errors=(),
    )  # fmt: skip


def _named_zone(zone: tzinfo) -> ZoneInfo:
    """A run's zone has a name. Those of fixed offsets have their sign the other way round."""
    if isinstance(zone, ZoneInfo):
        return zone
    offset = zone.utcoffset(None)
    hours = offset.total_seconds() / 3600 if offset else 0.0
    is_named = hours and hours.is_integer() and hours >= -12
    return ZoneInfo(f"Etc/GMT{-int(hours):+d}" if is_named else "UTC")

"""Answers history reads from the run folder, a page at a time. It keeps nothing between them."""

import struct
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
from asyncua import ua

from thermorig.control.opcua import values
from thermorig.daq.bench.model import Variable
from thermorig.daq.runs.reader import Run, open_run

MOST_VALUES = 5000
"""In one answer, over all its nodes."""
_EARLIEST, _LATEST = datetime(1800, 1, 1, tzinfo=UTC), datetime(2250, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)
_POINT = struct.Struct("<q")


def read_history(
    folder: Path, recorded: Mapping[ua.NodeId, Variable], request: ua.HistoryReadParameters
) -> list[ua.HistoryReadResult]:
    details, wanted = request.HistoryReadDetails, request.NodesToRead or []
    if request.ReleaseContinuationPoints:
        return [_without_data(ua.StatusCodes.Good) for _ in wanted]
    if not isinstance(details, ua.ReadRawModifiedDetails) or details.IsReadModified:
        return [_without_data(ua.StatusCodes.BadHistoryOperationUnsupported) for _ in wanted]
    run = open_run(folder)
    most = min(details.NumValuesPerNode or MOST_VALUES, MOST_VALUES // (len(wanted) or 1) or 1)
    return [
        _page(run, recorded[item.NodeId], details, item.ContinuationPoint, most)
        if item.NodeId in recorded
        else _without_data(ua.StatusCodes.BadHistoryOperationUnsupported)
        for item in wanted
    ]


def _page(
    run: Run, variable: Variable, details: ua.ReadRawModifiedDetails, point: bytes | None, most: int
) -> ua.HistoryReadResult:
    first, last, is_backwards = _period(details.StartTime, details.EndTime)
    if point:
        try:
            next_at = _EARLIEST + _POINT.unpack(point)[0] * _TICK
        except (struct.error, OverflowError):
            next_at = None
        if next_at is None or not _EARLIEST <= next_at <= _LATEST:
            return _without_data(ua.StatusCodes.BadContinuationPointInvalid)
        first, last = (first, next_at) if is_backwards else (next_at, last)
    series = _series(run, variable.name, first, last, most + 1, is_backwards=is_backwards)
    if series is None:
        return _without_data(ua.StatusCodes.GoodNoData)
    times = list(pd.DatetimeIndex(series.index).to_pydatetime())
    labels = run.read([variable.name], min(times), max(times), part="quality")[variable.name]
    # Where a damaged file has taken the qualities, the value says whether it was good.
    qualities = labels.cat.codes.reindex(series.index, fill_value=0).tolist()
    kind = values.variant_type(variable)
    rows = zip(series.tolist()[:most], qualities, times, strict=False)
    found = [values.reading(value, quality, kind, at) for value, quality, at in rows]
    result = ua.HistoryReadResult(HistoryData=ua.HistoryData(found))
    if len(times) > most:
        result.ContinuationPoint = _POINT.pack((times[most] - _EARLIEST) // _TICK)
    return result


def _period(start: datetime | None, end: datetime | None) -> tuple[datetime, datetime, bool]:
    """Both ends included, and whether the newest comes first. An absent time is the year 1601."""
    start, end = (
        None if at is None or at.year <= 1601 else min(max(at, _EARLIEST), _LATEST)
        for at in (start, end)
    )
    if start is None:
        return _EARLIEST, end or _LATEST, True
    if end is None or end == start:
        return start, end or _LATEST, False
    # The standard leaves out the end, so that periods which follow each other share no value.
    return (start, end - _TICK, False) if start < end else (end + _TICK, start, True)


def _series(
    run: Run, name: str, first: datetime, last: datetime, count: int, *, is_backwards: bool
) -> "pd.Series[float] | None":
    kept = None
    for chunk in run.chunks([name], first, last):
        kept = chunk[name] if kept is None else pd.concat([kept, chunk[name]])
        if is_backwards:
            kept = kept.iloc[-count:]
        elif len(kept) >= count:
            return kept.iloc[:count]
    return kept.iloc[::-1] if is_backwards and kept is not None else kept


def _without_data(code: int) -> ua.HistoryReadResult:
    return ua.HistoryReadResult(values.status_code(code), HistoryData=ua.HistoryData())

"""Journal rows as Arrow tables, and the Parquet files that they are sealed into."""

import os
import re
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from thermorig.daq.files.text import replace_file
from thermorig.daq.runs.journal import EVENT_COLUMNS, EventRow, ScanRow, Unsealed

PARTS = ("events", "raw", "quality", "data")
"""In the order written: a segment exists once its `data` does."""
DAMAGE = (OSError, UnicodeDecodeError, pa.ArrowException)
"""What reading a damaged segment raises."""

_TIME = pa.timestamp("us", tz="UTC")
_ROWS_AT_ONCE = 256
_STAMP = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(r"(\d+)-(\d{8}T\d{6}Z)\.parquet")


@dataclass(frozen=True)
class Segment:
    number: int
    start: datetime
    """Its first scan, rounded down to the second."""

    @property
    def file_name(self) -> str:
        return f"{self.number:06d}-{self.start:{_STAMP}}.parquet"


def list_segments(folder: Path) -> list[Segment]:
    names = set()
    for part in PARTS:  # all four, so that a file that has gone missing is noticed
        with suppress(OSError):
            names.update(os.listdir(folder / part))  # noqa: PTH208 (paths cost too much)
    found = []
    for match in filter(None, map(_NAME.fullmatch, names)):
        with suppress(ValueError):
            found.append(Segment(int(match[1]), datetime.fromisoformat(match[2])))
    return sorted(found, key=lambda segment: segment.number)


def describe_columns(kinds: Mapping[str, str], *, has_steps: bool) -> dict[str, Any]:
    """What the journal keeps to read its rows by. The measured channels must come first."""
    measured = sum(kind == "measured" for kind in kinds.values())
    return {"names": list(kinds), "measured": measured, "has_steps": has_steps}


def scan_tables(rows: Sequence[ScanRow], columns: Mapping[str, Any]) -> dict[str, pa.Table]:
    names, measured = columns["names"], columns["measured"]

    def block(blobs: list[bytes], kind: str, width: int) -> Any:
        turned = np.empty((width, len(blobs)), kind)
        for first in range(0, len(blobs), _ROWS_AT_ONCE):  # in the cache, and with no second copy
            some = blobs[first : first + _ROWS_AT_ONCE]
            joined = np.frombuffer(b"".join(some), kind).reshape(len(some), width)
            turned[:, first : first + len(some)] = joined.T
        return turned

    data = block([row[2] for row in rows], "<f8", len(names))
    quality = block([row[3] for row in rows], "u1", len(names))
    raw = data[:measured]
    if any(row[4] for row in rows):
        raw = block([row[4] or row[2][: 8 * measured] for row in rows], "<f8", measured)
    time = {"time": pa.array([row[0] for row in rows], _TIME)}
    step = {"step": pa.array([row[1] for row in rows], pa.string())} if columns["has_steps"] else {}
    # A raw value that needed no conversion is stored as null, which costs nothing.
    raw_columns = [pa.array(r, mask=r == d) for r, d in zip(raw, data, strict=False)]
    return {
        "data": pa.table(time | step | dict(zip(names, data, strict=True))),
        "quality": pa.table(time | dict(zip(names, quality, strict=True))),
        "raw": pa.table(time | dict(zip(names, raw_columns, strict=False))),
    }


def event_table(rows: Sequence[EventRow]) -> pa.Table:
    kinds = {"time": _TIME, "old": pa.float64(), "new": pa.float64()}
    return pa.table(
        {
            name: pa.array([row[place] for row in rows], kinds.get(name, pa.string()))
            for place, name in enumerate(EVENT_COLUMNS)
        }
    )


def read_segment(
    folder: Path, part: str, name: str, columns: Sequence[str], known: Set[str]
) -> pa.Table:
    """Those of `columns` that it has. `known` are all that this part of the run may have.

    Raises one of `DAMAGE`. Only pages have a checksum, so the footer is checked against the run.
    """
    with pq.ParquetFile(folder / part / name, page_checksum_verification=True) as file:
        schema = file.schema_arrow
        names = set(listed := schema.names)
        # Another revision may lack a column, but has no unknown one in its place.
        if len(names) < len(listed) or (names - known and known - names):
            raise OSError("its columns are not those of the run")
        if schema.types != _column_types(part, listed):
            raise OSError("its columns have the wrong types")
        table = file.read(list(columns))
        if len(table) != file.metadata.num_rows:
            raise OSError("it has lost rows")
        return table


def _column_types(part: str, names: Sequence[str]) -> list[pa.DataType]:
    if part == "events":
        return list(event_table([]).schema.types)
    labels, number = {"time": _TIME}, pa.uint8() if part == "quality" else pa.float64()
    labels |= {"step": pa.string()} if part == "data" else {}
    return [labels.get(name, number) for name in names]


def write_segment(folder: Path, unsealed: Unsealed, otherwise_start: datetime) -> None:
    """Safe to repeat after a crash. `otherwise_start` names a segment that has no scan."""
    start = (
        datetime.fromtimestamp(unsealed.scans[0][0] // 10**6, UTC)
        if unsealed.scans
        else otherwise_start
    )
    segment = Segment(unsealed.state["segment"], start)
    tables = scan_tables(unsealed.scans, unsealed.state["columns"])
    tables["events"] = event_table(unsealed.events)
    for part in PARTS:
        (folder / part).mkdir(exist_ok=True)
        for stale in (folder / part).glob(f"{segment.number:06d}-*.parquet"):
            stale.unlink()
        replace_file(folder / part / segment.file_name, _parquet(tables[part]))


def _parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression="zstd",
        use_dictionary=table.column_names[1:],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=["time"],
        write_page_checksum=True,
        store_schema=False,
    )
    return bytes(sink.getvalue())


def write_all_columns(folder: Path, columns: Mapping[str, Any]) -> None:
    """For plain Parquet readers, which take the columns from the first file and drop others."""
    for part, table in scan_tables([], columns).items():
        (folder / part).mkdir(exist_ok=True)
        replace_file(folder / part / "0-columns.parquet", _parquet(table))

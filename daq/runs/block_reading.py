"""Loads whole segments straight into one array, which is twice as quick as joining their tables."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from thermorig.daq.sensors.converter import Floats

_COLUMNS_AT_ONCE = 10
"""Few enough to stay in the processor's cache until they are copied."""


def read_block(paths: Sequence[Path], unsealed: pa.Table | None, names: Sequence[str]) -> Floats:
    """A row for each name, NaN where a segment lacks it. Damage raises Arrow's errors."""
    footers = [pq.read_metadata(path) for path in paths]
    ends = np.cumsum([0, *(footer.num_rows for footer in footers)])
    block = np.empty((len(names), ends[-1] + (len(unsealed) if unsealed else 0)))

    def copy(table: pa.Table, first_name: int, count: int, rows: slice) -> None:
        present = set(table.column_names)
        for place, name in enumerate(names[first_name : first_name + count], first_name):
            block[place, rows] = table[name].to_numpy() if name in present else np.nan

    def load(number: int) -> None:
        options = {"metadata": footers[number], "page_checksum_verification": True}
        with pq.ParquetFile(paths[number], **options) as file:
            for first in range(0, len(names), _COLUMNS_AT_ONCE):
                table = file.read(names[first : first + _COLUMNS_AT_ONCE], use_threads=False)
                copy(table, first, _COLUMNS_AT_ONCE, slice(ends[number], ends[number + 1]))

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        list(pool.map(load, range(len(paths))))
    if unsealed:
        copy(unsealed, 0, len(names), slice(ends[-1], None))
    return block

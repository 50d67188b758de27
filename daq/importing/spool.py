"""A file's rows as numbers, on the disk until all have been seen."""

from typing import IO, Any

import numpy as np

from thermorig.daq.importing.stamps import Micros

_SAMPLED_STEPS = 200_000


class Spool:
    def __init__(self, file: IO[bytes], width: int) -> None:
        self._file = file
        self.row_type = np.dtype(
            [
                ("time", "i8"),
                ("line", "i8"),
                ("values", "f8", (width,)),
                ("quality", "u1", (width,)),
            ]
        )
        self.rows = 0
        self.is_in_order = True
        self.steps_us = np.empty(0, np.int64)
        """An even sample of those from one row to the next."""
        self._stride = 1
        self._last_us = np.empty(0, np.int64)

    def add(self, rows: Any) -> None:
        if not len(rows):
            return
        self._file.write(rows.tobytes())
        steps_us = np.diff(np.append(self._last_us, rows["time"]))
        self.is_in_order = self.is_in_order and bool((steps_us >= 0).all())
        self.steps_us = np.append(self.steps_us, steps_us[steps_us > 0][:: self._stride])
        if len(self.steps_us) > _SAMPLED_STEPS:
            self.steps_us, self._stride = self.steps_us[::3], 3 * self._stride
        self._last_us = rows["time"][-1:].copy()
        self.rows += len(rows)

    def read(self, first: int, count: int) -> Any:
        self._file.seek(first * self.row_type.itemsize)
        return np.frombuffer(self._file.read(count * self.row_type.itemsize), self.row_type).copy()

    def take(self, places: Micros) -> Any:
        first, last = int(places.min()), int(places.max())
        if last - first < 2 * len(places):
            return self.read(first, last - first + 1)[places - first]
        stretches = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
        return np.concatenate([self.read(int(each[0]), len(each)) for each in stretches])

    def times_us(self) -> Micros:
        times_us, count = np.empty(self.rows, np.int64), 4_000_000 // self.row_type.itemsize + 1
        for first in range(0, self.rows, count):
            times_us[first : first + count] = self.read(first, count)["time"]
        return times_us

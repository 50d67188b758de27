"""What became of one column's cells, and whether it holds text instead of readings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc

from thermorig.daq.importing.batches import Batch
from thermorig.daq.importing.columns import Column
from thermorig.daq.importing.stamps import Micros
from thermorig.daq.quality import LABELS, Quality
from thermorig.daq.sensors.converter import Qualities

MOST_REMARKS = 10_000


@dataclass
class Tally:
    qualities: Any = field(default_factory=lambda: np.zeros(len(LABELS), np.int64))
    first_garbled: str = ""
    first_misspelt: str = ""
    misspelt: int = 0
    """Those that look like a number, and can't be read as one."""
    remarks: list[tuple[int, str]] = field(default_factory=list)
    """The time and the text, each time that it changes."""
    last_remark: str = ""

    @property
    def is_text(self) -> bool:
        return bool(self.qualities[Quality.GARBLED] > self.qualities[Quality.GOOD] == 0)

    def add(
        self, path: Path, column: Column, batch: Batch, quality: Qualities, times_us: Micros
    ) -> None:
        self.qualities += np.bincount(quality, minlength=len(LABELS))
        if not len(rows := np.flatnonzero(quality == Quality.GARBLED)):
            return
        cells = batch.column(column.place)

        def problem(row: int) -> str:
            return (
                f"{path}:{batch.lines[row]}: {column.name}: "
                f"'{cells[int(row)].as_py():.40}' is not a number."
            )

        self.first_garbled = self.first_garbled or problem(rows[0])
        numeric = pc.match_substring_regex(cells.take(rows), r"^[-+−(<>~ ]*[.,]?\d")
        if len(misspelt := rows[np.asarray(numeric)]):
            self.first_misspelt = self.first_misspelt or problem(misspelt[0])
            self.misspelt += len(misspelt)
        if not self.qualities[Quality.GOOD] and len(self.remarks) <= MOST_REMARKS:
            for time_us, text in zip(times_us.tolist(), cells.to_pylist(), strict=True):
                if text and text != self.last_remark:
                    self.remarks.append((time_us, text))
                self.last_remark = text

"""What a run has gained since it was last looked at."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from thermorig.daq.runs.journal import EVENT_COLUMNS
from thermorig.daq.runs.reader import Run
from thermorig.daq.runs.segments import event_table


class Bookmark(NamedTuple):
    """Events are not stored in order of time, so a time could not say which ones are new."""

    segment: int = 0
    events: int = 0
    """Counted from that segment's start. Some of them may end up in the next."""


class RunTail(Run):
    """Opens no segment that was sealed before the bookmark."""

    def __init__(self, folder: Path, since: datetime | None, bookmark: Bookmark) -> None:
        super().__init__(folder, since=since)
        self._segments = [s for s in self._segments if s.number >= bookmark.segment]
        self._bookmark = bookmark

    def new_events(self) -> tuple[pd.DataFrame, Bookmark]:
        tables = {
            segment.number: self._read_file("events", segment.file_name, EVENT_COLUMNS)
            for segment in self._segments
        }
        journal = event_table(self._unsealed.events)
        open_number = self._unsealed.state.get("segment", max(tables, default=-1) + 1)
        tables[open_number] = journal
        read = pa.concat_tables(table for table in tables.values() if table is not None)
        bookmark = max(self._bookmark, Bookmark(open_number, len(journal)))
        return read.slice(min(self._bookmark.events, len(read))).to_pandas(), bookmark

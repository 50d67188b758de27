"""A served run on the wall clock, as `thermorig run` makes it, that is over a week old.

`python -m perf.headless_host FOLDER ADDRESSES` prints a line once it has sealed its segments.
"""

import json
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from thermorig.cli.supervision import see_through
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.clock import WallClock
from thermorig.daq.runs.writer import SEGMENT_SCANS
from thermorig.lab.request import Request
from thermorig.lab.session import Session

PERIOD_S = 10
SEGMENTS = 5  # memory rises with the first few that are sealed
_SCANS = SEGMENTS * SEGMENT_SCANS


class OldSession(Session):
    def _wall_clock(self) -> WallClock:
        return WallClock(datetime.now(UTC) - timedelta(seconds=PERIOD_S * _SCANS))


def main(folder: Path, addresses: dict[str, str]) -> None:
    request = Request(folder, {"scan_period": PERIOD_S}, addresses, serve=ServeOptions(0))
    session = OldSession(load_bench("solar-wall"), request)
    experiment, random = session.experiment, np.random.default_rng(0)
    blank = experiment.readings.missed_scan(0, "")
    for number in range(_SCANS):
        values = random.normal(20, 1, len(blank.values)).round(4)
        raw = random.normal(0, 1e-3, len(blank.raw)).round(9)
        session.writer.add_scan(replace(blank, at_s=PERIOD_S * number, values=values, raw=raw))
        if not (number + 1) % 128:  # a whole number of them to a segment
            session.writer.commit()
    experiment.schedule.go_to(experiment.now_s)
    last = f"data/{SEGMENTS - 1:06d}-*.parquet"
    experiment.viewers.append(lambda _: any(folder.glob(last)) and print(flush=True))
    see_through(session, gui=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))

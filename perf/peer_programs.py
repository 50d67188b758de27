"""PyMeasure and QCoDeS recording and loading a table, as their tutorials do.

It runs in an environment of its own: `python peer_programs.py PEER TABLE.npy FOLDER`.
"""

import json
import sys
import time
from collections.abc import Callable, Sized
from pathlib import Path

import numpy as np


def loading_s(load: Callable[[], Sized], scans: int) -> float:
    """The median of three."""
    taken_s = []
    for _ in range(3):
        began = time.perf_counter()
        assert len(load()) == scans
        taken_s.append(time.perf_counter() - began)
    return sorted(taken_s)[1]


def pymeasure(table: np.ndarray, folder: Path) -> tuple[float, float]:
    from pymeasure.experiment import Procedure, Results, Worker

    names = ["time", *(f"t_{number}" for number in range(1, table.shape[1] + 1))]

    class Scans(Procedure):
        DATA_COLUMNS = names

        def execute(self) -> None:
            for number, values in enumerate(table):
                self.emit(
                    "results", dict(zip(names, [10.0 * number, *values.tolist()], strict=True))
                )

    path, began = str(folder / "run.csv"), time.perf_counter()
    worker = Worker(Results(Scans(), path))
    worker.start()
    worker.join(timeout=3600)
    recorded = time.perf_counter()
    return recorded - began, loading_s(lambda: Results.load(path, Scans).data, len(table))


def qcodes(table: np.ndarray, folder: Path) -> tuple[float, float]:
    from qcodes.dataset import (
        Measurement,
        initialise_or_create_database_at,
        load_by_id,
        load_or_create_experiment,
    )
    from qcodes.parameters import Parameter

    initialise_or_create_database_at(folder / "run.db")
    measurement = Measurement(load_or_create_experiment("scans", "plate"))
    clock = Parameter("time", unit="s")
    sensors = [Parameter(f"t_{number}", unit="C") for number in range(1, table.shape[1] + 1)]
    measurement.register_parameter(clock)
    for sensor in sensors:
        measurement.register_parameter(sensor, setpoints=(clock,))
    began = time.perf_counter()
    with measurement.run() as saver:
        for number, values in enumerate(table):
            saver.add_result((clock, 10.0 * number), *zip(sensors, values.tolist(), strict=True))
    saver.dataset.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # or its log counts as size
    recorded = time.perf_counter()
    load_s = loading_s(lambda: load_by_id(saver.run_id).to_pandas_dataframe(), len(table))
    return recorded - began, load_s


if __name__ == "__main__":
    from importlib.metadata import version

    peer, table_file, out = sys.argv[1:]
    seconds = {"pymeasure": pymeasure, "qcodes": qcodes}[peer](np.load(table_file), Path(out))
    print(json.dumps([version(peer), *seconds]))

"""The benchmarks' data: temperatures with three decimals, and runs made of them."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from thermorig.daq.bench.loader import load_bench
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan

SCANS_A_DAY = 8640
START = datetime(2026, 1, 1, tzinfo=UTC)
_BENCH = """
scan_period = "10 s"
instruments.box = {{ driver = "modbus", address = "tcp://127.0.0.1:5020" }}

[[channel]]
name = "t_{{1..{count}}}"
instrument = "box"
input_register = 0
format = "float32"
sensor = "pt100"
accuracy = "0.3 K"

[results]
hottest = {{ max = "t_1" }}
"""


def temperatures(scans: int, channels: int = 100) -> np.ndarray:
    """A daily swing of 10 K, a slow random walk, and noise of 0.02 K."""
    random = np.random.default_rng(0)
    days = np.arange(scans)[:, None] / SCANS_A_DAY + random.uniform(0, 0.2, channels)
    walk = random.normal(0, 0.005, (scans, channels)).cumsum(axis=0)
    noise = random.normal(0, 0.02, (scans, channels))
    return (random.uniform(15, 35, channels) + 5 * np.sin(2 * np.pi * days) + walk + noise).round(3)


def write_bench(folder: Path, channels: int) -> Path:
    path = folder / f"bench-{channels}.toml"
    path.write_text(_BENCH.format(count=channels), encoding="utf-8")
    return path


def record(
    folder: Path,
    table: np.ndarray,
    *,
    raw: np.ndarray | None = None,
    repeats: int = 1,
    commit_every: int = 1,
    is_synced: bool = False,
) -> None:
    """Through the writer that every run uses, to the sealing of its last segment."""
    bench = load_bench(write_bench(folder.parent, table.shape[1]))
    manifest = describe_run(bench, START, 10.0) | {"simulated": not is_synced}
    writer = create_run(folder, manifest, bench_files(bench))
    good, raw = np.zeros(table.shape[1], np.uint8), table if raw is None else raw
    for number in range(repeats * len(table)):
        place = number % len(table)
        writer.add_scan(Scan(10.0 * number, table[place], good, raw[place]))
        if not number % commit_every:
            writer.commit()
    writer.close("completed")

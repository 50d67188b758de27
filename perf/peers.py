"""Recording, size and loading beside PyMeasure and QCoDeS: 100 channels, 100,000 scans."""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from perf.measuring import row
from perf.peer_programs import loading_s
from perf.temperatures import record, temperatures
from thermorig.daq import open_run

SCANS = 100_000
# QCoDeS would take a quarter of an hour over all of them, so its figures are scaled from fewer.
_QCODES_SCANS = 3000
_TURNS = 5


class Figures(NamedTuple):
    scans_per_s: float
    bytes_per_scan: float
    load_s: float


def measure(scratch: Path) -> bool:
    table = temperatures(SCANS)
    slower = _peer("qcodes", table[:_QCODES_SCANS], scratch)
    # In turns, since a machine's speed wanders.
    turns = [(_peer("pymeasure", table, scratch), _ours(table, scratch)) for _ in range(_TURNS)]
    faster, ours = (Figures(*np.median(each, axis=0)) for each in zip(*turns, strict=True))
    _row("pymeasure: the medians", faster)
    rate, size, load_s = ours
    rates, sizes, loads = zip(faster, slower, strict=True)
    met = [
        _against("Recording", f"{rate:,.0f} scans/s", rate / max(rates), 2),
        _against("Size, with quality and raw values", f"{size:.0f} B", min(sizes) / size, 2),
        _against("Loading", f"{load_s:.3f} s", min(loads) / load_s, 10),
    ]
    synced = 20_000 / _seconds(lambda: record(scratch / "synced", table[:20_000], is_synced=True))
    volts = (table * 40.3e-6).round(8)  # a thermocouple's, as a logger prints them
    record(scratch / "volts", table, raw=volts, commit_every=1000)
    row("Recording, each scan also synced to the disk", f"{synced:,.0f} scans/s")
    row("Size, where every raw value is in volts", f"{_bytes(scratch / 'volts') / SCANS:.0f} B")
    return all(met)


def _ours(table: np.ndarray, scratch: Path) -> Figures:
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        run = Path(folder, "run")
        record_s = _seconds(lambda: record(run, table))
        load_s = loading_s(lambda: open_run(run).data, SCANS)
        assert np.array_equal(open_run(run).data, table)
        return _row("thermorig", Figures(SCANS / record_s, _bytes(run) / SCANS, load_s))


def _peer(name: str, table: np.ndarray, scratch: Path) -> Figures:
    np.save(scratch / "table.npy", table)
    program, scans = Path(__file__).with_name("peer_programs.py"), len(table)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        command = [_peers_python(), "-I", program, name, scratch / "table.npy", folder]
        version, record_s, load_s = json.loads(subprocess.check_output(command).splitlines()[-1])
        figures = Figures(scans / record_s, _bytes(Path(folder)) / scans, load_s * SCANS / scans)
    return _row(f"{name} {version}", figures)


def _row(what: str, figures: Figures) -> Figures:
    row(what, "{:,.0f} scans/s, {:,.0f} B, {:.2f} s".format(*figures))
    return figures


def _against(what: str, figure: str, times_better: float, target: int) -> bool:
    told = f"{figure}, {times_better:.1f} x"
    return row(what, told, f"{target} x the best peer", times_better >= target)


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _peers_python() -> Path:
    """Apart from ours, so that their requirements change nothing in it."""
    folder = Path(sys.prefix, "peers")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        subprocess.run(
            [python, "-m", "pip", "install", "--quiet", "pymeasure", "qcodes"], check=True
        )
        (folder / "ready").touch()
    return python

"""Recording, size and loading beside PyMeasure and QCoDeS: 100 channels, 100,000 scans."""

import json
import os
import subprocess
import sys
import time
import venv
from collections.abc import Callable
from pathlib import Path

import numpy as np

from perf.measuring import row
from perf.peer_programs import loading_s
from perf.temperatures import record, temperatures
from thermorig.daq import open_run

SCANS = 100_000
# QCoDeS would take a quarter of an hour over all of them, so its figures are scaled from fewer.
_PEERS = {"pymeasure": SCANS, "qcodes": 3000}


def measure(scratch: Path) -> bool:
    table, python = temperatures(SCANS), _peers_python()
    rates, sizes, loads = [], [], []
    for peer, scans in _PEERS.items():
        np.save(scratch / "table.npy", table[:scans])
        (scratch / peer).mkdir()
        program = Path(__file__).with_name("peer_programs.py")
        command = [python, "-I", program, peer, scratch / "table.npy", scratch / peer]
        version, record_s, load_s = json.loads(subprocess.check_output(command).splitlines()[-1])
        rates.append(scans / record_s)
        sizes.append(_bytes(scratch / peer) / scans)
        loads.append(load_s * SCANS / scans)
        row(f"{peer} {version}", f"{rates[-1]:,.0f} scans/s, {sizes[-1]:,.0f} B, {loads[-1]:.2f} s")

    rate = SCANS / _seconds(lambda: record(scratch / "run", table))
    synced = 20_000 / _seconds(lambda: record(scratch / "synced", table[:20_000], is_synced=True))
    volts = (table * 40.3e-6).round(8)  # a thermocouple's, as a logger prints them
    record(scratch / "volts", table, raw=volts, commit_every=1000)
    size = _bytes(scratch / "run") / SCANS
    load_s = loading_s(lambda: open_run(scratch / "run").data, SCANS)
    assert np.array_equal(open_run(scratch / "run").data, table)
    met = [
        _against("Recording", f"{rate:,.0f} scans/s", rate / max(rates), 2),
        _against("Size, with quality and raw values", f"{size:.0f} B", min(sizes) / size, 2),
        _against("Loading", f"{load_s:.3f} s", min(loads) / load_s, 10),
    ]
    row("Recording, each scan also synced to the disk", f"{synced:,.0f} scans/s")
    row("Size, where every raw value is in volts", f"{_bytes(scratch / 'volts') / SCANS:.0f} B")
    return all(met)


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
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_PEERS], check=True)
        (folder / "ready").touch()
    return python

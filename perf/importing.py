"""Importing a 500 MB logger file."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from perf.measuring import row
from thermorig.daq import open_run

SIZE_BYTES = 500_000_000
CHANNELS = 20
_BLOCK_ROWS = 20_000


def _write_log(path: Path) -> tuple[int, float]:
    """Day first, with semicolons and decimal commas. Returns its rows and the last value."""
    values = np.random.default_rng(0).normal(30, 10, (_BLOCK_ROWS, CHANNELS)).round(3)
    cells = [";".join(f"{v:.3f}" for v in each).replace(".", ",") for each in values.tolist()]
    rows = 0
    with path.open("w", encoding="cp1252", newline="\r\n") as file:
        file.write(";".join(["Temps", *(f"T{n} (°C)" for n in range(CHANNELS))]) + "\n")
        while file.tell() < SIZE_BYTES:
            times = np.datetime64("2026-01-01T00:00:00") + np.arange(rows, rows + _BLOCK_ROWS)
            file.writelines(
                f"{t[8:10]}/{t[5:7]}/{t[:4]} {t[11:]};{text}\n"
                for t, text in zip(np.datetime_as_string(times).tolist(), cells, strict=True)
            )
            rows += _BLOCK_ROWS
    return rows, float(values[-1, -1])


def measure(scratch: Path) -> bool:
    rows, last = _write_log(log := scratch / "log.csv")
    command = [sys.executable, "-m", "thermorig.cli", "import", log, "--out", scratch / "run"]
    command += ["--timezone", "Europe/Paris", "--json"]
    began, peak_bytes = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak_bytes = max(peak_bytes, process.memory_info().rss)
                cpu_s = sum(process.cpu_times()[:2])
            time.sleep(0.05)
        told = json.loads(process.stdout.read().splitlines()[-1])
    seconds = time.perf_counter() - began
    run = open_run(scratch / "run")
    is_whole = told["scans"] == rows and run.read(None, run.span[1]).iloc[-1, -1] == last
    row(f"{rows} rows of {CHANNELS} channels", f"{seconds:.0f} s")
    row("Processor time", f"{cpu_s:.0f} s")
    return all(
        [
            row("Rows in the run", str(told["scans"]), "all", is_whole),
            row("Peak memory", f"{peak_bytes / 1e6:.0f} MB", "under 400 MB", peak_bytes < 400e6),
        ]
    )

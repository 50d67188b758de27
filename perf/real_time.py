"""On the wall clock, against `thermorig sim` in another process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil

from perf.measuring import COMMAND, row, served
from perf.temperatures import write_bench
from thermorig.control.opcua.listening import ServeOptions
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session

FAST_S, SLOW_S = 600.0, 120.0


def measure(scratch: Path) -> bool:
    return _ten_hertz(scratch) & _headless(scratch)


def _ten_hertz(scratch: Path) -> bool:
    """A scan starts when its instrument's thread begins to ask."""
    bench, asked_s = write_bench(scratch, 100), []
    with served(bench) as addresses:
        request = Request(scratch / "fast", {"scan_period": 0.1}, addresses, serve=ServeOptions(0))
        session = Session(load_bench(bench), request)
        link, clock = session.experiment.scanner.stations["box"].link, session.experiment.clock
        read = link.read
        link.read = lambda: asked_s.append(clock.elapsed_s()) or read()
        offscreen = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
        with subprocess.Popen([*COMMAND, "gui", session.url], env=offscreen) as window:
            try:
                session.experiment.advance(FAST_S)
                assert window.poll() is None
                assert session.experiment.display.is_wanted, "the window is not attached"
            finally:
                window.kill()
                session.close()
    missed = int((open_run(scratch / "fast").quality != "good").any(axis=1).sum())
    late_ms = 1e3 * (np.array(asked_s) % 0.1)
    drift_ms = np.median(late_ms[-600:]) - np.median(late_ms[:600])
    share = (late_ms < 10).mean()
    row(f"100 channels at 10 Hz for {FAST_S:g} s, window attached", f"{len(late_ms):,} scans")
    row("Start after due: median, worst", f"{np.median(late_ms):.2f}, {late_ms.max():.0f} ms")
    return all(
        [
            row("Scans missed", str(missed), "none", not missed),
            row("Drift, first minute to last", f"{drift_ms:.2f} ms", "none", abs(drift_ms) < 1),
            row("Started within 10 ms", f"{share:.2%}", "99 %", share >= 0.99),
        ]
    )


def _headless(scratch: Path) -> bool:
    with served("solar-wall") as addresses:
        command = [
            sys.executable,
            "-m",
            "perf.headless_host",
            scratch / "slow",
            json.dumps(addresses),
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as host:
            assert host.stdout.readline(), "the host has ended"
            process = psutil.Process(host.pid)
            percent, mb = process.cpu_percent(SLOW_S), process.memory_info().rss / 1e6
            host.kill()
    what = "solar-wall at 10 s, headless, nine days old"
    is_met = percent < 2 and mb < 300
    return row(what, f"{percent:.2f} % of a core, {mb:.0f} MB", "under 2 %, 300 MB", is_met)

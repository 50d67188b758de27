"""A report and exports of 30 days of 100 noisy sensors at 10 s. Start-up is included."""

import base64
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from perf.measuring import row, timed_command
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.events import Event
from thermorig.daq.quality import Quality
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan

DAYS, SCANS_A_DAY, SENSORS, SPIKE = 30, 8640, 100, 500.0

BENCH = """
format = 1
title = "A month of noise"
scan_period = "10 s"
timezone = "Europe/Paris"
key_channels = ["t_1", "t_2", "t_3", "t_4"]
instruments.box = { driver = "modbus", address = "tcp://127.0.0.1:5020" }

[[channel]]
name = "t_{1..100}"
instrument = "box"
input_register = 0
sensor = "pt100"
scale = 0.1
accuracy = "0.3 K"

[derived]
power = { value = "5 * (t_2 - t_1)", unit = "W" }

[results]
energy = { integral = "power", unit = "kWh" }
hottest = { max = "t_3" }
"""


def measure(scratch: Path) -> bool:
    run = scratch / "run"
    write_month(run)
    row("report: time, peak memory", _timed("report", run))
    page = (run / "report.html").read_text(encoding="utf-8")
    size_mb = (run / "report.html").stat().st_size / 1e6
    data = json.loads(page.partition('id="plot-data">')[2].partition("</script>")[0])
    drawn = [np.frombuffer(base64.b64decode(c["values"]), "<f4") for c in data["channels"]]
    spikes = sum(int((values == SPIKE).sum()) for values in drawn[:SENSORS])
    met = [
        row("report: size", f"{size_mb:.1f} MB", "under 15 MB", size_mb < 15),
        row("report: one-scan spikes kept", str(spikes), "all 3000", spikes == DAYS * SENSORS),
    ]
    row("CSV of every scan", _timed("export", run, scratch / "all.csv"))
    row("xlsx of 10 min means", _timed("export", run, scratch / "a.xlsx", "--resample", "10min"))
    return all(met)


def write_month(folder: Path) -> None:
    """Each day, each sensor has one spike, right before a gap."""
    path = folder.with_name("month.toml")
    path.write_text(BENCH, encoding="utf-8")
    bench = load_bench(path)
    manifest = describe_run(bench, datetime(2026, 3, 10, tzinfo=UTC), 10.0) | {"simulated": True}
    writer = create_run(folder, manifest, bench_files(bench))
    random, power = np.random.default_rng(0), list(manifest["channels"]).index("power")
    wave = 10 * np.sin(np.linspace(0, 2 * np.pi, SCANS_A_DAY))[:, None]
    for day in range(DAYS):
        values = np.zeros((SCANS_A_DAY, len(bench.logged)))
        noise = random.normal(0, 0.2, (SCANS_A_DAY, SENSORS))
        values[:, :SENSORS] = (20 + np.arange(SENSORS) + wave + noise).round(3)
        for sensor, at in enumerate(random.integers(500, SCANS_A_DAY - 500, SENSORS)):
            values[at, sensor], values[at + 1 : at + 30, sensor] = SPIKE, np.nan
        values[:, power] = 5 * (values[:, 1] - values[:, 0])
        quality = np.where(np.isnan(values), Quality.OPEN, Quality.GOOD).astype(np.uint8)
        for place, scan in enumerate(values):
            at_s = 10.0 * (day * SCANS_A_DAY + place)
            writer.add_scan(Scan(at_s, scan, quality[place], scan[:SENSORS]))
            if place % 24 == 0:
                writer.add_event(Event("output", "relay", "relay switched", at_s=at_s))
            if place % 1024 == 0:
                writer.commit()
    writer.close("completed")


def _timed(*arguments: object) -> str:
    return "{:.1f} s, {:.0f} MB".format(*timed_command(*arguments))

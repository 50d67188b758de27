"""Cost at ten times the length and at ten times the channels. Start-up is included."""

import shutil
import statistics
import time
from datetime import timedelta
from pathlib import Path

from perf.measuring import row, timed_command
from perf.temperatures import SCANS_A_DAY, START, record, temperatures, write_bench
from thermorig.daq import open_run


def measure(scratch: Path) -> bool:
    met, day = [], temperatures(SCANS_A_DAY)
    for days in (3, 30, 300):
        record(scratch / f"{days}", day, repeats=days, commit_every=1000)
    record(scratch / "wide", temperatures(SCANS_A_DAY, 1000), repeats=3, commit_every=1000)
    for days in (30, 300):
        taken_s = statistics.median(
            _an_hour_s(scratch / f"{days}", n * days // 9) for n in range(9)
        )
        what = f"One channel over one hour, of {days} days"
        met.append(row(what, f"{taken_s * 1e3:.1f} ms", "under 100 ms", taken_s < 0.1))

    out = scratch / "out"

    def rehearsal(channels: int, hours: int) -> list[object]:
        return ["run", write_bench(scratch, channels), "--sim", "--for", f"{hours}h", "--out", out]

    runs = [scratch / name for name in ("3", "30", "wide")]
    for name, commands in {
        "run, 1 day": [rehearsal(100, 24), rehearsal(100, 240), rehearsal(1000, 24)],
        "report, 3 days": [["report", run] for run in runs],
        "export, 3 days": [["export", run, out / "data.csv"] for run in runs],
    }.items():
        # The short one comes before, between and after, since a machine's speed wanders.
        taken = [_afresh(commands[place], out) for place in (0, 1, 0, 2, 0)]
        (base_s, base_mb), longer, wider = statistics.median_low(taken[::2]), *taken[1::2]
        row(f"{name} of 100 channels", f"{base_s:.1f} s, {base_mb:.0f} MB")
        for what, (seconds, mb), most in (("as long", longer, 1.25), ("as wide", wider, 10)):
            target = f"10 x time, {most} x memory"
            is_met = seconds <= 10 * base_s and not mb > most * base_mb
            met.append(row(f"  ten times {what}", f"{seconds:.1f} s, {mb:.0f} MB", target, is_met))
    return all(met)


def _afresh(command: list[object], out: Path) -> tuple[float, float]:
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    return timed_command(*command)


def _an_hour_s(folder: Path, day: int) -> float:
    start, began = START + timedelta(days=day), time.perf_counter()
    assert len(open_run(folder).read(["t_7"], start, start + timedelta(hours=1))) == 361
    return time.perf_counter() - began

"""Speed of a rehearsal: every scan crosses the sockets and is journalled. Start-up is included."""

from pathlib import Path

from perf.measuring import row, timed_run

DAYS = 10


def measure(scratch: Path) -> bool:
    timed_run("solar-wall", "--sim", "--for", "1 min", "--out", scratch / "compile")
    start_up_s, _ = timed_run("solar-wall", "--sim", "--for", "1 min", "--out", scratch / "short")
    slowest, speed, fastest = sorted(_speed(scratch / f"long-{number}") for number in range(3))
    row("solar-wall, start-up and shut-down alone", f"{start_up_s:.1f} s")
    row(f"solar-wall, {DAYS} days: slowest and fastest of three", f"{slowest:,.0f}, {fastest:,.0f}")
    six_s, told = timed_run("pcm-store", "six-day", "--sim", "--out", scratch / "six-day")
    passed = six_s < 60 and told["status"] == "completed"
    return row("pcm-store six-day", f"{six_s:.1f} s", "under 60 s", passed) & row(
        f"solar-wall, {DAYS} days: the median", f"{speed:,.0f} x", "20,000 x", speed >= 20_000
    )


def _speed(out: Path) -> float:
    seconds, _ = timed_run("solar-wall", "--sim", "--for", f"{DAYS} d", "--out", out)
    return DAYS * 86400 / seconds

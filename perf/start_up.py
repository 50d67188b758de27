"""How long a command takes to answer: the median of seven."""

import statistics
from pathlib import Path

from perf.measuring import row, timed_command


def measure(scratch: Path) -> bool:
    met = []
    for arguments, limit_s in ((["--help"], 0.3), (["check", "solar-wall"], 1.5)):
        seconds = statistics.median(timed_command(*arguments)[0] for _ in range(7))
        what = " ".join(["thermorig", *arguments])
        met.append(row(what, f"{seconds:.2f} s", f"under {limit_s} s", seconds < limit_s))
    return all(met)

import importlib
import os
import platform
import sys
import tempfile
from pathlib import Path

BENCHMARKS = (
    "peers",
    "importing",
    "scaling",
    "start_up",
    "real_time",
    "rehearsal",
    "validation",
    "coverage",
    "kills",
    "soak",
    "report",
    "serving",
    "window",
    "replay",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"No benchmark {min(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
        return 2
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"{system}, Python {platform.python_version()}")
    met = []
    for name in names or BENCHMARKS:
        module = importlib.import_module(f"perf.{name}")
        print(f"\n{module.__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            met.append(module.measure(Path(scratch)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

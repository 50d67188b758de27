import importlib
import os
import platform
import subprocess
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
    if len(names) != 1:
        # A process for each, or one would count the memory and threads that another left.
        commands = [[sys.executable, "-m", "perf", name] for name in names or BENCHMARKS]
        return max(abs(subprocess.call(command)) for command in commands)
    module = importlib.import_module(f"perf.{names[0]}")
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"\n{module.__doc__}\n{system}, Python {platform.python_version()}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if module.measure(Path(scratch)) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

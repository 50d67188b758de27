"""What the benchmarks share."""

import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

COMMAND = [sys.executable, "-m", "thermorig.cli"]
# A child's rusage would count the memory of the parent that started it.
_WEIGHED = """
import atexit, pathlib, re
from thermorig.cli.main import main
status = pathlib.Path("/proc/self/status")
if status.exists():
    atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
main()
"""


def timed_command(*arguments: object) -> tuple[float, float]:
    """Seconds from start to exit, and peak memory in MB (NaN except on Linux)."""
    began, command = time.perf_counter(), [sys.executable, "-c", _WEIGHED, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, check=True)
    peak_kb = done.stdout.split()[-1]
    return time.perf_counter() - began, int(peak_kb) * 1024e-6 if peak_kb.isdigit() else math.nan


def timed_run(*arguments: object) -> tuple[float, dict[str, Any]]:
    """Seconds that `thermorig run` takes from start to exit, and what it reports."""
    command = [*COMMAND, "run", *map(str, arguments), "--json"]
    began = time.perf_counter()
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    if done.returncode > 1:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, json.loads(done.stdout.splitlines()[-1])


def row(what: str, figure: str, target: str = "", met: bool = True) -> bool:
    verdict = f"{target:26}{'met' if met else 'MISSED'}" if target else ""
    print(f"  {what:58}{figure:>16}   {verdict}".rstrip(), flush=True)
    return met


@contextmanager
def served(bench: object, *arguments: object) -> Iterator[dict[str, str]]:
    """`thermorig sim` in another process. Gives its addresses."""
    command = [
        *COMMAND,
        "sim",
        *map(str, (bench, *arguments)),
        "--json",
    ]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, encoding="utf-8", **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield json.loads(line)["addresses"]
        finally:
            process.kill()

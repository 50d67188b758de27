"""The copies that a run keeps of the files that defined it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.model import Bench
from thermorig.daq.results.declarations import Result


def bench_files(bench: Bench) -> dict[str, bytes]:
    """As they were when it was loaded, by their path in the run folder."""
    return {BENCH_FILE: bench.text.encode()}


def load_definition(folder: Path, info: Mapping[str, Any]) -> tuple[Bench, Mapping[str, Result]]:
    """The run's bench, and the results that it declares."""
    bench = load_bench(folder / BENCH_FILE)
    return bench, bench.results

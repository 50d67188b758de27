"""The copies that a run keeps of the files that defined it."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.mimic import MIMIC_FILE
from thermorig.daq.bench.model import Bench
from thermorig.daq.calibration.copies import with_copies
from thermorig.daq.files.document import Document
from thermorig.daq.results.declarations import Result, read_results

CAMPAIGN_FILE = "campaign.toml"


def bench_files(bench: Bench) -> dict[str, bytes]:
    """As they were when it was loaded, by their path in the run folder."""
    text, calibrations = with_copies(bench.text, bench.calibrations)
    diagram = {} if bench.mimic is None else {MIMIC_FILE: bench.mimic}
    return {**calibrations, **diagram, BENCH_FILE: text.encode()}


def revision_at(info: Mapping[str, Any], moment: datetime) -> int:
    """The one in force just before then. The bench file that the run began with is 0."""
    return sum(datetime.fromisoformat(each["since"]) < moment for each in info.get("revisions", ()))


def load_definition(
    folder: Path, info: Mapping[str, Any], revision: int = -1
) -> tuple[Bench, Mapping[str, Result]]:
    """The run's bench, by default as last revised, and the results that it declares."""
    revised = (f"revisions/{number + 1}" for number in range(len(info.get("revisions", ()))))
    bench = load_bench(folder / ["", *revised][revision] / BENCH_FILE)
    if "campaign" not in info:
        return bench, bench.results
    document = Document(folder / CAMPAIGN_FILE)
    own = document.data.get("results", {})
    results = read_results(document, own, bench.variables, bench.symbols, bench.results)
    document.raise_problems()
    return bench, results

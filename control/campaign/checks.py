"""Judges a step's checks, on its last scan and on its results."""

import math
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

import pandas as pd

from thermorig.control.campaign.plan import Campaign, Condition, Step
from thermorig.daq.bench.model import Bench
from thermorig.daq.events import Event
from thermorig.daq.results.evaluation import evaluate
from thermorig.daq.results.periods import Period
from thermorig.daq.results.uncertainty import Estimate
from thermorig.daq.results.wording import format_coverage
from thermorig.daq.runs.reader import open_run


def step_results(
    folder: Path, bench: Bench, campaign: Campaign, step: Step, span_s: tuple[float, float]
) -> dict[str, Estimate]:
    """From the journal, and only if a check needs them."""
    if not any(name in campaign.results for check in step.checks for name in check.code.names):
        return {}
    run = open_run(folder)
    start, end = (pd.Timestamp(run.info["start"]) + timedelta(seconds=at_s) for at_s in span_s)
    period = Period("step", step.name, start, end)
    return evaluate(run, bench, campaign.results, [period], with_uncertainty=False)[period]


def check_event(
    step: Step,
    check: Condition,
    verdict: float,
    values: Mapping[str, float],
    results: Mapping[str, Estimate],
) -> Event:
    """A check that can't be judged has failed."""
    seen = []
    for name, value in list(values.items())[:8]:
        if name in results and results[name].coverage < 1:
            figure = results[name].value
            seen.append(
                f"{name} = {figure:.4g} from {format_coverage(results[name].coverage)} of the step"
            )
        else:
            seen.append(f"{name} is missing" if math.isnan(value) else f"{name} = {value:.4g}")
    word = "passed" if verdict == 1 else "FAILED" if verdict == 0 else "FAILED for want of readings"
    details = {
        "name": check.name,
        "that": check.text,
        "passed": verdict == 1,
        "values": {name: None if math.isnan(value) else value for name, value in values.items()},
    }
    message = f"{step.name}: check {word}: {check.name}" + (f" ({', '.join(seen)})" if seen else "")
    return Event("check", step.name, message, "campaign", new=float(verdict == 1), details=details)

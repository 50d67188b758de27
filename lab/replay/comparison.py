"""A finished replay beside its record, as the plain data that `comparison.json` holds."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermorig.daq.bench.dependence import behind
from thermorig.daq.files.text import replace_file
from thermorig.daq.report.comparison import COMPARISON_FILE
from thermorig.daq.results.evaluation import evaluate
from thermorig.daq.results.periods import Period
from thermorig.daq.runs.reader import open_run
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.replay.blind_spots import blind_spots
from thermorig.lab.replay.dependence import decisions
from thermorig.lab.replay.differences import find_differences
from thermorig.lab.replay.plan import Plan, has_hidden_cycles
from thermorig.lab.replay.record import Record

_PLOTTED_POINTS = 360


def compare(plan: Plan, folder: Path) -> dict[str, Any]:
    """Keeps it in the replay's folder too, so that its report needs nothing else."""
    run = open_run(folder)
    found: dict[str, Any] = {"differences": [], "not_compared": [], "decisions": {}}
    found |= {"results": {}, "channels": {}, "notes": _notes(plan)}
    traces: dict[str, Any] = {}
    if run.span:
        replay = Record(run, plan.bench)
        found["results"] = _results(plan, replay)
        if plan.surroundings:
            found["channels"], traces = _channels(plan, replay)
        else:
            found |= _decisions(plan, replay)
    kept = json.dumps(found | {"traces": traces}, ensure_ascii=False, allow_nan=False)
    replace_file(folder / COMPARISON_FILE, kept.encode("utf-8", "replace"))
    return found


def _notes(plan: Plan) -> list[str]:
    record, bench = plan.record, plan.bench
    notes = list(plan.surroundings.notes) if plan.surroundings else []
    used = behind(bench, decisions(bench))
    defaults = [
        name
        for name in bench.parameters
        if name in used and bench.variables[name].kind == "parameter"
        if not record.has(name) and name not in plan.written
    ]
    if defaults:
        notes.append(f"Not in the record, so at their defaults: {', '.join(defaults)}.")
    if dropped := [name for name in decisions(record.bench) if name not in decisions(bench)]:
        notes.append(f"No longer in the bench, so not compared: {', '.join(dropped)}.")
    if plan.player and record.is_imported:
        notes.append("An imported record has no transitions, so only its scans are compared.")
    if plan.player and has_hidden_cycles(record) and not record.is_imported:
        notes.append("The logic also ran between scans, on readings that are estimated here.")
    if record.run.damaged:
        notes.append(f"Damaged, and replayed as a gap: {', '.join(record.run.damaged)}.")
    return notes


def _decisions(plan: Plan, replay: Record) -> dict[str, Any]:
    record, bench = plan.record, plan.bench
    differences, not_compared, tallies = [], [], {}

    def period(start_s: float, end_s: float) -> dict[str, str]:
        return {
            "start": record.moment(start_s).isoformat(),
            "end": record.moment(end_s).isoformat(),
        }

    for name in decisions(bench):
        blind = blind_spots(plan, name)
        own = find_differences(record, replay, bench, name, blind)
        differences += own
        not_compared += [{"name": name, **period(s.start_s, s.end_s), "why": s.why} for s in blind]
        end_s = min(record.end_s, replay.end_s)
        unseen_s = sum(max(min(spot.end_s, end_s) - spot.start_s, 0.0) for spot in blind)
        tallies[name] = {
            "recorded_changes": _count_changes(record, name),
            "replayed_changes": _count_changes(replay, name),
            "compared_s": end_s - unseen_s,
            "differences": len(own),
            "differing_s": sum(each.end_s - each.start_s for each in own),
        }
    listed = [
        {
            "name": each.name,
            **period(each.start_s, each.end_s),
            "duration_s": each.end_s - each.start_s,
            "recorded": bench.variables[each.name].format(each.recorded),
            "replayed": bench.variables[each.name].format(each.replayed),
        }
        for each in sorted(differences, key=lambda each: each.start_s)
    ]
    return {"differences": listed, "not_compared": not_compared, "decisions": tallies}


def _count_changes(record: Record, name: str) -> int | None:
    if name not in record.bench.tracked or not record.has(name):
        return None
    return max(len(record.states(name).values) - 1, 0)


def _results(plan: Plan, replay: Record) -> dict[str, Any]:
    """Both by the declarations of the bench under test, so that they mean the same."""
    bench, record = plan.bench, plan.record
    if not (bench.results and replay.end_s):
        return {}
    whole = Period("run", "run", record.start, record.start + pd.Timedelta(seconds=replay.end_s))
    recorded, replayed = (
        evaluate(each.run, bench, bench.results, [whole], with_uncertainty=False)[whole]
        for each in (record, replay)
    )
    return {
        name: {
            "unit": result.unit,
            "description": result.table.description,
            "recorded": _number(recorded[name].value),
            "replayed": _number(replayed[name].value),
        }
        for name, result in bench.results.items()
    }


def _channels(plan: Plan, replay: Record) -> tuple[dict[str, Any], dict[str, Any]]:
    assert plan.surroundings is not None
    bench, count = plan.bench, len(replay.times_s)
    names = [*bench.channels, *bench.actuators]
    key = [name for name in bench.key_channels if bench.variables[name].kind != "parameter"]
    figures, traces = {}, {}
    for name in dict.fromkeys([*key, *names]):
        measured, simulated = plan.record.values(name)[:count], replay.values(name)
        error = (simulated - measured)[~np.isnan(simulated - measured)]
        if len(error):
            figures[name] = {
                "unit": bench.variables[name].unit,
                "is_input": name in plan.surroundings.input_channels,
                "bias": float(error.mean()),
                "rmse": float(np.sqrt(np.mean(error**2))),
                "largest": float(error[np.abs(error).argmax()]),
                "scans": len(error),
            }
            traces[name] = {"measured": _means(measured), "simulated": _means(simulated)}
    return figures, traces


def _means(values: Floats) -> list[float | None]:
    """Over equal intervals."""
    cells = np.arange(len(values)) * min(_PLOTTED_POINTS, len(values)) // len(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells, np.nan_to_num(values)) / np.bincount(cells, ~np.isnan(values))
    return [_number(float(f"{mean:.6g}")) for mean in means]


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None

"""Runs one case from its own files, over the wire like any simulated run."""

import traceback
import zlib
from dataclasses import replace
from pathlib import Path

from thermorig.control.campaign.loader import load_campaign
from thermorig.control.links.factory import resolve_addresses
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.settings import parse_settings
from thermorig.daq.errors import InputError
from thermorig.daq.results.evaluation import evaluate
from thermorig.daq.results.periods import Period
from thermorig.daq.runs.definition import CAMPAIGN_FILE, load_definition
from thermorig.daq.runs.reader import Run, open_run
from thermorig.lab.request import CheckedRequest, Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import FAULTS_FILE, SimOptions
from thermorig.lab.sweep.case import ERROR, Case, Outcome


def rehearse(case: Case, scratch: Path) -> Outcome:
    try:
        session = _CaseSession(case, scratch)
        session.run()
        return _outcome(open_run(session.folder))
    except InputError as error:
        reason = str(error).replace(str(scratch / "bench" / "_")[:-1], "")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        reason = f"{error!r} at {Path(place.filename).name}:{place.lineno}"
    return Outcome(ERROR, " ".join(reason.splitlines()))


class _CaseSession(Session):
    def __init__(self, case: Case, scratch: Path) -> None:
        given = scratch / "bench"
        for name, content in case.files.items():
            (given / name).parent.mkdir(parents=True, exist_ok=True)
            (given / name).write_bytes(zlib.decompress(content))
        bench = replace(load_bench(given), recipients={})  # or each case would send its alarms
        weather, faults, campaign = (
            given / name if name and name in case.files else None
            for name in (case.weather, FAULTS_FILE, CAMPAIGN_FILE)
        )
        sim = SimOptions(
            start=case.start,
            seed=case.seed,
            weather=weather,
            faults=faults,
            settings=case.model_settings,
        )
        values = parse_settings(bench, case.settings)
        checked = CheckedRequest(
            scratch / "run",
            case.scan_period_s,
            case.settings,
            values,
            resolve_addresses(bench, {}),
            sim,
            load_campaign(bench, campaign, values, in_run=True) if campaign else None,
        )
        request = Request(sim=sim, answer_yes=True, duration_s=case.duration_s)
        self._open(bench, request, checked, "sweep")

    def _wait_for_the_disk(self) -> None:
        if self.writer.problem:  # nobody is there to free some space
            raise InputError(f"The temporary folder can't be written: {self.writer.problem}")


def _outcome(run: Run) -> Outcome:
    status, reason = run.info["status"], run.info.get("reason", "")
    checks = run.events[run.events["kind"] == "check"]
    if not reason and status == "failed":
        reason = "; ".join(checks.loc[checks["new"] == 0, "message"].head(3))
    if run.span is None:
        return Outcome(status, reason)
    whole = Period("run", "run", *run.span)
    if status == "aborted":  # the totals of half a run would pass for a saving
        return Outcome(status, reason, whole.hours)
    estimates = evaluate(run, *load_definition(run.folder, run.info), [whole])[whole]
    return Outcome(status, reason, whole.hours, {n: e.as_json() for n, e in estimates.items()})

"""Reads a campaign file whole: a slip in the last step is found before the first one starts."""

from collections.abc import Mapping
from pathlib import Path

from thermorig.control.campaign.expansion import DEEPEST, Expander, count_steps
from thermorig.control.campaign.plan import FINALLY, Campaign
from thermorig.control.campaign.schema import MOST_STEPS, CampaignTable
from thermorig.control.campaign.steps import StepReader
from thermorig.daq.bench.library import find_companion
from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.daq.files.document import Document
from thermorig.daq.results.declarations import read_results, result_symbols
from thermorig.daq.runs.definition import CAMPAIGN_FILE


def load_campaign(
    bench: Bench,
    campaign: str | Path,
    settings: Mapping[str, float] | None = None,
    *,
    in_run: bool = False,
) -> Campaign:
    """`settings` are those it starts from, if not the defaults. `in_run`: it is a run's copy."""
    document = Document(find_companion(bench, "campaign", campaign))
    top = document.table(CampaignTable, document.data) or CampaignTable.model_validate({})
    results = read_results(document, top.results, bench.variables, bench.symbols, bench.results)
    symbols = {**bench.symbols, **result_symbols(bench.symbols, {**bench.results, **top.results})}
    reader = StepReader(document, bench, symbols, in_run=in_run)
    reader.settings.update(settings or {})
    if not top.step:
        document.problem((), "has no [[step]]. Is it a campaign file?")
    if count_steps(top.step) + count_steps(top.finally_) > MOST_STEPS:
        limit = f"{MOST_STEPS:,} steps once repeated, nested {DEEPEST} deep"
        raise InputError(f"{document.path}: goes past the limit of {limit}.")
    expander = Expander(document, bench, reader)
    steps = expander.read(top.step, ("step",), "", {})
    final_steps = expander.read(top.finally_, (FINALLY,), "", {})
    aborts = [
        rule for i, text in enumerate(top.abort) for rule in reader.condition(text, ("abort", i))
    ]
    document.raise_problems()
    return Campaign(
        path=document.path,
        title=top.title or document.path.stem,
        description=top.description,
        sim=top.sim,
        steps=steps,
        final_steps=final_steps,
        aborts=tuple(aborts),
        min_coverage=top.min_coverage,
        results=results,
        symbols=symbols,
        files={CAMPAIGN_FILE: document.text.encode(), **reader.files},
        scan_period_s=top.scan_period,
    )

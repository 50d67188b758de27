"""A pulse rate needs two counts, so even a sound run has none in its first scan."""

import pandas as pd

from thermorig.daq.bench.model import Bench
from thermorig.daq.results.periods import GAP_PERIODS
from thermorig.daq.runs.reader import Run


def first_rates(run: Run, bench: Bench) -> dict[str, float]:
    """The channels that lack the first scan for that reason alone, with their value in the second.

    That value is from the count between the two scans, so it holds for the whole interval.
    """
    pulses = [name for name, own in bench.channels.items() if own.conversion.law == "pulse"]
    if not pulses or run.span is None:
        return {}
    uses = {s.name: {*s.code.names, *s.code.recalled.values()} for s in bench.statements}
    following = dict.fromkeys(pulses)
    for name, used in uses.items():
        if bench.variables[name].kind == "derived" and used & following.keys():
            following[name] = None
    wanted = {*following, *(used for name in following for used in uses.get(name, ()))}
    start = run.span[0]
    end = start + pd.Timedelta(seconds=GAP_PERIODS * run.info["scan_period"])
    logged = [name for name in run.info["channels"] if name in wanted]
    rows = run.read(logged, start, end)
    # An imported file's rates were worked out by its logger: one that is missing was lost.
    if len(rows) < 2 or rows.index[0] != start or "imported" in run.info:
        return {}
    lacking = {name for name in logged if pd.isna(rows[name].iloc[0])}
    rates: dict[str, float] = {}
    for name in following:
        causes = uses.get(name, set()) & lacking
        is_explained = name in pulses or (causes and causes <= rates.keys())
        if name in lacking and is_explained and pd.notna(rate := rows[name].iloc[1]):
            rates[name] = float(rate)
    return rates

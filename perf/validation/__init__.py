"""Every bundled bench against its source. Writes docs/validation.md."""

import importlib
from pathlib import Path

from perf.measuring import row
from perf.validation.rows import Row
from thermorig.daq.bench.library import bundled_benches

PAGE = Path(__file__).resolve().parents[2] / "docs" / "validation.md"
_HEADING = """# Validation

What each source published, beside what the simulation gives. `python dev.py perf validation`
writes this page. A *fitted* row was used to choose a value of the model, so agreeing with it
validates nothing. Nor does one with nothing published, which only guards against a change. Each
bench's page credits its source and lists what is assumed.

{tally}

| Bench | Quantity | Published | Simulated | Tolerance | Fitted | Verdict |
|---|---|---|---|---|---|---|
"""


def measure(scratch: Path) -> bool:
    lines, found = [], []
    for bench in sorted(bundled_benches().keys() - {"blank"}):
        (scratch / bench).mkdir()
        module = importlib.import_module(f"{__name__}.{bench.replace('-', '_')}")
        rows = list(module.rows(scratch / bench))
        judged = [each.is_met for each in rows if each.is_met is not None]
        row(f"{bench}: rows met", f"{sum(judged)} of {len(judged)}")
        lines += [_line(bench, each) for each in rows]
        found += rows
    free = [each for each in found if each.is_met is not None and not each.was_fitted]
    met = sum(bool(each.is_met) for each in free)
    tally = f"Of the {len(free)} rows that have a tolerance and were not fitted, {met} are met."
    PAGE.write_text(_HEADING.format(tally=tally) + "".join(lines), encoding="utf-8")
    return all(each.is_met is not False or each.reason for each in found)


def _line(bench: str, each: Row) -> str:
    missed = f"**missed**: {each.reason}" if each.reason else "**missed**"
    verdict = {True: "met", False: missed, None: each.reason}[each.is_met]
    cells = [f"[{bench}](benches/{bench}.md)", each.quantity, each.published, each.simulated]
    cells += [each.tolerance, "yes" if each.was_fitted else "no", verdict]
    return f"| {' | '.join(cells)} |\n"

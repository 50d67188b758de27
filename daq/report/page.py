"""Puts the report together."""

from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import jinja2
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from thermorig.daq.bench.library import BENCH_FILE
from thermorig.daq.bench.model import Bench
from thermorig.daq.destination import writing
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.report import plots, protocol, provenance
from thermorig.daq.report.balance import KINDS, balance_tables, repeats
from thermorig.daq.report.comparison import read_comparison
from thermorig.daq.report.conditions import read_settings
from thermorig.daq.report.event_log import sort_events
from thermorig.daq.report.local_time import format_moment
from thermorig.daq.report.losses import STRIP_CELLS, read_losses
from thermorig.daq.report.traces import read_traces
from thermorig.daq.results.declarations import Result
from thermorig.daq.results.evaluation import run_balance
from thermorig.daq.results.first_rates import first_rates
from thermorig.daq.results.wording import format_coverage
from thermorig.daq.runs.definition import load_definition
from thermorig.daq.runs.reader import Run

REPORT = "report.html"


def write_report(run: Run, path: Path | None = None) -> Path:
    """By default into the run's folder. An earlier report is replaced."""
    path = path or run.folder / REPORT
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page. Give a name that ends in .html.")
    with writing(path, overwrite=True) as scratch:
        template = _environment(ZoneInfo(run.info["timezone"])).get_template("report.html")
        page = template.render(_contents(run) | _assets())
        scratch.write_bytes(page.encode("utf-8", "replace"))
    return path


def _environment(zone: ZoneInfo) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "moment": partial(format_moment, zone=zone),
        "duration": format_duration,
        "coverage": format_coverage,
        "count": "{:,}".format,
    }
    return environment


def _template(name: str) -> str:
    return files("thermorig.daq.report").joinpath("templates", name).read_text(encoding="utf-8")


def _assets() -> dict[str, Any]:
    scripts = [get_plotlyjs(), *map(_template, ("plot_style.js", "time_axis.js", "plots.js"))]
    return {"style": Markup(_template("report.css")), "scripts": list(map(Markup, scripts))}


def _definition(run: Run) -> tuple[Bench | None, Mapping[str, Result], str]:
    """The bench, its results, and what to say if there is no balance."""
    if not (run.folder / BENCH_FILE).is_file():
        return None, {}, "This run has no bench file to declare any results."
    try:
        bench, results = load_definition(run.folder, run.info)
    except InputError as error:
        return None, {}, f"The results can't be worked out. {error}"
    why = "The run is too short to have results." if results else "The bench declares no results."
    return bench, results, why


def _contents(run: Run) -> dict[str, Any]:
    bench, results, why_none = _definition(run)
    balance = run_balance(run) if results else {}
    tables = {kind: balance_tables(balance, results, kind) for kind in KINDS}
    start, end = run.span or (pd.Timestamp(run.info["start"]),) * 2
    simulation = dict(run.info.get("simulation") or {})
    simulation |= simulation.pop("settings", {})
    key = plots.key_channels(run, bench)
    traces = read_traces(run, key)
    rates = list(first_rates(run, bench)) if bench else []
    steps, checks = protocol.read_steps(run.events, end), protocol.read_checks(run.events)
    return {
        "info": run.info,
        "folder": run.folder.resolve().name,
        "start": start,
        "end": end,
        "bench": bench,
        "units": run.units | {name: result.unit for name, result in results.items()},
        "balance": tables if tables["run"][0] else {},
        "repeats": repeats(balance),
        "no_balance": why_none,
        "simulation": list(provenance.in_words(simulation)),
        "verdict": protocol.verdict(run.info, checks),
        "comparison": read_comparison(run),
        "checks": checks,
        "steps": steps,
        "settings": read_settings(run, traces),
        "panels": plots.panels(run.info["channels"], key) if traces else [],
        "plot_data": plots.plot_data(run, traces, steps),
        "widths_s": {name: trace.width_s for name, trace in traces.items() if trace.width_s},
        "losses": read_losses(run, rates),
        "rates": rates,
        "strip_cells": STRIP_CELLS,
        "events": sort_events(run.events),
        "damaged": run.damaged,
        "files": provenance.list_files(run.folder),
        "facts": provenance.other_facts(run.info),
        "written": pd.Timestamp.now("UTC"),
        "writers": {name: version(name) for name in ("thermorig", "plotly")},
    }

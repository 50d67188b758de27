"""The sweep as one web page that needs no network, in the look of a run's report."""

from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from thermorig.daq.destination import writing
from thermorig.lab.sweep.case import SOUND
from thermorig.lab.sweep.planning import Plan
from thermorig.lab.sweep.table import Row, worded

PAGE = "sweep.html"


def write_page(plan: Plan, rows: Sequence[Row], path: Path) -> None:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    cells = {name: worded(rows, name) for name in plan.results}
    page = environment.from_string(_asset("lab.sweep", "sweep.html")).render(
        plan=plan,
        rows=rows,
        cells=cells,
        sound=SOUND,
        statuses=Counter(row.outcome.status for row in rows),
        data=_plot_data(plan, rows, cells),
        style=Markup(_asset("daq.report", "report.css") + _asset("lab.sweep", "sweep.css")),
        scripts=[
            Markup(get_plotlyjs()),
            Markup(_asset("daq.report", "plot_style.js")),
            Markup(_asset("lab.sweep", "sweep.js")),
        ],
    )
    with writing(path, overwrite=True) as scratch:
        scratch.write_bytes(page.encode("utf-8", "replace"))


def _asset(package: str, name: str) -> str:
    return files(f"thermorig.{package}").joinpath("templates", name).read_text(encoding="utf-8")


def _plot_data(plan: Plan, rows: Sequence[Row], cells: dict[str, list[str]]) -> dict[str, object]:
    axes = []
    for axis in plan.axes:
        scale = plan.scales.get(axis.name)
        places = {value: place for place, value in enumerate(axis.values)}
        is_bare = all(value[-1].isdigit() for value in axis.values)
        axes.append(
            {
                "name": axis.name,
                "unit": scale.unit if scale and is_bare else "",
                "labels": axis.values,
                "numbers": [scale.numbers[value] for value in axis.values] if scale else None,
                "ofCase": [places[row.varied[axis.name]] for row in rows],
            }
        )
    results = [
        {
            "name": name,
            "unit": result.unit,
            "figures": [row.figures(name) for row in rows],
            "words": cells[name],
        }
        for name, result in plan.results.items()
    ]
    statuses = ["" if row.outcome.status in SOUND else row.outcome.status for row in rows]
    return {"axes": axes, "results": results, "troubles": statuses}

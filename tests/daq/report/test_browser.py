import html
import json
import os
import re
import shutil
import subprocess

import pytest
from synthetic_runs import synthetic_run

from thermorig.daq.events import Event
from thermorig.daq.report.page import write_report

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1200,900",
    "--virtual-time-budget=20000",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
MARKUP = "</script><script>ran=1</script><b>\"x'&amp;%{y}"

WATCH = """<script>
const troubles = [];
addEventListener("error", (event) => troubles.push(event.message));
addEventListener("unhandledrejection", (event) => troubles.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => troubles.push(event.blockedURI));
</script>"""
USE = """<script>(async () => {
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((element) => element.textContent);
const pause = () => new Promise((resolve) => setTimeout(resolve, 300));
await pause();
const plots = all(".js-plotly-plot");
const seen = {
  lines: plots[0].querySelectorAll(".js-line").length,
  dots: plots[0].querySelectorAll(".point").length,
  ticks: texts(".lanes .xtick"),
  labels: texts(".annotation-text, .ytitle, .lanes .ytick"),
  prose: texts("h1, .message, .legend button"),
};
Plotly.Fx.hover(plots[0], [{ curveNumber: 0, pointNumber: 0 }]);
await pause();
seen.hover = texts(".hovertext")[0];
await Plotly.relayout(plots[0], { "xaxis.range[0]": 600, "xaxis.range[1]": 1200 });
document.querySelector("[data-channel=aim]").click();
await pause();
const ranges = () => all(".js-plotly-plot").map((plot) => plot.layout.xaxis.range);
seen.zoomed = ranges();
document.querySelector(".modebar-btn[data-title=Autoscale]").click();
await pause();
seen.reset = ranges();
const fetched = performance.getEntriesByType("resource").map((entry) => entry.name);
document.body.textContent = JSON.stringify({ ...seen, troubles, fetched, ran: "ran" in window });
})()</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_the_plots_work_and_markup_stays_text(tmp_path):
    nan = float("nan")
    name, lane, unit, step, note, title = (f"{letter}{MARKUP}" for letter in "nlusot")
    run = synthetic_run(
        tmp_path / "run",
        {
            name: [*range(50), nan, 7, nan, *range(128)],
            lane: [0, 1] * 90 + [0],
            "aim": [5] * 181,
        },
        described={
            name: {"unit": unit, "description": MARKUP},
            lane: {"kind": "actuator", "digital": True},
            "aim": {"kind": "parameter", "unit": "W"},
        },
        events=[Event("step", step, "", details={"depth": 0}), Event("note", MARKUP, note, MARKUP)],
        start="2026-10-25T00:00:00+00:00",
        title=title,
    )
    path = write_report(run)
    head, _, tail = path.read_text(encoding="utf-8").rpartition("</body>")
    path.write_text(head.replace("<body>", f"<body>{WATCH}", 1) + USE + tail, encoding="utf-8")
    done = subprocess.run(
        [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", path.as_uri()],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "TZ": "Asia/Tokyo"},
        timeout=200,
        check=True,
    )
    found = re.search(r"<body>(\{.*\})\s*</body>", done.stdout, re.S)
    assert found, "the page's script did not finish"
    seen = json.loads(html.unescape(found[1]))

    assert (seen["troubles"], seen["fetched"], seen["ran"]) == ([], [], False)
    assert seen["lines"] >= 2
    assert seen["dots"] == 1
    assert {unit, step, lane} <= set(seen["labels"])
    assert {title, note, f"{name} {MARKUP}"} <= set(seen["prose"])
    assert seen["hover"] == f"{name}: 0 {unit}2026-10-25 02:00:00 UTC+2"
    assert seen["ticks"].count("02:30") == 2
    assert seen["zoomed"] == [[600, 1200]] * 3
    assert seen["reset"] == [[0, 10800]] * 3

"""The window from a run's start to its end, and after."""

import json
import os
import signal
from contextlib import closing, suppress

import pandas as pd
import pytest
from PySide6.QtCore import QObject, Qt, QUrl, Slot
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLabel
from rig_support import ENVIRONMENT, edited_bench, rehearse, scans_in, started, thermorig, wait_for
from synthetic_runs import synthetic_run
from window_support import Cable, cells, messages, running

from thermorig.control.opcua.registry import live_runs
from thermorig.daq import open_run
from thermorig.daq.private_folder import private_folder
from thermorig.gui.layout import LAYOUT_FILE, read_layout
from thermorig.gui.theme import is_dark

CAMPAIGN = """
title = "Two <i>steps</i>"
[[step]]
name = "door"
ask = "Is the <b>door</b> shut?"
[[step]]
name = "soak"
for = "100 h"
[[step]]
name = "rest"
for = "50 h"
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return rehearse(
        "solar-wall", tmp_path_factory.mktemp("runs") / "done", 3 * 3600, start="2026-02-15T23:00"
    )


def test_a_campaign_is_answered_paused_skipped_and_stopped(tmp_path, open_window, operator):
    (tmp_path / "plan.toml").write_text(CAMPAIGN, encoding="utf-8")
    with running("pcm-store", tmp_path / "run", tmp_path / "plan.toml", speed=60) as session:
        window = open_window(session.url)
        view = window.view
        panel = view.controls.campaign
        operator.until(lambda: "Is the <b>door</b> shut?" in view.notices.prompt.label.text())
        marked_up = [label for label in window.findChildren(QLabel) if "</" in label.text()]
        assert [label.textFormat() for label in marked_up] == [Qt.TextFormat.PlainText] * 2
        assert panel.left.text() == "At least 6 d 6 h left"
        operator.click(view.notices.go_on)
        operator.until(lambda: panel.step.text() == "Step: soak")
        assert not view.notices.prompt.isVisible()
        operator.click(panel.pause)
        operator.until(lambda: "PAUSED" in panel.step.text())
        operator.click(panel.pause)
        operator.click(panel.skip)
        operator.agree()
        operator.until(lambda: panel.step.text() == "Step: rest")
        assert panel.left.text() in ("2 d 2 h left", "2 d 1 h left")

        film = view.controls.actuators["film"]
        operator.pick(film.mode, "Manual")
        operator.type(operator.dialog().focusWidget(), "12,5")
        operator.until(lambda: session.desk.status().result(30).actuators["film"].value == 12.5)

        window.stop.trigger()
        operator.agree()
        operator.until(lambda: window.sight.link == "recorded")
    assert view.header.state.text() == "Ended"
    assert open_run(tmp_path / "run").info["status"] in view.notices.link.label.text()
    assert not film.mode.isEnabled()


def test_the_start_screen_starts_a_run_that_outlives_its_windows(tmp_path, open_window, operator):
    window = open_window(layout={"runs_folder": str(tmp_path), "bench": "pcm-store"})
    form = window.start.form
    operator.until(lambda: form.campaign.findText("six-day") > 0)
    form.duration.setText("a while")
    operator.click(form.start)
    operator.until(lambda: "'a while' is not a duration" in form.problem.toPlainText())

    form.duration.setText("2 d")
    operator.click(form.start)
    try:
        operator.until(lambda: window.sight and window.sight.can_write)
        folder = window.view.run.folder
        (run,) = (run for run in live_runs() if run.folder == folder)
        assert "does not stop the run" in window.reassurance.text()
        window.close()

        with closing(Cable(run.url)) as cable, started("gui", cable.url) as other:
            wait_for(lambda: other.poll() is not None or cable.carried_bytes > 100_000)
            assert other.poll() is None, other.stderr.read()
            other.kill()
        scans = scans_in(folder)
        wait_for(lambda: scans_in(folder) > scans + 10)

        window = open_window(layout={"runs_folder": str(tmp_path)})
        table = window.start.runs.table
        assert operator.until(lambda: cells(table, str(folder)))[0] == "● live"
        table.chosen.emit(str(folder))
        operator.until(lambda: window.sight and window.sight.is_live)
    finally:
        for each in live_runs():
            if each.folder.parent == tmp_path:
                with suppress(OSError):
                    os.kill(each.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    operator.until(lambda: window.sight.link == "stale")

    recorded = open_run(folder)
    assert set(recorded.data.index.diff()[1:]) == {
        pd.Timedelta(seconds=recorded.info["scan_period"])
    }
    assert not (recorded.quality == "missed").any(axis=None)
    assert not messages(folder, "gap")
    crashed = open_window(folder).view
    assert crashed.header.state.text() == "Not live"
    assert crashed.sight.status.scan_time == recorded.data.index[-1].timestamp()
    assert not crashed.header.safe.isVisible()


@pytest.mark.parametrize("is_elsewhere", [False, True])
def test_an_open_window_takes_up_a_revised_bench(
    is_elsewhere, tmp_path, open_window, operator, monkeypatch
):
    with running("pcm-store", tmp_path / "run", speed=60) as session:
        if is_elsewhere:
            monkeypatch.setattr("thermorig.control.opcua.client._is_here", lambda _: False)
        window = open_window(session.url)
        operator.until(lambda: window.sight.status.scan_time)
    operator.until(lambda: window.sight.link == "recorded")
    assert window.view.run.is_copy == is_elsewhere

    added = ("[results]\n", '[results]\nspare = { mean = "flow" }\n')
    bench = edited_bench("pcm-store", tmp_path / "edited", added)
    port = session.url.rpartition(":")[2].strip("/")
    with started("resume", tmp_path / "run", f"--bench={bench}", f"--serve={port}", "--for=9d"):
        operator.until(lambda: window.sight and window.sight.is_live)
        operator.until(lambda: "spare" in window.view.run.results)
        operator.until(lambda: window.sight and window.sight.is_live)


def test_a_finished_run_shows_its_last_scan_events_and_balance(finished, open_window, operator):
    window = open_window(finished.folder)
    view = window.view
    assert "This run has ended: completed" in view.notices.link.label.text()
    assert not any(row.input.isEnabled() for row in view.controls.parameters.values())
    assert window.reassurance.text() == ""

    row = cells(operator.goes_to(window, "channels").table, "t_room")
    assert row[1] == f"{finished.data['t_room'].iloc[-1]:.1f} °C"
    assert float(row[2]) == pytest.approx(finished.raw["t_room"].iloc[-1], rel=1e-5)
    table = operator.goes_to(window, "logbook").table
    assert operator.until(lambda: table.rows)[0].cells[:3] == (
        "2026-02-16 02:00:00",
        "run",
        "Run completed",
    )

    balance = operator.goes_to(window, "balance")
    shown = operator.until(lambda: cells(balance.table, "convector_hours"))
    results = finished.results.set_index(["period", "result"])["value"]
    assert float(shown[1]) == pytest.approx(results["2026-02-16", "convector_hours"], abs=0.006)
    operator.until(lambda: balance.title.text() == "The last day: 2026-02-16, 00:00 to 02:00")


def test_the_report_is_written_and_opened(finished, open_window, operator):
    opened = []

    class Browser(QObject):
        @Slot(QUrl)
        def open(self, url):
            opened.append(url)

    window, browser = open_window(finished.folder), Browser()
    QDesktopServices.setUrlHandler("file", browser, "open")
    try:
        operator.click(window.view.header.report)
        operator.until(lambda: opened)
    finally:
        QDesktopServices.unsetUrlHandler("file")
    report = finished.folder / "report.html"
    assert opened == [QUrl.fromLocalFile(report)]
    assert "Solar wall" in report.read_text(encoding="utf-8")


def test_the_layout_is_remembered(finished, open_window, operator, monkeypatch, tmp_path):
    monkeypatch.setenv("THERMORIG_HOME", str(tmp_path))
    window = open_window(finished.folder)
    operator.until(lambda: window.view.trends.snapshot)
    window.view.channels.table.chosen.emit("t_globe")
    next(a for a in window.findChildren(type(window.stop)) if a.text() == "Dark").trigger()
    window.close()

    again = open_window(finished.folder, wait_for(read_layout))
    assert is_dark(again.palette())
    assert again.view.tabs.currentWidget() is again.view.trends
    operator.until(lambda: "t_globe" in again.view.trends.selection.variables)
    again.theme.choose("light")
    operator.until(lambda: not is_dark(again.view.trends.palette()))


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        json.dumps(
            {
                "geometry": "é",
                "recent": [1],
                "theme": 2,
                "bench solar-wall": {"tab": [], "trends": 3},
            }
        ),
    ],
)
def test_a_damaged_layout_is_passed_over(text, finished, open_window, monkeypatch, tmp_path):
    monkeypatch.setenv("THERMORIG_HOME", str(tmp_path))
    (private_folder() / LAYOUT_FILE).write_text(text, encoding="utf-8")
    view = open_window(finished.folder, read_layout()).view
    assert view.tabs.currentWidget() is view.mimic


def test_a_run_without_a_bench_file_opens(tmp_path, open_window, operator):
    synthetic_run(tmp_path / "run", {"a": [1, 2, 3.0], "b": [4, float("nan"), float("nan")]})
    window = open_window(tmp_path / "run")
    assert window.view.tabs.currentWidget() is window.view.trends
    assert not window.view.header.badge.isVisible()
    table = operator.goes_to(window, "channels").table
    assert [row.cells[1:5] for row in table.rows] == [
        ("3.0 °C", "6", "good", "–"),
        ("–", "", "▲ sensor open", "2 min"),
    ]


def test_what_is_no_run_is_refused_in_words(tmp_path, open_window, operator):
    window = open_window(tmp_path, wait=False)
    operator.until(lambda: "it has no run.json" in window.waiting.problem.text())
    for target, words in ((tmp_path / "none", "no such folder"), ("http://localhost", "opc.tcp")):
        done = thermorig("gui", target)
        assert (done.returncode, words in done.stderr) == (2, True)


def test_without_a_display_it_says_so(monkeypatch):
    monkeypatch.setitem(ENVIRONMENT, "QT_QPA_PLATFORM", "none-such")
    with started("gui") as process:
        assert "Can't open a window" in process.stderr.read()
        assert process.wait() == 2


def test_an_imported_run_is_not_listed_as_real(tmp_path, open_window, operator):
    log, folder = tmp_path / "log.csv", tmp_path.resolve() / "old"
    log.write_text("time,t_1\n2026-01-20T10:00:00Z,20.5\n2026-01-20T10:01:00Z,20.7\n", "utf-8")
    thermorig("import", log, "--out", folder)
    table = open_window(layout={"runs_folder": str(tmp_path)}).start.runs.table
    assert operator.until(lambda: cells(table, str(folder)))[2] == "imported"

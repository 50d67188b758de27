"""The trends as an operator uses them."""

import json
import shutil
import threading
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QHelpEvent, QImage, QMouseEvent, QTextDocument, QWheelEvent
from PySide6.QtWidgets import QApplication, QToolTip
from rig_support import faults_file, rehearsal
from synthetic_runs import synthetic_run

from thermorig.daq import open_run
from thermorig.daq.events import Event
from thermorig.daq.runs.reader import Run
from thermorig.gui.theme import make_palette
from thermorig.gui.trends.exports import save_table
from thermorig.gui.trends.styles import assign_styles
from thermorig.gui.trends.view import TrendsView

SCANS, SPIKE, GAP = 20_000, 9000, slice(9001, 10_000)
NOTE = "<b>door</b> & <img src=x> opened"
_Button, _NO_KEY = Qt.MouseButton, Qt.KeyboardModifier.NoModifier


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run without a bench file."""
    t = np.random.default_rng(0).normal(20, 0.1, SCANS)
    t[SPIKE], t[GAP] = 80, np.nan
    columns = {"t": t, "sun": np.arange(SCANS), "flap": np.zeros(SCANS), "t<2>": np.ones(SCANS)}
    described = {
        "sun": {"unit": "W/m²", "description": "Pyranometer"},
        "flap": {"unit": "", "states": ["shut", "open"], "digital": True},
    }
    events = [
        Event("note", "Ann", NOTE, "Ann", at_s=300_000),
        Event("actuator", "flap", "flap open", new=1, at_s=600_010),
        Event("actuator", "flap", "flap shut", new=0, at_s=600_030),
    ]
    path = tmp_path_factory.mktemp("trends") / "run"
    with patch("thermorig.daq.runs.writer.SEGMENT_SCANS", 8192):  # so that it has a middle one
        synthetic_run(path, columns, described=described, events=events, simulated=True)
    return path


@pytest.fixture
def opened(qtbot):
    def open_view(folder, shown=("t", "sun", "flap"), *, is_live=False, state=None):
        view = TrendsView()
        qtbot.addWidget(view, before_close_func=TrendsView.shutdown)
        view.setPalette(make_palette(dark=False))
        view.resize(950, 560)
        view.show()
        view.settle = lambda: qtbot.waitUntil(lambda: view.is_settled, timeout=30_000)
        view.open_run(folder, shown, is_live=is_live)
        view.restore_state(state or {})
        view.settle()
        return view

    return open_view


def mouse(widget, kind, x, button=_Button.NoButton):
    place = QPointF(x, 10)
    QApplication.sendEvent(widget, QMouseEvent(kind, place, place, button, button, _NO_KEY))


def wheel(widget, x, notches, keys=_NO_KEY):
    place, turn = QPointF(x, 30), QPoint(0, 120 * notches)
    phase = Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(place, place, QPoint(), turn, _Button.NoButton, keys, phase, False)
    QApplication.sendEvent(widget, event)


def point_at(view, at_s):
    mouse(view.stack.axis, QMouseEvent.Type.MouseMove, view.stack.scale.x(at_s))
    view.settle()
    return {name: row.text(1) for name, row in view.legend.rows.items()}


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.bits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def test_a_spike_beside_a_gap_is_painted_and_the_gap_is_empty(opened, folder):
    view = opened(folder)
    picture, x = pixels(view.stack.plots["°C"]), view.stack.scale.x
    is_blue = picture[..., 2] - picture[..., 0] > 40
    spike = round(x(60 * SPIKE))
    assert is_blue[: len(picture) // 10, spike - 2 : spike + 3].any()
    assert not is_blue[:, spike + 3 : round(x(60 * GAP.stop)) - 2].any()
    assert is_blue[:, round(x(60 * GAP.stop)) + 2 : round(x(60 * SCANS)) - 2].any(axis=0).all()


def test_a_lone_reading_between_gaps_is_painted(opened, tmp_path):
    run = synthetic_run(tmp_path / "run", {"t": [np.nan, np.nan, 5, np.nan, np.nan]})
    picture = pixels(opened(run.folder).stack.plots["°C"])
    assert (picture[..., 2] - picture[..., 0] > 40).any()


def test_a_20_s_pulse_is_painted_in_a_view_of_two_weeks(opened, folder):
    view = opened(folder)
    upper_half, x = pixels(view.stack.lanes)[4:10], round(view.stack.scale.x(600_020))
    assert upper_half[:, x - 1 : x + 2].min() < 130 < upper_half[:, x - 60 : x - 3].min()


def test_the_cursor_gives_real_readings_or_why_there_is_none(opened, folder):
    view = opened(folder)
    assert view.legend.heading.text() == "Last scan 2026-02-28 21:19:00"
    assert point_at(view, 60 * 9500) == {"t": "sensor open", "sun": "9500 W/m²", "flap": "shut"}
    assert point_at(view, 60 * SPIKE + 20)["t"] == "80.0 °C"
    assert view.legend.heading.text() == "Scan of 2026-02-21 06:00:00"


def test_zoom_and_pan_move_every_plot_together(opened, folder, qtbot):
    view = opened(folder)
    plot, before = view.stack.plots["°C"], view.stack.scale
    wheel(plot, 300, 10)
    zoomed = view.stack.scale
    assert zoomed.span_s == pytest.approx(before.span_s * 0.8**10)
    assert zoomed.time_s(300) == pytest.approx(before.time_s(300))
    mouse(plot, QMouseEvent.Type.MouseButtonPress, 300, _Button.LeftButton)
    mouse(plot, QMouseEvent.Type.MouseMove, 400)
    assert view.stack.scale.time_s(400) == pytest.approx(zoomed.time_s(300))
    assert view.stack.plots["W/m²"].scale == view.stack.lanes.scale == plot.scale
    for _ in range(5):
        qtbot.keyClick(view.stack, Qt.Key.Key_Minus)
    assert view.period.limits == (0, 60 * (SCANS - 1))
    low, high = plot.value_range()
    wheel(plot, 300, 1, Qt.KeyboardModifier.ControlModifier)
    assert np.ptp(plot.value_range()) == pytest.approx(0.8 * (high - low))
    qtbot.mouseDClick(plot, _Button.LeftButton)
    assert plot.value_range() == (low, high)


def test_an_event_s_tooltip_is_plain_text(opened, folder):
    axis = opened(folder).stack.axis
    place = QPoint(round(axis.scale.x(300_000)), 8)
    QApplication.sendEvent(axis, QHelpEvent(QHelpEvent.Type.ToolTip, place, place))
    shown = QTextDocument()
    shown.setHtml(QToolTip.text())
    assert shown.toPlainText() == f"2026-02-18 11:20:00  {NOTE} (Ann)"


def test_channels_are_found_and_ticked_and_remembered(opened, folder):
    view = opened(folder, ["t"])
    view.channels.search.setText("PYRANO")
    assert [name for name, row in view.channels.rows.items() if not row.isHidden()] == ["sun"]
    view.channels.show_found.click()
    view.show_channel("t<2>")
    view.show_channel("not logged")
    view.channels.rows["t"].setCheckState(0, Qt.CheckState.Unchecked)
    view.settle()
    drawn = {n: c.trace.values[-1] for p in view.stack.plots.values() for n, c in p.curves.items()}
    assert drawn == {"sun": SCANS - 1, "t<2>": 1}
    again = opened(folder, ["t"], state=json.loads(json.dumps(view.save_state())))
    assert list(again.legend.rows) == ["sun", "t<2>"]
    again.channels.hide_all.click()
    assert "Tick what to plot" in again.stack.placeholder.text()


@pytest.mark.parametrize(
    "state", [{"shown": ["gone"]}, {"shown": 3, "live_span": [], "sizes": ["a", None]}]
)
def test_a_state_that_does_not_fit_is_passed_over(opened, folder, state):
    assert list(opened(folder, ["sun"], state=state).legend.rows) == ["sun"]


def test_exports_hold_what_is_in_view_and_nothing_is_read_on_the_ui_thread(
    opened, folder, tmp_path, monkeypatch
):
    threads, read_file = set(), Run._read_file
    monkeypatch.setattr(
        Run, "_read_file", lambda *a: threads.add(threading.current_thread()) or read_file(*a)
    )
    view = opened(folder)
    view.browse(60 * 100, 60 * 15_000)
    view.export(tmp_path / "a.csv")
    view.export(tmp_path / "a.png")
    view.settle()
    table = pd.read_csv(tmp_path / "a.csv")
    assert [heading.split()[0] for heading in table] == ["time", "t", "sun", "flap"]
    assert table.iloc[:, 2].tolist() == list(range(100, 15_001))
    assert QImage(str(tmp_path / "a.png")).height() > view.stack.height()
    assert threads
    assert threading.main_thread() not in threads
    view.export(folder / "data" / "a.csv")
    view.settle()
    assert "Not saved" in view.notice.text()
    assert "run's own data" in view.notice.text()


def test_what_cannot_be_read_is_said(opened, folder, tmp_path):
    assert "is not a run" in opened(tmp_path / "nothing").problem.text()
    copy = shutil.copytree(folder, tmp_path / "copy")
    damaged = sorted((copy / "data").iterdir())[1]
    damaged.write_bytes(b"rubbish")
    with pytest.warns(UserWarning, match="damaged"):
        view = opened(copy)
    assert damaged.name in view.problem.text()
    assert np.isnan(view.stack.plots["W/m²"].curves["sun"].trace.values).any()
    with pytest.warns(UserWarning, match="damaged"):
        told = save_table(copy, tmp_path / "t.csv", ["sun"], "2000-01-01", "2100-01-01", False)
    assert damaged.name in told


def test_it_follows_a_change_of_theme(opened, folder):
    view = opened(folder)
    assert np.median(pixels(view.stack.plots["°C"])) > 200
    view.setPalette(make_palette(dark=True))
    assert np.median(pixels(view.stack.plots["°C"])) < 60


def test_a_curve_keeps_its_look_and_no_two_are_alike():
    before = assign_styles("abcdefghijkl", {})
    after = assign_styles("xcdefghijklyz", before)
    assert all(after[name] == before[name] for name in "cdefghijkl")
    assert len(set(after.values())) == len(after)


def test_it_follows_a_running_experiment_and_keeps_still_while_browsing(opened, tmp_path):
    faults = faults_file(
        tmp_path, {"at": "30 min", "for": "10 min", "target": "logger", "kind": "offline"}
    )
    with rehearsal("solar-wall", tmp_path / "run", faults=faults) as session:

        def advance(seconds):
            session.experiment.advance(seconds)
            view.refresh()
            view.settle()
            return open_run(tmp_path / "run").data

        state = {"live_span": "10 min"}
        view = opened(tmp_path / "run", ["t_room", "convector"], is_live=True, state=state)
        data = advance(1200)
        last_s = (data.index[-1] - data.index[0]).total_seconds()
        assert view.period.limits == (last_s - 600, last_s)
        view.toolbar.follow.click()
        data = advance(2400)
        assert view.period.limits == (last_s - 600, last_s)
        view.toolbar.span.textActivated.emit("Whole run")
        assert view.toolbar.follow.isChecked()
        drawn = view.stack.plots["°C"].curves["t_room"].trace.values
        np.testing.assert_equal(drawn, data["t_room"].to_numpy())
        assert point_at(view, 35 * 60)["t_room"] == "offline"
        assert "logger is lost" in view.stack.axis.tip_at(
            QPoint(round(view.stack.scale.x(1800)), 8)
        )

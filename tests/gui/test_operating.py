"""An operator at the window of one running solar wall."""

import time

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QPlainTextEdit
from window_support import Cable, cells, messages, running

from thermorig.control.opcua.credentials import operator_password
from thermorig.daq import open_run


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    with running("solar-wall", tmp_path_factory.mktemp("wall") / "run") as session:
        yield session


@pytest.fixture
def window(wall, open_window, operator):
    window = open_window(wall.url)
    operator.until(lambda: window.sight.can_write and window.sight.status.actuators)
    return window


def in_force(wall, name):
    return wall.desk.status().result(30).settings[name]


def test_a_setpoint_takes_a_decimal_comma_and_a_second_window_sees_it(
    wall, window, open_window, operator
):
    other = open_window(wall.folder)
    assert other.sight.is_live
    assert other.view.header.badge.isVisible()
    operator.type(window.view.controls.parameters["setpoint"].input.field, "20,5")
    for each in (window, other):
        field = each.view.controls.parameters["setpoint"].input.field
        operator.until(lambda field=field: field.text() == "20.5 °C")
    operator.until(lambda: open_run(wall.folder).data["setpoint"].iloc[-1] == 20.5)

    timer = window.view.controls.parameters["recharge_time"].input.field
    operator.type(timer, "1,5 h 20 s")
    operator.until(lambda: timer.text() == "1 h 30 min 20 s")
    assert in_force(wall, "recharge_time") == 5420


def test_nothing_changes_by_accident(wall, window, operator, qtbot):
    rows, before = window.view.controls.parameters, wall.desk.status().result(30).settings
    entry = rows["bypass_margin"].input
    mode = window.view.controls.actuators["bypass"].mode
    for widget in (entry.field, rows["summer"].input, mode, window.view.header.speed):
        widget.setFocus()
        place, turn = QPointF(5, 5), QPoint(0, -120)
        held = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
        wheel = QWheelEvent(
            place, place, QPoint(), turn, *held, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(widget, wheel)
    assert entry.field.text() == "2 K"

    operator.type(entry.field, "7", enter=False)
    rows["setpoint"].input.field.setFocus()
    operator.sees_an_update(window)
    assert entry.field.text() == "7"
    assert rows["bypass_margin"].name.text() == "bypass_margin (now 2 K)"
    qtbot.keyClick(entry.field, Qt.Key.Key_Escape)
    assert entry.field.text() == "2 K"
    assert wall.desk.status().result(30).settings == before
    assert window.sight.status.speed == 300


def test_a_refusal_is_shown_in_the_servers_words(wall, window, operator):
    row = window.view.controls.parameters["preheat_min"]
    operator.type(row.input.field, "99")
    operator.until(row.refusal.isVisible)
    assert "99 K is above its range, 0 K to 20 K" in row.refusal.text()
    assert row.input.field.text() == "99"
    assert in_force(wall, "preheat_min") == 2


def test_a_risky_change_waits_for_a_yes(wall, window, operator, qtbot):
    field = window.view.controls.parameters["safety_limit"].input.field
    operator.type(field, "95")
    qtbot.keyClick(operator.dialog(), Qt.Key.Key_Return)  # a second Enter is no consent
    operator.sees_an_update(window)
    assert operator.dialog() is None
    assert in_force(wall, "safety_limit") == 90
    operator.type(field, "95")
    operator.agree()
    operator.until(lambda: in_force(wall, "safety_limit") == 95)


def test_why_by_hand_and_the_safe_button(wall, window, operator):
    view = window.view
    shutter, convector = (view.controls.actuators[name] for name in ("shutter", "convector"))
    operator.pick(view.controls.parameters["summer"].input, "on")
    operator.until(
        lambda: (shutter.state.text(), shutter.why.text()) == ("shutter closed", "summer")
    )
    operator.pick(convector.mode, "Manual: on")
    operator.agree()
    operator.until(lambda: convector.why.text() == "set by hand")
    assert (convector.state.text(), convector.mode.text()) == ("convector on", "Manual")

    operator.click(view.header.safe)
    operator.until(lambda: convector.why.text() == "safe mode")
    assert convector.state.text() == "convector off"
    assert "every output is held" in view.notices.safe.label.text()
    operator.until(lambda: not open_run(wall.folder).data["convector"].iloc[-1])
    operator.pick(shutter.mode, "Manual: open")
    operator.agree()
    operator.until(lambda: "safe mode. Lift that first" in shutter.refusal.text())

    operator.pick(convector.mode, "Auto")
    operator.click(view.notices.lift)
    operator.agree()
    operator.until(lambda: not view.notices.safe.isVisible())
    assert (in_force(wall, "safe_mode"), in_force(wall, "convector_manual")) == (0, 0)


def test_an_injected_fault_raises_an_alarm_to_acknowledge_and_shelve(wall, window, operator):
    view = window.view
    banner = view.banner.strip.label
    window.inject.trigger()
    dialog = operator.dialog()
    dialog.target.setCurrentText("t_globe")
    dialog.kind.setCurrentText("value")
    operator.agree()
    operator.until(lambda: "needs a value" in dialog.refusal.text())
    dialog.kind.setCurrentText("open")
    operator.agree()
    operator.until(lambda: "▲ MEDIUM   t_globe is faulty" in banner.text())
    channels = operator.goes_to(window, "channels")
    channels.only_bad.setChecked(True)
    assert [row.cells[:2] for row in channels.table.rows] == [("t_globe", "–")]
    assert "sensor open" in cells(channels.table, "t_globe")[3]

    operator.click(view.banner.acknowledge)
    operator.until(lambda: "active, acknowledged" in banner.text())
    assert any("acknowledged: t_globe" in each for each in messages(wall.folder, "alarm"))
    alarms = operator.goes_to(window, "alarms")
    alarms.table.selectRow(0)
    operator.pick(alarms.shelve, "For 8 h")
    operator.until(lambda: banner.text() == "✓  No alarms  ·  1 shelved")
    assert alarms.table.selected == "t_globe.sensor"
    operator.click(view.notices.clear_faults)
    operator.until(lambda: not view.notices.faults.isVisible())


def test_a_note_stays_text(wall, window, operator):
    text = "<b>door</b> & <img src=x> open"
    window.note.trigger()
    logbook = window.view.logbook
    operator.type(logbook.note, text)
    logbook.filter.setCurrentText("Notes")
    operator.until(lambda: [row.cells[2] for row in logbook.table.rows] == [text])
    assert messages(wall.folder, "note") == [text]
    assert logbook.note.text() == ""
    tip = logbook.table.model().index(0, 2).data(Qt.ItemDataRole.ToolTipRole)
    assert "&lt;b&gt;door" in tip
    logbook.table.selectRow(0)
    assert logbook.findChild(QPlainTextEdit).toPlainText() == text


def test_a_silent_link_turns_stale_and_comes_back_by_itself(wall, open_window, operator):
    cable = Cable(wall.url)
    try:
        window = open_window(cable.url)
        view, channels = window.view, operator.goes_to(window, "channels")
        operator.until(lambda: window.sight.is_live and window.sight.status.readings)
        cable.plugged.clear()
        pulled_at = time.monotonic()
        operator.until(lambda: not window.sight.is_live)
        assert time.monotonic() - pulled_at < 3
        assert view.notices.link.isVisible()
        assert view.notices.link.label.text().startswith("NO LINK")
        assert {row.cells[3] for row in channels.table.rows} == {"stale"}
        assert "No alarms" not in view.banner.strip.label.text()
        assert not view.header.safe.isEnabled()

        missed_at = wall.desk.status().result(30).scan_time
        cable.plugged.set()
        operator.until(lambda: window.sight.is_live and window.sight.status.now > missed_at)
        assert not view.notices.link.isVisible()
        assert cells(channels.table, "t_room")[3] == "good"
        missed_s = missed_at - view.run.started_at
        operator.until(lambda: view.trends.snapshot and view.trends.snapshot.last_s >= missed_s)
        window.close()
    finally:
        cable.close()


def test_without_the_credential_it_only_watches(wall, open_window, operator, monkeypatch, tmp_path):
    password = operator_password()
    monkeypatch.setenv("THERMORIG_HOME", str(tmp_path))
    window = open_window(wall.url)
    view = window.view
    assert view.header.state.text() == "● Live, read-only"
    controls = [view.header.safe, view.header.speed, window.stop, window.inject, window.note]
    controls += [row.input for row in view.controls.parameters.values()]
    controls += [row.mode for row in view.controls.actuators.values()]
    assert not any(control.isEnabled() for control in controls)

    window.sign_in.trigger()
    operator.type(operator.dialog().focusWidget(), password)
    operator.until(lambda: window.sight and window.sight.can_write)
    assert window.view.header.safe.isEnabled()
    assert window.view.run.is_copy
    table = operator.goes_to(window, "logbook").table
    operator.until(lambda: table.rows and table.rows[-1].cells[2].startswith("Run started"))


def test_every_view_fits_a_small_laptop(window, operator):
    for name in ("mimic", "trends", "channels", "alarms", "logbook", "balance"):
        operator.goes_to(window, name)
        least = window.minimumSizeHint()
        assert least.width() <= 1366
        assert least.height() <= 680  # under a title bar, above a task bar


def test_a_wrong_password_is_said(wall, open_window, operator, monkeypatch, tmp_path):
    monkeypatch.setenv("THERMORIG_HOME", str(tmp_path))
    window = open_window(wall.url)
    window.sign_in.trigger()
    operator.type(operator.dialog().focusWidget(), "a slip")
    operator.until(lambda: "password was not accepted" in window.view.notices.link.label.text())
    assert window.sign_in.isVisible()

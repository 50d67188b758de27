"""The diagram and the tiles, given the status of a simulated run."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QHelpEvent, QTextDocument
from PySide6.QtWidgets import QApplication, QToolTip
from rig_support import rehearsal

from thermorig.daq.bench.loader import load_bench
from thermorig.gui import theme
from thermorig.gui.mimic.tiles import Tiles
from thermorig.gui.mimic.view import MimicView

SQUARE = '<rect x="100" y="100" width="200" height="200" {}/>'


@pytest.fixture(scope="module")
def wall():
    return load_bench("solar-wall")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Statuses with the shutter closed: well, then faulty, then with the PLC silent."""
    with rehearsal("solar-wall", tmp_path_factory.mktemp("mimic") / "run") as session:

        def status_at(seconds):
            session.experiment.advance(seconds)
            return session.desk.status_now()

        statuses = {"well": status_at(300)}
        session.simulation.inject("plc_t_wall", "open", None, None)
        session.experiment.set({"convector": "on"}, "test")
        statuses["faulty"] = status_at(600)
        session.simulation.inject("plc", "offline", None, None)
        return statuses | {"silent": status_at(900)}


@pytest.fixture
def show(qtbot, wall):
    views = []  # qtbot keeps none alive

    def show(status, body=None, *, bench=wall, is_stale=False):
        if body:
            bench = replace(bench, mimic=f'<svg viewBox="0 0 900 520">\n{body}</svg>'.encode())
        view = MimicView()
        qtbot.addWidget(view)
        views.append(view)
        view.setPalette(theme.make_palette(dark=False))
        view.open_bench(bench)
        if status:
            view.show_status(status, is_stale=is_stale)
        view.resize(908, 528)
        view.show()
        view.grab()
        return view

    return show


def lightness(view, x=150, y=150):
    return view.grab().toImage().pixelColor(x, y).lightness()


def colours(view):
    image = view.grab().toImage()
    return {image.pixelColor(x, y).name() for x in range(0, 908, 5) for y in range(0, 528, 5)}


def place_of(view, name):
    return next(box for box, names in reversed(view.surface.spots()) if name in names).center()


def tooltip(view, name):
    point = place_of(view, name).toPoint()
    QApplication.sendEvent(view.surface, QHelpEvent(QEvent.Type.ToolTip, point, point))
    document = QTextDocument()
    document.setHtml(QToolTip.text())
    return document.toPlainText()


def test_text_shows_values_qualities_reasons_and_constants(show, night):
    body = "<text>Room {t_room}; {plc_t_wall}; {shutter}: {shutter.why}; {area}</text>"
    canvas = show(night["faulty"], body).surface
    room = night["faulty"].readings["t_room"].value
    why = "the wall is too hot, or its sensor is broken"
    told = f"Room {room:.1f} °C; sensor open; closed: {why}; 1.08 m²"
    assert canvas.words(canvas.scene().labels[0]) == told


def test_an_unknown_state_is_drawn_neither_as_on_nor_as_off(show, night):
    closed, opened = (SQUARE.format(f"data-show=\"shutter == '{s}'\"") for s in ("closed", "open"))
    on, off = lightness(show(night["well"], closed)), lightness(show(night["well"], opened))
    assert on + 40 < lightness(show(None, opened)) < off - 40
    view = show(night["well"], opened)
    view.show_status(night["silent"], is_stale=False)
    assert on + 40 < lightness(view) < off - 40
    assert "shutter: offline" in tooltip(view, "shutter")


@pytest.mark.parametrize("has_diagram", [True, False])
def test_colour_is_only_for_what_is_abnormal(show, night, wall, has_diagram):
    bench = wall if has_diagram else replace(wall, mimic=None)
    marks = {theme.priority_colour("high").name(), theme.ATTENTION.name()}
    assert not marks & colours(show(night["well"], bench=bench))
    assert marks <= colours(show(night["faulty"], bench=bench))


def test_a_shelved_alarm_marks_nothing(show, night):
    status = night["faulty"]
    shelved = replace(status, alarms=[replace(a, state="shelved") for a in status.alarms])
    assert theme.priority_colour("high").name() not in colours(show(shelved))


@pytest.mark.parametrize("has_diagram", [True, False])
def test_stale_values_look_stale_until_the_link_is_back(show, night, wall, has_diagram):
    view = show(night["well"], bench=wall if has_diagram else replace(wall, mimic=None))
    live = view.surface.grab().toImage()
    view.surface.signs.see(night["well"], is_stale=True)
    assert view.surface.grab().toImage() != live
    view.show_status(night["well"], is_stale=True)
    assert view.stale_notice.isVisible()
    assert "Not live" in tooltip(view, "t_room")
    view.show_status(night["well"], is_stale=False)
    assert not view.stale_notice.isVisible()


def test_it_follows_a_change_of_theme(show, night):
    view = show(night["well"], SQUARE.format(""))
    assert lightness(view) < 60 < 200 < lightness(view, 500)
    view.setPalette(theme.make_palette(dark=True))
    assert lightness(view, 500) < 60 < 200 < lightness(view)


def test_a_tooltip_tells_why_and_keeps_the_users_text_as_text(show, night, wall):
    absorber = replace(wall.variables["plc_t_wall"], description="<b>hot</b> & black")
    bench = replace(wall, variables={**wall.variables, "plc_t_wall": absorber})
    view = show(night["faulty"], bench=bench)
    for words in ("<b>hot</b> & black", "Last good at", "Alarm, high: The wall is too hot"):
        assert words in tooltip(view, "plc_t_wall")
    assert "In manual. Why: set by hand" in tooltip(view, "convector")


@pytest.mark.parametrize(
    "inside",
    ['<text y="9">{t_room}</text>', '<rect width="60" height="12" data-channel="t_room"/>'],
)
def test_a_click_names_the_channel_of_a_moved_clone(qtbot, show, night, inside):
    body = f'<defs><g id="a">{inside}</g></defs><use href="#a" x="200" transform="scale(2)"/>'
    view = show(night["well"], body)
    point = place_of(view, "t_room").toPoint()
    assert 440 < point.x() < 490
    with qtbot.waitSignal(view.channel_clicked) as clicked:
        qtbot.mouseClick(view.surface, Qt.MouseButton.LeftButton, pos=point)
    assert clicked.args == ["t_room"]


def test_a_faulty_diagram_gives_tiles_and_the_reason(show, night, wall):
    view = show(night["well"], "<text>{t_rooom}</text>")
    assert isinstance(view.surface, Tiles)
    assert view.problem.isVisible()
    assert "mimic.svg:2: unknown channel 't_rooom'" in view.problem.text()
    view.open_bench(wall)
    assert not view.problem.isVisible()


def test_a_diagram_that_holds_up_the_window_gives_way_to_tiles(qtbot, monkeypatch, show, night):
    monkeypatch.setattr("thermorig.gui.mimic.canvas.SLOWEST_S", -1)
    view = show(night["well"])
    qtbot.waitUntil(lambda: isinstance(view.surface, Tiles))
    assert "takes too long" in view.problem.text()
    assert "shutter: closed" in tooltip(view, "shutter")


def test_tiles_hold_every_channel_with_the_key_ones_first(show):
    store = replace(load_bench("pcm-store"), mimic=None)
    tiles = show(None, bench=store).surface
    names = [name for _, (name,) in tiles.spots()]
    assert names[:10] == [*store.key_channels, "film", "fan", "bath"]
    assert sorted(names) == sorted(variable.name for variable in store.logged)
    assert all(tiles.rect().contains(box.toRect()) for box, _ in tiles.spots())


def test_inkscapes_arrow_heads_reach_beyond_their_marker(show):
    body = """<marker id="tip" style="overflow:visible" markerWidth="1" markerHeight="1"
    viewBox="0 0 1 1" orient="auto-start-reverse"><path d="M6 0L-3 5V-5z" fill="context-stroke"/>
    </marker><path d="M20 100H146" stroke="black" stroke-width="10" marker-end="url(#tip)"/>"""
    assert lightness(show(None, body), 150, 125) < 60


def test_qt_is_given_only_shapes(show):
    body = """<script>run()</script><foreignObject><p>page</p></foreignObject>
    <filter id="blur"/><a href="other.svg"><rect width="9" height="9" filter="url(#blur)"/></a>
    <path d="M0 0H900V500H0z" stroke="black" stroke-dasharray="0.0001"/>"""
    svg = show(None, body).surface.scene().svg.decode()
    assert "<rect" in svg
    assert "<path" in svg
    assert not [word for word in ("script", "foreign", "filter", "href", "dash") if word in svg]

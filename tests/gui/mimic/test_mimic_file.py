"""Loading and checking a diagram, which need no Qt."""

import gzip
from dataclasses import replace

import pytest
from rig_support import rehearse

from thermorig.daq import InputError
from thermorig.daq.bench.library import bundled_benches, copy_bench
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.bench.mimic_parsing import parse_mimic
from thermorig.daq.runs.definition import load_definition


@pytest.fixture(scope="module")
def wall():
    return load_bench("solar-wall")


def drawing(body):
    return f'<svg viewBox="0 0 900 520">\n{body}\n</svg>'


def parse(bench, text):
    return parse_mimic(replace(bench, mimic=text if isinstance(text, bytes) else text.encode()))


def lines_of(diagram):
    return [part for part in diagram.root.walk() if part.tag == "text"]


@pytest.mark.parametrize(
    "name", [n for n, path in bundled_benches().items() if path.with_name("mimic.svg").exists()]
)
def test_a_bundled_diagram_shows_every_key_channel_and_actuator(name):
    bench = load_bench(name)
    diagram = parse_mimic(bench)
    text = " ".join(line.text for line in lines_of(diagram))
    drawn = {part.channel for part in diagram.root.walk()} & bench.actuators.keys()  # a valve
    written = {n for n in bench.variables if f"{{{n}}}" in text}
    assert {*bench.key_channels, *bench.actuators} - written - drawn == set()


def test_a_bench_needs_no_diagram(tmp_path):
    path = copy_bench("pcm-store", tmp_path / "rig")
    path.with_name("mimic.svg").unlink()
    assert parse_mimic(load_bench(path)) is None


def test_a_broken_diagram_stops_no_run_and_is_kept_with_it(tmp_path):
    path = copy_bench("pcm-store", tmp_path / "rig")
    path.with_name("mimic.svg").write_bytes(b"<svg \xff")
    run = rehearse(path, tmp_path / "run", 60)
    assert run.info["status"] == "completed"
    assert load_definition(run.folder, run.info)[0].mimic == b"<svg \xff"


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("<text>{t_rooom}</text>", "unknown channel 't_rooom'. Did you mean 't_room'?"),
        ("<text>{t_room</text>", "don't pair up"),
        ("<text>{bypas.why}</text>", "Did you mean 'bypass'?"),
        ('<rect data-channel="shuter"/>', "Did you mean 'shutter'?"),
        ('<rect data-shows="shutter"/>', "Did you mean 'data-show'?"),
        ("<rect data-show=\"shutter == 'opn'\"/>", "Did you mean 'open'?"),
        ('<rect data-show="t_room"/>', "a condition is needed"),
        ('<rect data-show="ton(shutter, 5)"/>', "no clock and no memory"),
        ('<rect data-show="hour > 5"/>', "no clock and no memory"),
        ('<rect data-show="t_room < 5"/>', "Write < as &lt;"),
        ('<text data-width="wide">a</text>', "should be a width"),
        ("<text>&deg;</text>", "Type the character itself"),
        ("<g><text>a</g>", "Close the <text> of line 2"),
        ('<path d="M0 0 L1O 5"/>', "has 'O'"),
        ("<style>g > text { fill: red }</style>", "Use one tag, .class or #id"),
        ('<style>@import "other.css"; a { fill: red }</style>', "can't be used"),
        ('<image href="photo.png"/>', "a picture can't be shown"),
        ('<use href="other.svg#a"/>', "in this file"),
        ('<rect fill="url(other.svg#a)"/>', "Use a plain colour"),
        ('<g id="a"><use href="#a"/></g>', "in a loop"),
        pytest.param("<g>" * 50 + "</g>" * 50, "Ungroup some", id="deep"),
        pytest.param(f'<path d="M0 0{"L1 2" * 2000}"/>' * 30, "too much detail", id="detailed"),
        pytest.param("<g/>" * 6000, "more than 5000 elements", id="many"),
        pytest.param(
            '<g id="a0"/>'
            + "".join(f'<g id="a{n + 1}">' + f'<use href="#a{n}"/>' * 9 + "</g>" for n in range(9)),
            "with its clones, the drawing is too large",
            id="clones",
        ),
    ],
)
def test_a_fault_is_named_with_its_line_and_fix(wall, body, told):
    with pytest.raises(InputError) as raised:
        parse(wall, drawing(body))
    assert "mimic.svg:2: " in raised.value.problems[0]
    assert told in raised.value.problems[0]


@pytest.mark.parametrize(
    ("data", "told"),
    [
        (b"", "is empty"),
        (b"<html/>", "not an SVG"),
        (b"<svg/>", "Add viewBox"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not valid SVG"),
        (b'<!DOCTYPE svg [<!ENTITY a SYSTEM "notes.txt">]><svg>&a;</svg>', "not allowed"),
        pytest.param(gzip.compress(b"<svg/>"), "is compressed", id="svgz"),
        pytest.param(b"<svg>" + b" " * 1_000_000, "limit of 1 MB", id="large"),
    ],
)
def test_a_file_that_is_no_drawing_is_refused(wall, data, told):
    with pytest.raises(InputError, match=told):
        parse(wall, data)


def test_all_problems_are_told_at_once(wall):
    with pytest.raises(InputError) as raised:
        parse(wall, drawing("<text>{one}</text>\n<text>{two}</text>"))
    assert [p.split("mimic.svg:")[1][0] for p in raised.value.problems] == ["2", "3"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_encoding_reads_alike(wall, encoding):
    text = '\r\n<?xml version="1.0" encoding="UTF-8"?>\r\n' + drawing("<text>Été {t_room}</text>")
    assert lines_of(parse(wall, text.encode(encoding)))[0].text == "Été {t_room}"


def test_inkscapes_lines_layers_and_styles_are_understood(wall):
    body = """<sodipodi:namedview id="view"/><style>.big { font-size: 9px; fill: red }</style>
    <g inkscape:groupmode="layer" style="display:none"><text>{an_old_sketch}</text></g>
    <g inkscape:groupmode="layer" style="display:none;fill:blue" data-show="shutter">
    <text xml:space="preserve" x="5" y="6" class="big" style="font-size:4px"><tspan
      sodipodi:role="line" x="5" y="6">Room</tspan><tspan sodipodi:role="line"
      style="text-anchor:end" x="5" y="11">{t_<tspan>room</tspan>}</tspan></text></g>"""
    first, second = lines_of(parse(wall, drawing(body)))
    assert (first.text, second.text, second.geometry["y"]) == ("Room", "{t_room}", "11")
    style = second.style
    assert (style["font-size"], style["fill"], style["text-anchor"]) == ("4px", "red", "end")

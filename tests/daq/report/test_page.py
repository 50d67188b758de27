import base64
import html
import json
import re
from datetime import UTC, datetime

import numpy as np
import pytest
from rig_support import faults_file, last_json, rehearsal, rehearse, thermorig
from synthetic_runs import synthetic_run

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.events import Event
from thermorig.daq.quality import Quality
from thermorig.daq.report import traces
from thermorig.daq.report.page import write_report
from thermorig.daq.results.wording import format_coverage
from thermorig.daq.runs import writer
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.scanning.readings import Scan
from thermorig.daq.sensors.converter import Converter

VALVE = {"valve": {"kind": "actuator", "unit": "", "digital": True, "states": ["shut", "open"]}}


@pytest.fixture(autouse=True)
def small_segments(monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 50)


class Page:
    def __init__(self, run):
        self.source = write_report(run).read_text(encoding="utf-8")
        self.body, _, rest = self.source.partition(
            '<script type="application/json" id="plot-data">'
        )
        self.data = json.loads(rest.partition("</script>")[0] or "{}")

    def text(self, section=None):
        pattern = (
            f'<section id="{section}">(.*?)</section>' if section else "<header>(.*?)</header>"
        )
        inner = re.search(pattern, self.body, re.S)[1]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", inner)).split())

    def points(self, name):
        channel = next(c for c in self.data["channels"] if c["name"] == name)
        times = np.frombuffer(base64.b64decode(channel["times"]), "<u4") * self.data["tick"]
        return times.round(3), np.frombuffer(base64.b64decode(channel["values"]), "<f4")


def check(step, passed):
    details = {"name": "warm", "that": "t > 30", "passed": passed, "values": {"t": 21.5, "u": None}}
    return Event("check", step, "warm", details=details)


def test_a_rehearsal_with_faults(tmp_path):
    fault = {"at": "1 h", "for": "30 min", "target": "t_outlet", "kind": "open"}
    settings = {"scan_period": "5 min", "film_setpoint": 450, "flow_setpoint": 15}
    faults = faults_file(tmp_path, fault)
    run = rehearse("pcm-store", tmp_path / "run", 3 * 3600, settings, faults=faults)
    page = Page(run)

    assert page.text().startswith("Simulated run.")
    assert "Readings are missing from 1 of" in page.text("verdict")
    assert "film_setpoint Electrical power of the film 450 W/m²" in page.text("conditions")
    assert "model: pcm-store; seed: 0" in page.text("conditions")
    air = run.results.query("by == 'run' and result == 'e_air'").iloc[0]
    figures = re.search(r"e_air (\S+) ± (\S+) MJ ± (\S+) (\S+ %) (\S+)", page.text("balance"))
    expected = [air["value"], air["uncertainty"], air["worst_case"]]
    assert [float(figure) for figure in figures.groups()[:3]] == pytest.approx(expected, rel=0.05)
    assert figures.groups()[3:] == (format_coverage(air["coverage"]), next(iter(air["budget"])))
    assert "Closure residual" in page.text("balance")
    assert "a balance need not close" in page.text("balance")
    assert "There is one day, 2026-02-15, and it is the whole run" in page.text("balance")
    assert re.search(r"t_outlet \S+ % \d+ open 2026-02-15 01:0", page.text("quality"))
    assert "34970A" in page.text("provenance")
    assert "[instruments.logger]" in page.text("provenance")
    drawn = np.interp(np.arange(37) * 300, *page.points("t_inlet"))
    np.testing.assert_allclose(drawn, run.data["t_inlet"], rtol=1e-6)
    assert not re.search(r'(src|href)="[^#]', page.body)


PULSES = """
scan_period = "10 s"
instruments.io = { driver = "modbus", address = "tcp://127.0.0.1:1" }
channel = [{ name = "turns", instrument = "io", input_register = 0, sensor = "pulse" }]
derived.flow = { value = "2 * turns", unit = "kg/s" }
results.water = { integral = "flow", unit = "kg" }
"""


@pytest.mark.parametrize("counts", [[0, 30, 60, 90, 120], [np.nan, 30, 60, 90, 120]])
def test_a_pulse_rate_is_not_missing_before_it_can_be_known(tmp_path, counts):
    (tmp_path / "bench.toml").write_text(PULSES, encoding="utf-8")
    bench = load_bench(tmp_path)
    manifest = describe_run(bench, datetime(2026, 2, 15, tzinfo=UTC), 10) | {"simulated": True}
    recording = writer.create_run(tmp_path / "run", manifest, bench_files(bench))
    converter = Converter({"turns": bench.channels["turns"].conversion})
    for number, raw in enumerate(np.array(counts, float)[:, None]):
        reasons = np.isnan(raw) * np.uint8(Quality.OFFLINE)
        (rate,), (why,) = converter.convert(raw, reasons, 10.0 * number)
        quality = np.array([why, why and Quality.UNKNOWN], np.uint8)
        recording.add_scan(Scan(10.0 * number, np.array([rate, 2 * rate]), quality, raw))
    recording.close("completed")
    run = open_run(tmp_path / "run")
    page, is_sound = Page(run), counts[0] == 0

    assert np.isnan(run.data["turns"].iloc[0])
    assert ("No sensor reading is missing" in page.text("verdict")) == is_sound
    assert ("lack readings" not in page.text("quality")) == is_sound
    assert ("turns, flow" in page.text("quality").partition("two counts")[2]) == is_sound
    water = run.results.query("by == 'run'").iloc[0]
    expected = (240, 1) if is_sound else (60, 1 / 4)
    assert (water["value"], water["coverage"]) == pytest.approx(expected)


def test_a_run_in_progress(tmp_path):
    with rehearsal("solar-wall", tmp_path) as session:
        assert "It has no scans" in Page(open_run(tmp_path)).text("verdict")
        session.experiment.advance(0)
        assert "too short" in Page(open_run(tmp_path)).text("balance")
        session.experiment.advance(600)
        page = Page(open_run(tmp_path))
    assert "Run in progress" in page.text()
    assert "No sensor reading is missing" in page.text("verdict")
    assert "Convector on" in page.text("balance")


@pytest.mark.parametrize(
    ("status", "passes", "expected"),
    [
        ("completed", [True, True], "Passed. All 2 checks passed."),
        ("completed", [], "Completed. No check was made."),
        ("failed", [True, False], "Failed. 1 of 2 checks failed. Reason: too hot."),
        ("aborted", [True], "Aborted. The checks made before the end passed. Reason: too hot."),
        ("running", [False], "In progress."),
    ],
)
def test_the_verdict(tmp_path, status, passes, expected):
    events = [check("heat", passed) for passed in passes]
    run = synthetic_run(tmp_path, {"t": [1, 2]}, events=events, status=status, reason="too hot")
    text = Page(run).text("verdict")
    assert expected in text
    assert ("t = 21.5 °C; u = no data" in text) == bool(passes)


def test_a_wide_run_is_read_a_few_channels_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "CHANNELS_AT_ONCE", 2)
    run = synthetic_run(tmp_path, {f"t{n}": [n, n + 1, n + 3] for n in range(5)})
    widths, chunks = [], run.chunks
    monkeypatch.setattr(run, "chunks", lambda names: widths.append(len(names)) or chunks(names))
    found = traces.read_traces(run, [])
    assert [trace.values.tolist() for trace in found.values()] == run.data.T.to_numpy().tolist()
    assert widths == [2, 2, 1]


def test_sentences_are_joined_without_commas(tmp_path):
    imported = {"notes": ["It was late.", "It was cold."], "columns": ["a", "b"]}
    text = Page(synthetic_run(tmp_path, {"t": [1, 2]}, imported=imported)).text("provenance")
    assert "notes: It was late. It was cold." in text
    assert "columns: a, b" in text


@pytest.mark.parametrize("reason", list(Quality)[1:])
def test_the_legend_explains_every_reason(tmp_path, reason):
    run = synthetic_run(tmp_path, {"t": [1, np.nan, 2]}, reason_for_nan=reason)
    assert re.search(rf"<b>{reason.name.lower()}</b>: \w", Page(run).body)


def test_a_run_without_a_bench_file(tmp_path):
    events = [Event("comet", "sky", "A kind from the future")]
    page = Page(synthetic_run(tmp_path, {"t": [1, 2]}, events=events, recomputed_from="runs/old"))
    assert "Simulated" not in page.text()
    assert "no bench file" in page.text("balance")
    assert 'data-channel="t" aria-pressed="true"' in page.body
    assert "comet sky A kind from the future" in page.text("events")
    assert "Recomputed from runs/old" in page.text("provenance")

    (tmp_path / "bench.toml").write_text("not toml", encoding="utf-8")
    assert "can't be worked out" in Page(open_run(tmp_path)).text("balance")


def test_a_long_run_keeps_its_spikes_and_gaps(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "POINTS", 150)
    values = np.random.default_rng(0).normal(20, 0.1, 1000)
    values[340:460], values[339], values[460] = np.nan, 95, -40
    times_s = np.arange(1000) * 60.0 + np.where(np.arange(1000) >= 700, 7200, 0)
    page = Page(synthetic_run(tmp_path, {"t": values}, times_s=times_s))

    times, drawn = page.points("t")
    assert len(times) <= 150
    assert (times[drawn == 95], times[drawn == -40]) == (339 * 60, 460 * 60)
    assert 700 * 60 in times[np.isnan(drawn)]
    assert "1 of 1 sensors; 88 % of the readings" in page.text("verdict")
    assert "88 % 120 open 2026-02-15 05:40:00 to 2026-02-15 07:39:00: open" in page.text("quality")
    assert "no rows at all between 2026-02-15 11:39:00 and" in page.text("quality")


def test_a_pulse_between_two_scans_is_in_its_lane(tmp_path):
    events = [
        Event("actuator", "valve", "", new=new, at_s=at_s) for at_s, new in ((70, 1), (90, 0))
    ]
    run = synthetic_run(tmp_path, {"valve": [0, 0, 0, 0]}, described=VALVE, events=events)
    times, states = Page(run).points("valve")
    changes = np.flatnonzero(np.diff(states)) + 1
    assert (times[changes].tolist(), states[changes].tolist()) == ([70, 90], [1, 0])


def test_routine_events_and_ramps_do_not_drown_the_rest(tmp_path):
    events = [Event("actuator", "valve", "valve open", new=n % 2, at_s=n) for n in range(5000)]
    events += [Event("parameter", "aim", "ramp", old=n, new=n + 1, at_s=n + 1) for n in range(900)]
    events += [Event("alarm", "t", "Too hot", at_s=2500)]
    described = VALVE | {"aim": {"kind": "parameter"}}
    columns = {"valve": [0] * 100, "aim": range(100)}
    page = Page(synthetic_run(tmp_path, columns, described=described, events=events))
    assert page.text("events").index("Too hot") < 100
    assert "valve open 5,000" in page.text("events")
    assert "860 of kind “parameter”" in page.text("events")
    assert "888 more … 2026-02-15 00:15:00 900 °C" in page.text("conditions")
    assert page.body.count("<tr") < 300


def test_the_repeated_hour_is_unambiguous(tmp_path):
    events = [Event("note", "me", "hello", at_s=at_s) for at_s in (1800, 5400)]
    start = "2026-10-25T00:00:00+00:00"
    page = Page(synthetic_run(tmp_path, {"t": range(150)}, events=events, start=start))
    assert re.findall(r"02:30:00(\S+)", page.text("events")) == ["+02:00", "+01:00"]
    assert page.data["offsets"] == [[0, 7200], [3600, 3600]]


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_a_damaged_segment_is_named(tmp_path):
    synthetic_run(tmp_path, {"t": range(200)})
    sorted((tmp_path / "data").iterdir())[1].write_bytes(b"lost")
    page = Page(open_run(tmp_path))
    assert "Damaged files were left out: data/000001" in page.text()
    assert np.isnan(page.points("t")[1]).sum() == 1


def test_the_command(tmp_path):
    run = synthetic_run(tmp_path / "run", {"t": [1, 2]})
    told = last_json(thermorig("report", run.folder, "--json").stdout)
    assert told["report"] == str(run.folder / "report.html")
    assert told["bytes"] == (run.folder / "report.html").stat().st_size
    assert thermorig("report", tmp_path).returncode == 2
    for name in ("run.json", "data/report.html", "run.json/report.html"):
        with pytest.raises(InputError):
            write_report(run, run.folder / name)

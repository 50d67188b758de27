import csv
import tracemalloc
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from rig_support import last_json, rehearsal, rehearse, thermorig
from synthetic_runs import synthetic_run

from thermorig.daq import InputError, open_run
from thermorig.daq.events import Event
from thermorig.daq.export import workbook
from thermorig.daq.export.files import export_run
from thermorig.daq.export.selection import Request
from thermorig.daq.runs import writer

NAN = float("nan")
AUTUMN = {"start": "2026-10-24T22:00:00+00:00", "scan_period": 1800.0}


@pytest.fixture(autouse=True)
def small_segments(monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 25)


@pytest.fixture
def make(tmp_path):
    return lambda columns, **options: synthetic_run(tmp_path / "run", columns, **options)


def exported(run, name="out.csv", decimal_comma=False, **request):
    path = run.folder.parent / name
    export_run(run, path, Request(**request), decimal_comma=decimal_comma, overwrite=True)
    return path


def table(run, **request):
    return pd.read_csv(exported(run, units=False, **request))


def sheets(path):
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    return {sheet.title: list(sheet.values) for sheet in book}


def test_plain_pandas_reads_back_what_was_logged(tmp_path):
    run = rehearse("solar-wall", tmp_path / "run", 40 * 60)
    back = pd.read_csv(exported(run))
    assert list(back.columns[:2]) == ["time", "plc_t_wall [°C]"]
    assert back["time"][0] == "2026-02-15T00:00:00+01:00"
    assert (pd.to_datetime(back.pop("time"), utc=True) == run.data.index).all()
    np.testing.assert_allclose(back, run.data, rtol=1e-11)


def test_a_workbook_of_a_run_in_progress(tmp_path):
    with rehearsal("solar-wall", tmp_path / "run") as session:
        session.experiment.advance(600)
        run = open_run(session.folder)
        book = sheets(exported(run, "out.xlsx", channels=["t_room"]))
    assert list(book) == ["data", "results", "events", "info"]
    assert book["data"][0] == ("time", "utc_offset [h]", "t_room [°C]")
    assert book["data"][1][:2] == (datetime.fromisoformat("2026-02-15"), 1)
    assert [row[2] for row in book["data"][1:]] == pytest.approx(run.data["t_room"].tolist())
    assert [row[5] for row in book["results"][1:]] == pytest.approx(run.results["value"].tolist())
    assert [row[4] for row in book["events"][1:]] == run.events["message"].tolist()
    assert {("simulated", "true"), ("status", "running")} <= {row[:2] for row in book["info"]}


def test_rows_beyond_excels_limit_go_on_in_another_sheet(make, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 31)
    book = sheets(exported(make({"t": range(90)}), "out.xlsx"))
    assert list(book)[:4] == ["data", "data 2", "data 3", "results"]
    assert [row[2] for name in list(book)[:3] for row in book[name][1:]] == list(range(90))


def test_channels_and_period(make):
    run = make({"a_1": range(2000), "a_2": range(2000), "b": range(2000), "c, [x]": range(2000)})
    chosen = table(run, channels=["b, a_*", "c, [x]"], start="2026-02-15T00:30", end="1h")
    assert list(chosen) == ["time", "b", "a_1", "a_2", "c, [x]"]
    assert chosen["b"].tolist() == list(range(30, 61))
    assert len(table(run, start="2026-02-15", end="2026-02-15")) == 1440
    first = table(run, start="2026-02-15T00:00", timezone="utc").iloc[0]
    assert (first["time"], first["b"]) == ("2026-02-15T00:00:00+00:00", 60)


def test_quality_and_raw_values(make):
    text = exported(make({"t": [1.5, NAN]}), quality=True, raw=True).read_text(encoding="utf-8")
    assert [line.split(",")[1:] for line in text.splitlines()] == [
        ["t [°C]", "t quality", "t raw"],
        ["1.5", "good", "3"],
        ["", "open", ""],
    ]


def test_resampling_follows_each_kind_of_channel_and_fills_no_gap(make):
    described = {
        "on": {"digital": True},
        "starts": {"kind": "counter"},
        "speed": {"kind": "actuator", "states": ["off", "low", "high"]},
    }
    columns = {
        "t": [1, 3, NAN, NAN, 5, NAN],
        "on": [0, 1, 1, 1, 0, 0],
        "starts": [0, 1, 1, 1, 1, 2],
        "speed": [0, 2, 2, 1, 0, 0],
    }
    times_s = [0, 60, 120, 180, 360, 420]
    run = make(columns, described=described, times_s=times_s, steps=list("abbbcc"))
    found = table(run, resample="2 min", quality=True)
    assert [time[11:16] for time in found["time"]] == ["00:00", "00:02", "00:04", "00:06"]
    assert found["step"].fillna("").tolist() == ["b", "b", "", "c"]
    np.testing.assert_array_equal(
        found[["t", "t coverage", "on", "starts", "speed"]].T,
        [[2, NAN, NAN, 5], [1, 0, 0, 0.5], [0.5, 1, NAN, 0], [1, 1, NAN, 2], [2, 1, NAN, 0]],
    )


@pytest.mark.parametrize("interval", ["1min", "8min", "2h"])
def test_intervals_reach_across_segments(make, interval):
    values = np.random.default_rng(0).normal(size=300)
    values[40:110] = NAN
    run = make({"t": values}, steps=["a"] * 300)
    expected = run.data["t"].tz_convert("Europe/Paris").resample(interval).mean()
    np.testing.assert_allclose(table(run, resample=interval)["t"], expected, rtol=1e-10)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    values = np.random.default_rng(0).normal(20, 1, (40, 1000)).round(3)
    values[:, 100:130] = values[7, 500:] = NAN
    columns = {f"t{n}": column for n, column in enumerate(values)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "SEGMENT_SCANS", 10_000)
        folder = tmp_path_factory.mktemp("wide") / "run"
        return synthetic_run(folder, columns, steps=["a,b"] * 500 + ["c"] * 500)


def test_memory_goes_by_the_piece_and_not_by_the_segment(wide, monkeypatch):
    monkeypatch.setattr("thermorig.daq.export.table.PIECE_CELLS", 1000, raising=False)
    tracemalloc.start()
    exported(wide)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 * wide.data.size * 8


@pytest.mark.parametrize("resample", [None, "7min"])
def test_the_size_of_the_pieces_changes_nothing(wide, monkeypatch, resample):
    asked = {"channels": ["t[5-8]"], "resample": resample, "quality": True, "raw": True}
    whole = exported(wide, **asked).read_bytes()
    for name, size in (("BLOCK_CELLS", 12 * (15 if resample else 300)), ("PIECE_CELLS", 100)):
        monkeypatch.setattr(f"thermorig.daq.export.table.{name}", size)
    monkeypatch.setattr("thermorig.daq.export.table.CHANNELS_AT_ONCE", 3)
    assert exported(wide, **asked).read_bytes() == whole


def test_the_autumn_clock_change(make):
    run = make({"t": range(98)}, **AUTUMN)
    times = table(run)["time"]
    assert times[[5, 7]].tolist() == ["2026-10-25T02:30:00+02:00", "2026-10-25T02:30:00+01:00"]
    days = table(run, resample="1d", quality=True)
    assert days.to_numpy().tolist() == [
        ["2026-10-25T00:00:00+02:00", 24.5, 1],
        ["2026-10-26T00:00:00+01:00", 73.5, 1],
    ]
    assert len(table(run, resample="1h")) == 49
    assert table(run, start="2026-10-25T02:30+01:00")["t"][0] == 7
    with pytest.raises(InputError, match=r"02:30:00\+02:00 or .*02:30:00\+01:00"):
        table(run, start="2026-10-25T02:30")


def test_french_excel(make):
    run = make({"t": [-1.5] * 8}, steps=["1.5; a"] * 8, **AUTUMN)
    lines = exported(run, decimal_comma=True).read_bytes().decode().split("\r\n")
    assert lines[0] == "\ufefftime;utc_offset [h];step;t [°C]"
    assert lines[6] == '2026-10-25 02:30:00;2;"1.5; a";-1,5'
    assert lines[8] == '2026-10-25 02:30:00;1;"1.5; a";-1,5'


def test_fractions_of_a_second_are_kept(make):
    run = make({"t": [1, 2]}, scan_period=0.5)
    assert pd.to_datetime(table(run)["time"]).diff()[1].total_seconds() == 0.5
    assert "00:00:00,500;" in exported(run, decimal_comma=True).read_text(encoding="utf-8")


def test_text_never_becomes_a_formula(make):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "{=1}", "<r>&</r>"]
    run = make({"=t": range(7)}, steps=texts, events=[Event("note", "me", "=1+1")])
    with exported(run).open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0][2] == "'=t [°C]"
    assert [row[1] for row in rows[1:6]] == [f"'{text}" for text in texts[:5]]
    book = sheets(exported(run, "out.xlsx"))
    assert [row[2].strip() for row in book["data"][1:]] == [text.strip() for text in texts]
    assert book["events"][1][4] == "=1+1"


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"channels": ["t_rom"]}, "Did you mean 't_room'"),
        ({"channels": ["x*"]}, "no channel matches"),
        ({"start": "15/02/2026"}, "Write it like 2026-02-15T08:00"),
        ({"end": "9999-12-31"}, "between 1900 and 2200"),
        ({"start": "2h", "end": "1h"}, "Swap them"),
        ({"start": "2027-01-01"}, "The run goes from 2026-02-15 00:00:00"),
        ({"resample": "10s"}, "Ask for 1 min or more"),
        ({"resample": "often"}, "not a duration"),
        ({"timezone": "Europe/Pari"}, "Did you mean 'Europe/Paris'"),
        ({"name": "out.xls"}, ".csv or .xlsx"),
        ({"name": "run/data/out.csv"}, "run's own data"),
        ({"name": "run/run.json/out.xlsx"}, "can't be written"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(make, tmp_path, asked, message):
    run = make({"t_room": [1, 2]})
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=message):
        exported(run, **asked)
    assert set(tmp_path.rglob("*")) == before


def test_a_profile_that_the_run_keeps_is_not_replaced(make):
    run = make({"t": [1, 2]})
    (run.folder / "campaign.toml").write_text('profile = "sun.csv"', encoding="utf-8")
    (run.folder / "sun.csv").write_text("kept", encoding="utf-8")
    with pytest.raises(InputError, match="run's own data"):
        exported(run, "run/sun.csv")
    assert exported(run, "run/export.csv").exists()


def test_the_command_overwrites_only_when_forced(make, tmp_path):
    run, path = make({"t": range(9), "u": range(9)}), tmp_path / "out.csv"
    path.write_text("precious", encoding="utf-8")
    refused = thermorig("export", run.folder, path)
    assert (refused.returncode, path.read_text(encoding="utf-8")) == (2, "precious")
    assert "--force" in refused.stderr
    options = ["--channels", "u", "--from", "2min", "--to", "5min", "--resample", "2min"]
    told = last_json(thermorig("export", run.folder, path, *options, "--force", "--json").stdout)
    assert (told["rows"], told["channels"]) == (2, ["u"])
    assert pd.read_csv(path)["u [°C]"].tolist() == [2.5, 4.5]


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_an_export_names_the_damaged_files_that_it_lacks(make, tmp_path):
    folder = make({"a": range(75)}).folder
    victim = sorted((folder / "data").iterdir())[1]
    victim.write_bytes(victim.read_bytes()[:200])
    done = export_run(open_run(folder), tmp_path / "out.xlsx")
    assert (done.rows, done.damaged) == (50, [f"data/{victim.name}"])
    info = openpyxl.load_workbook(tmp_path / "out.xlsx")["info"].values
    assert ("damaged, and left out", done.damaged[0]) in [row[:2] for row in info]
    told = thermorig("export", folder, tmp_path / "out.csv")
    assert told.returncode == 1
    assert f"incomplete. Damaged, and left out: {done.damaged[0]}" in told.stderr

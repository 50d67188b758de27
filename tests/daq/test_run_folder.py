import json
import shutil

import numpy as np
import pandas as pd
import pytest
from rig_support import faults_file, rehearsal, rehearse
from synthetic_runs import synthetic_run

from thermorig.daq import InputError, open_run
from thermorig.daq.events import Event
from thermorig.daq.runs import writer


@pytest.fixture(autouse=True)
def small_segments(monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_SCANS", 10)


def test_plain_pandas_reads_a_finished_run(tmp_path):
    run = rehearse("solar-wall", tmp_path, 34 * 60)
    plain = pd.read_parquet(tmp_path / "data")
    assert len(list((tmp_path / "data").iterdir())) == 4
    assert str(plain["time"].dt.tz) == "UTC"
    assert plain["time"].tolist() == list(
        pd.date_range("2026-02-14 23:00Z", periods=35, freq="min")
    )
    pd.testing.assert_frame_equal(plain.set_index("time"), run.data)
    assert run.quality.shape == run.data.shape
    assert (run.data.notna() == (run.quality == "good")).all().all()
    assert set(plain["convector"]) == {0, 1}
    assert (run.units["t_room"], run.units["g_vertical"], run.units["debounce"]) == (
        "°C",
        "W/m²",
        "s",
    )
    assert (run.info["format"], run.info["status"], run.info["simulated"]) == (1, "completed", True)
    assert list(run.events.columns[:4]) == ["time", "kind", "source", "message"]


def test_raw_values_are_what_the_instruments_said(tmp_path):
    run = rehearse("solar-wall", tmp_path, 120, start="2026-02-15T12:00")
    np.testing.assert_allclose(run.raw["plc_t_room"] / 10, run.data["plc_t_room"])
    np.testing.assert_allclose(run.raw["g_vertical"] / 9e-6, run.data["g_vertical"])
    assert run.raw["bypass_is_open"].equals(run.data["bypass_is_open"])
    assert run.raw["t_room"].between(-3e-4, -1e-4).all()  # 15 °C against a junction at 20 °C


def test_a_run_opens_whole_while_it_is_written_and_as_a_crash_leaves_it(tmp_path):
    with rehearsal("solar-wall", tmp_path / "run") as session:
        for minutes in (0, 9, 10, 11, 25):
            session.experiment.advance(minutes * 60)
            live = open_run(tmp_path / "run")
            assert (len(live.data), live.info["status"]) == (minutes + 1, "running")
        shutil.copytree(tmp_path / "run", tmp_path / "crashed")
        earlier = open_run(tmp_path / "run")
        session.experiment.advance(3600)
    whole = open_run(tmp_path / "run")
    for partial in (open_run(tmp_path / "crashed"), earlier):
        for part in ("data", "quality", "raw"):
            pd.testing.assert_frame_equal(getattr(partial, part), getattr(whole, part).iloc[:26])
        assert partial.events["message"].iloc[0] == "Run started on simulated hardware"


def test_a_period_is_read_across_segments_in_the_benchs_zone(tmp_path):
    run = rehearse("solar-wall", tmp_path, 34 * 60)
    part = run.read(["t_room"], "2026-02-15 00:09", "2026-02-15 00:20")
    pd.testing.assert_frame_equal(part, run.data[["t_room"]].iloc[9:21])
    assert run.read(["t_room"], "2027-01-01").empty
    with pytest.raises(InputError, match="Did you mean 't_room'"):
        run.read(["t_rom"])


def test_a_missing_reading_is_nan_with_its_reason(tmp_path):
    faults = faults_file(
        tmp_path,
        {"at": "1 min", "for": "1 min", "target": "t_room", "kind": "open"},
        {"at": "2 min", "for": "1 min", "target": "t_room", "kind": "value", "value": 400},
        {"at": "3 min", "for": "1 min", "target": "logger", "kind": "offline"},
        {"at": "5 min", "for": "1 min", "target": "logger", "kind": "garbage"},
        {"at": "1 min", "for": "1 min", "target": "plc_t_room", "kind": "open"},
        {"at": "1 min", "for": "1 min", "target": "flux_mid_top", "kind": "open"},
        {"at": "7 min", "target": "t_globe", "kind": "stuck"},
    )
    run = rehearse("solar-wall", tmp_path / "run", 2400, faults=faults)
    expected = ["good", "open", "range", "offline", "good", "garbled", "good"]
    assert run.quality["t_room"].tolist()[:7] == expected
    assert run.data["t_room"].notna().tolist()[:7] == [each == "good" for each in expected]
    assert run.quality["plc_t_room"].tolist()[:7] == ["good", "open", *["good"] * 5]
    assert run.quality["flux"].tolist()[1:4] == ["good", "good", "unknown"]
    assert run.quality["t_globe"].iloc[-1] == "stuck"


def test_a_damaged_segment_is_named_and_the_rest_opens(tmp_path):
    rehearse("solar-wall", tmp_path, 34 * 60)
    victim = sorted((tmp_path / "data").iterdir())[1]
    victim.write_bytes(victim.read_bytes()[:5000])
    run = open_run(tmp_path)
    with pytest.warns(UserWarning, match=victim.name):
        assert len(run.data) == 25
    assert run.damaged == [f"data/{victim.name}"]


@pytest.mark.filterwarnings("ignore:.*is damaged")
@pytest.mark.parametrize("part", ["data", "quality", "raw", "events"])
def test_a_flipped_bit_in_a_footer_is_named_or_harmless(tmp_path, part):
    """The footer has no checksum. Its schema comes first, and its row counts soon after."""

    def read(run):
        return run.events if part == "events" else run.read(part=part)

    columns = {name: np.arange(30.0) + ord(name) for name in "abcde"}
    sound = read(synthetic_run(tmp_path, columns, steps=["x"] * 30, events=[Event("note", "", "")]))
    victim = min((tmp_path / part).iterdir())
    content = victim.read_bytes()
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    for place in range(footer, footer + 120):
        flipped = content[place] ^ (0x02, 0x80)[place % 2]
        victim.write_bytes(content[:place] + bytes([flipped]) + content[place + 1 :])
        found = read(run := open_run(tmp_path))
        assert run.damaged == [f"{part}/{victim.name}"] or found.equals(sound), place


def test_what_is_no_run_or_a_newer_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a run"):
        open_run(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}), encoding="utf-8")
    with pytest.raises(InputError, match="Upgrade thermorig"):
        open_run(tmp_path)

import numpy as np
import pandas as pd
import pytest
from rig_support import last_json, rehearse, thermorig

from thermorig.control.campaign.profile_file import read_profile
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.export.files import export_run
from thermorig.daq.export.selection import Request
from thermorig.daq.importing.column_map import read_map
from thermorig.daq.report.page import write_report
from thermorig.lab.resuming import Changes, ResumedSession

LOG = "time,101 <T room> (F),sun (kW/m²),convector,other\n" + "".join(
    f"2026-02-15 {hour}:00,{68 if hour < 12 else 999},0.5,{'on' if hour % 2 else 'off'},1\n"
    for hour in range(10, 15)
)


@pytest.fixture(scope="module")
def wall():
    return load_bench("solar-wall")


def test_a_map_gives_channels_derived_channels_and_results(imported, wall, tmp_path):
    (tmp_path / "map.toml").write_text('sun = "g_vertical"\n', encoding="utf-8")
    run = imported(LOG, wall, read_map([str(tmp_path / "map.toml")]), {"setpoint": "21"})
    assert list(run.data) == [variable.name for variable in wall.logged]
    assert run.data.index[0] == pd.Timestamp("2026-02-15 09:00Z")
    first = run.data.iloc[0][["t_room", "g_vertical", "p_incident", "setpoint"]]
    assert first.tolist() == pytest.approx([20, 500, 540, 21])
    last = run.quality.iloc[-1][["t_room", "t_supply", "bypass_margin", "flux"]]
    assert last.tolist() == ["range", "absent", "absent", "unknown"]
    results = run.results.drop_duplicates("result", keep="last").set_index("result")["value"]
    wanted = ["incident", "convector_hours", "convector_cycles"]
    assert results[wanted].tolist() == pytest.approx([2.16, 2, 2])
    assert "left out: other" in " ".join(run.info["imported"]["notes"])
    assert "is converted from °F to °C" in write_report(run, None).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="can't be resumed"):
        ResumedSession(run.folder, Changes(further_s=60))


@pytest.mark.parametrize(
    ("pairs", "told"),
    [
        ({"sunn": "g_vertical"}, "Did you mean 'sun'"),
        ({"sun": "g_vertcal"}, "Did you mean 'g_vertical'"),
        ({"sun": "t_supply"}, "can't be converted to '°C'"),
        ({"101": "t_supply", "other": "t_supply"}, "so is"),
    ],
)
def test_a_bad_map_is_refused(imported, wall, pairs, told):
    with pytest.raises(InputError, match=told):
        imported(LOG, wall, pairs)


@pytest.mark.parametrize(("name", "comma"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False)])
def test_an_export_comes_back_as_it_went(imported, wall, tmp_path, name, comma):
    original = imported(LOG, wall, {"sun": "g_vertical"})
    export_run(original, tmp_path / name, Request(), decimal_comma=comma, overwrite=False)
    pd.testing.assert_frame_equal(imported(tmp_path / name, wall).data, original.data)


def test_windows_of_derived_channels_carry_across_segments(imported, tmp_path):
    (tmp_path / "bench.toml").write_text(
        'format = 1\n[instruments.io]\ndriver = "modbus"\naddress = "tcp://127.0.0.1:5020"\n'
        '[[channel]]\nname = "u"\ninstrument = "io"\ninput_register = 0\nsensor = "voltage"\n'
        "scale = 1\n"
        '[derived]\ntotal = "integral(u)"\ntwice = "2 * total"\n',
        encoding="utf-8",
    )
    rows = "".join(f"{n},1\n" for n in range(9000))
    run = imported("t,u\n" + rows, load_bench(tmp_path / "bench.toml"))
    assert run.data["twice"].iloc[-1] == pytest.approx(2 * 8999)


def test_the_command(tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")
    arguments = ("import", "log.csv", "--out", "runs/old", "--map", "other=", "--json")
    done = thermorig(*arguments, cwd=tmp_path)
    assert (done.returncode, last_json(done.stdout)["scans"]) == (0, 5)
    assert "Times are taken in UTC" in done.stdout
    run = open_run(tmp_path / "runs/old")
    assert (list(run.data), run.info["simulated"]) == (["101 <T room>", "sun", "convector"], False)
    assert thermorig(*arguments, cwd=tmp_path).returncode == 2


def test_a_logger_file_is_a_profile(wall, tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "Scan,Time,101 <setpoint> (F),Alarm 101,102 (C),Alarm 102\n"
        "1,4/19/2024 14:00:00:000,68,0,1,0\n2,4/19/2024 14:30:00:000,77,0,1,0\n",
        encoding="utf-16",
    )
    (profile,) = read_profile(path, wall, interpolate=True, every_s=None)
    assert (profile.times_s, profile.values) == ((0, 1800), pytest.approx((20, 25)))


WEATHER = "Date;Heure;AirTF_Avg (°F);ghi (W/m²)\n" + "".join(
    f"01/06/2025;{hour}:00;{50 + 9 * (hour - 12)},0;600\n" for hour in (12, 13, 14)
)


def test_a_table_is_weather_and_the_run_resumes_on_it(tmp_path):
    (path := tmp_path / "station.csv").write_text(WEATHER, encoding="cp1252")
    rehearse("solar-wall", tmp_path / "run", 600, weather=path)
    path.unlink()
    session = ResumedSession(tmp_path / "run", Changes(further_s=600))
    try:
        session.experiment.advance(1200)
    finally:
        session.close()
    data = open_run(tmp_path / "run").data
    assert (data.index[0], len(data)) == (pd.Timestamp("2025-06-01 10:00Z"), 21)
    assert data["t_outdoor"].to_numpy() == pytest.approx(10 + np.arange(21) / 12, abs=0.3)
    assert data["g_horizontal"].mean() == pytest.approx(600, rel=0.02)


@pytest.mark.parametrize(
    ("text", "start", "told"),
    [
        (WEATHER, "2026-02-15", "the file runs from 2025-06-01 12:00 to 2025-06-01 15:00"),
        (WEATHER.replace("ghi", "lux"), None, "Head one 'g_horizontal"),
        (WEATHER.replace("14:00", "23:00"), None, ":3: AirTF_Avg has no reading for 10 h"),
        (WEATHER.replace("59,0", "590,0"), None, ":3: AirTF_Avg is 310 °C"),
    ],
)
def test_unusable_weather_is_refused(tmp_path, text, start, told):
    (path := tmp_path / "station.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=told):
        rehearse("solar-wall", tmp_path / "run", 60, weather=path, start=start)

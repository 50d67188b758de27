from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from thermorig.sim_hardware.models.catalog import build_model
from thermorig.sim_hardware.models.model import ModelError, Scene
from thermorig.sim_hardware.physics.epw_file import read_epw
from thermorig.sim_hardware.physics.epw_weather import EpwWeather
from thermorig.sim_hardware.physics.sun import Site

LYON = Path(__file__).resolve().parents[4] / "shared" / "samples" / "FRA_Lyon-Bron_TMYx.epw"


def epw_text(first_day=date(2001, 2, 27), days=3, changes=()):
    """A file whose temperature tells the row: the day of the month, plus the hour over 100."""
    rows = [
        ["LOCATION", "Orléans", "", "FRA", "test", "0", "47.9", "1.9", "1.0", "125.0"],
        ["COMMENTS 1", '"Made up; for tests"'],
        ["DATA PERIODS", "1", "1", "Data", "Sunday", "1/ 1", "12/31"],
    ]
    for day in (first_day + timedelta(n) for n in range(days)):
        for hour in range(1, 25):
            row = [day.year, day.month, day.day, hour, 60, "?9", day.day + hour / 100, 1.5, 80]
            row += [99000, 0, 0, 300, 10 * hour, 20 * hour, 5 * hour, 0, 0, 0, 0]
            rows.append([*row, 350 if hour % 2 else 10, 2.5, 5, 5])
    for line, column, value in changes:
        rows[line - 1][column] = value
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "site.epw"
        path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return path

    return save


def at(path, *stamps):
    times = [datetime.fromisoformat(stamp + "+01:00").timestamp() for stamp in stamps]
    return EpwWeather(read_epw(path)).at(np.array(times))


def test_a_row_ends_its_hour_on_the_files_clock(saved):
    weather = at(saved(epw_text()), "2026-02-27T12:00", "2026-02-27T11:30")
    assert weather.t_air == pytest.approx([27.12, 27.115])
    assert weather.global_horizontal == pytest.approx([125, 120])


def test_the_wind_turns_the_short_way_and_the_night_is_dark(saved):
    weather = at(saved(epw_text()), "2026-02-27T01:45")
    assert weather.wind_direction_deg == pytest.approx(5, abs=0.1)
    assert weather.global_horizontal == weather.beam_normal == 0


def test_29_february_repeats_the_28th_unless_the_file_has_it(saved):
    stamps = ("2028-02-29T12:00", "2028-03-01T12:00", "2027-03-01T00:30")
    assert at(saved(epw_text()), *stamps).t_air == pytest.approx([28.12, 1.12, 14.625])
    leap_file = saved(epw_text(date(2004, 2, 27), days=4))
    assert at(leap_file, *stamps).t_air == pytest.approx([29.12, 1.12, 14.625])


def test_the_year_wraps(saved):
    weather = at(saved(epw_text(date(2001, 1, 1), days=365)), "2031-01-01T00:30")
    assert weather.t_air == pytest.approx((31.24 + 1.01) / 2)


def test_missing_values_are_bridged(saved):
    markers = [(15, 6, 99.9), (15, 8, 999), (15, 12, 9999), (15, 13, 9999), (15, 21, "")]
    weather = at(saved(epw_text(changes=markers)), "2026-02-27T11:30")
    assert weather.t_air == pytest.approx(27.115)
    assert weather.global_horizontal == pytest.approx(120)
    assert (weather.humidity_percent, weather.wind_speed) == (80, 2.5)
    assert 0 < weather.t_sky < weather.t_air


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-be"),
    "cp1252 and crlf": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "french spreadsheet": lambda text: text.replace(",", ";").replace(".", ","),
    "comment on two lines": lambda text: text.replace("Made up;", "Made up\n"),
    "tabs": lambda text: text.replace(",", "\t"),
    "padded, with empty rows": lambda text: "sep=,\n" + text.replace("\n", ",,,\n,,,\n"),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_a_file_saved_again_reads_like_the_clean_one(saved, resave):
    clean = read_epw(saved(epw_text()))
    again = read_epw(saved(resave(epw_text())))
    assert again.site == clean.site == Site(47.9, 1.9, 125)
    np.testing.assert_equal(again.columns, clean.columns)
    np.testing.assert_equal(again.hours, clean.hours)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: not an EPW"),
        (bytes(range(256)), "not an EPW"),
        (b"PK\x03\x04", "zip archive"),
        (epw_text(days=0), "no hourly rows"),
        (epw_text()[:-40], "line 75: the line ends before"),
        (epw_text(changes=[(1, 6, 147.9)]), "line 1: the latitude .* outside -90 to 90"),
        (epw_text(changes=[(9, 6, "warm")]), "line 9: the dry-bulb temperature .* 'warm'"),
        (epw_text(changes=[(9, 6, "nan")]), "line 9: the dry-bulb temperature"),
        (epw_text(changes=[(9, 6, 283.15)]), "line 9: the dry-bulb temperature .* outside"),
        (epw_text(changes=[(9, 2, 30)]), "line 9: month 2 has no day 30"),
        (epw_text(changes=[(9, 3, 5)]), "line 9: 27 February, hour 5 follows 27 February, hour 5"),
        (epw_text(changes=[(n, 14, 9999) for n in range(9, 16)]), "line 9: .* missing for 7 h"),
        (epw_text(days=366), "line 8764: a second year"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 80 else "file",
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(saved, content, message):
    with pytest.raises(ModelError, match=f"site.epw.*{message}"):
        read_epw(saved(content))


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(ModelError, match=r"nowhere\.epw: can't read"):
        read_epw(tmp_path / "nowhere.epw")


def test_no_weather_is_made_up_beyond_a_short_file(saved):
    path = saved(epw_text())
    with pytest.raises(ModelError, match=r"no weather for 1 June.*from 27 February"):
        build_model("solar-wall", Scene(datetime(2026, 6, 1, tzinfo=UTC), weather_file=path), {})
    last_hour = datetime(2026, 3, 1, 22, tzinfo=UTC)
    model = build_model("solar-wall", Scene(last_hour, weather_file=path), {"step": 1})
    for _ in range(3600):
        model.tick()
    assert model.signals["t_outdoor"] == pytest.approx(1.24)
    with pytest.raises(ModelError, match="no weather for 2 March, hour 1"):
        model.tick()


@pytest.mark.skipif(not LYON.exists(), reason="the sample files are not beside the repository")
def test_a_real_file():
    file = read_epw(LYON)
    assert file.site == Site(45.7261, 4.9378, 198)
    noon = at(LYON, "2026-07-15T13:00", "2026-07-15T12:30")
    assert (noon.t_air[0], noon.global_horizontal[1]) == pytest.approx((19.5, 917))
    new_year = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
    year = EpwWeather(file).at(new_year + np.arange(900.0, 365 * 86400, 1800))
    assert year.t_air.mean() == pytest.approx(13.02, abs=0.01)
    assert year.global_horizontal.sum() / 2000 == pytest.approx(1320.954, rel=0.005)
    # The three radiations agree only if the sun is right: half an hour off gives over 10 W/m².
    rebuilt = year.beam_normal * np.maximum(year.sun.up, 0) + year.diffuse_horizontal
    assert np.abs(rebuilt - year.global_horizontal).mean() < 3

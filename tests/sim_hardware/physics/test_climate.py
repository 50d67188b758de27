from datetime import UTC, datetime

import numpy as np
import pytest

from thermorig.sim_hardware.physics.climate import Climate
from thermorig.sim_hardware.physics.sun import Site, locate_sun

SITE = Site(46.12, -0.93)


def times_from(year, month, day, days=1, period=300):
    start = datetime(year, month, day, tzinfo=UTC).timestamp()
    return start + np.arange(0.0, days * 86400, period)


def daily_vertical_mj(climate, times):
    return sum(climate.at(times).on_wall(180, 0.2)).reshape(-1, 288).mean(axis=1) * 0.0864


def test_the_sun_is_where_nrels_example_has_it():
    when = datetime(2003, 10, 17, 19, 30, 30, tzinfo=UTC).timestamp()
    sun = locate_sun(Site(39.742476, -105.1786, 1830.14), np.array([when]))
    assert 90 - sun.elevation_deg[0] == pytest.approx(50.11162, abs=0.01)
    assert np.degrees(np.arctan2(sun.east, sun.north))[0] % 360 == pytest.approx(194.340, abs=0.01)


def test_a_clear_17_february_is_the_bench_sheets_reference_day():
    climate, times = Climate(SITE, sky="clear"), times_from(2026, 2, 17)
    assert 22 < daily_vertical_mj(climate, times)[0] < 23
    t_air = climate.at(times).t_air
    assert (t_air.min(), t_air.max()) == pytest.approx((0, 10), abs=0.2)


@pytest.mark.parametrize("year", [1969, 2026, 2028])
def test_the_default_three_days_are_clear_cloudy_and_clear(year):
    first, second, third = daily_vertical_mj(Climate(SITE), times_from(year, 2, 15, days=3))
    assert min(first, third) > 21
    assert second < 10


def test_weather_depends_on_seed_and_time_alone():
    times = times_from(2026, 5, 3, days=4)
    whole, part = Climate(SITE, 7).at(times), Climate(SITE, 7).at(times[700:900:3])
    for name in ("beam_normal", "diffuse_horizontal", "t_air", "wind_speed"):
        np.testing.assert_allclose(getattr(part, name), getattr(whole, name)[700:900:3], 1e-12)
    assert not np.allclose(Climate(SITE, -8).at(times).t_air, whole.t_air)


@pytest.mark.parametrize("site", [SITE, Site(-33.9, 151.2), Site(78.2, 15.6), Site(-16, -68, 3600)])
def test_a_whole_year_is_plausible_and_has_no_jumps(site):
    weather = Climate(site, seed=3).at(times_from(2027, 7, 1, days=366, period=3600))
    assert -8 < weather.t_air.min() < weather.t_air.max() < 35
    assert np.abs(np.diff(weather.t_air)).max() < 3
    assert 0 <= weather.beam_normal.min() < weather.beam_normal.max() < 1250
    assert 0 <= weather.diffuse_horizontal.min() < weather.diffuse_horizontal.max() < 600
    assert not weather.global_horizontal[weather.sun.up <= 0].any()
    assert 30 < weather.humidity_percent.min() < weather.humidity_percent.max() <= 100
    july_is_warm = weather.t_air[: 31 * 24].mean() > weather.t_air.mean()
    assert july_is_warm == (site.latitude > 0)


def test_an_overcast_sky_has_no_beam():
    weather = Climate(SITE, sky="overcast").at(times_from(2026, 2, 15, days=5))
    assert weather.beam_normal.max() < 1e-6
    assert weather.diffuse_horizontal.max() > 50

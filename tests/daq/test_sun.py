"""The sun's place, as expressions see it, and the scatter of what it gives."""

import numpy as np
import pytest
from pvlib import spa
from rig_support import edited_bench, rehearse

from thermorig.daq import InputError
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.sun import sun_angles


def direction(elevation, azimuth):
    up, round_ = np.radians(elevation), np.radians(azimuth)
    return np.array([np.cos(up) * np.sin(round_), np.cos(up) * np.cos(round_), np.sin(up)])


def by_pvlib(times, latitude, longitude):
    found = spa.solar_position(times, latitude, longitude, 0, 1013.25, 12, 69, 0.5667)
    return found[3], found[4]


@pytest.mark.parametrize("site", [(45.64, 5.87), (-33.9, 151.2), (1.3, -78.5), (90, 0)])
def test_the_sun_is_where_pvlib_puts_it(site):
    times = np.random.default_rng(0).uniform(-20, 130, 2000) * 365.25 * 86400
    ours = sun_angles(times, *site)
    apart = np.linalg.norm(direction(*ours) - direction(*by_pvlib(times, *site)), axis=0)
    assert np.degrees(apart).max() < 0.02
    assert sun_angles(float(times[0]), *site) == pytest.approx((ours[0][0], ours[1][0]))


def with_sun(folder, site, derived):
    results = 'lit = { mean = "height", while = "sun_azimuth > 90" }\nscatter = { std = "height" }'
    return edited_bench(
        "pcm-store",
        folder,
        ("format = 1", f"format = 1\n{site}"),
        ("[derived]", f"[derived]\n{derived}"),
        ("[results]", f"[results]\n{results}"),
    )


def test_channels_and_results_see_the_sun(tmp_path):
    site = "site = { latitude = 45, longitude = 6 }"
    bench = with_sun(tmp_path / "bench", site, 'height = "sun_elevation"')
    run = rehearse(bench, tmp_path / "run", 7200, start="2026-06-06T09:00")
    times = np.array([stamp.timestamp() for stamp in run.data.index])
    elevation, azimuth = by_pvlib(times, 45, 6)
    assert run.data["height"].to_numpy() == pytest.approx(elevation, abs=0.02)
    results = run.results.query("by == 'run'").set_index("result")["value"]
    assert 0.2 < np.mean(azimuth > 90) < 0.95
    assert results["lit"] == pytest.approx(elevation[azimuth > 90].mean(), abs=0.1)
    assert results["scatter"] == pytest.approx(elevation.std(), rel=0.005)


def test_the_sun_needs_a_site_and_yields_to_the_users_names(tmp_path):
    with pytest.raises(InputError, match="unknown name 'sun_elevation'"):
        load_bench(with_sun(tmp_path / "nowhere", "", 'height = "sun_elevation"'))
    site, own = "site = { latitude = 45, longitude = 6 }", 'sun_elevation = "7"\nheight = "1"'
    run = rehearse(with_sun(tmp_path / "own", site, own), tmp_path / "run", 60)
    assert set(run.data["sun_elevation"]) == {7}

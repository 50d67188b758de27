import numpy as np
import pytest

from thermorig.daq.report.envelope import Envelope


def thinned(values, allowance, chunk=997):
    times = np.arange(float(len(values)))
    envelope = Envelope(allowance, len(values))
    for first in range(0, len(values), chunk):
        envelope.add(times[first : first + chunk], values[first : first + chunk])
    return envelope


def test_what_fits_is_kept_whole():
    values = np.random.default_rng(0).normal(size=3000)
    envelope = thinned(values, 3000)
    assert envelope.width_s == 0
    np.testing.assert_array_equal(envelope.values, values)


def test_a_flat_channel_costs_only_its_corners():
    envelope = thinned(np.repeat([1.0, np.nan, 2.0], 10_000), 100)
    assert envelope.times_s.tolist() == [0, 9999, 10_000, 19_999, 20_000, 29_999]


@pytest.mark.parametrize("lost", [0, 0.001, 0.05, 0.6])
def test_every_extreme_is_kept_and_no_line_crosses_a_gap(lost):
    random = np.random.default_rng(1)
    values = random.normal(size=50_000)
    values[random.random(len(values)) < lost] = np.nan
    values[20_000:23_000] = np.nan
    values[[19_999, 23_000, 40_000]] = 50, -50, 60
    envelope = thinned(values, 1000)

    kept = envelope.times_s.astype(int)
    assert len(kept) <= 1000
    assert {19_999, 23_000, 40_000} <= set(kept)
    np.testing.assert_array_equal(envelope.values, values[kept])
    intervals = np.arange(len(values)) // envelope.width_s
    for interval in np.unique(intervals[~np.isnan(values)]):
        for extreme in (np.nanmin, np.nanmax):
            assert extreme(values[intervals == interval]) in envelope.values
    holes = np.cumsum(np.isnan(values))[kept]
    is_drawn = ~np.isnan(envelope.values[1:] + envelope.values[:-1])
    assert not np.diff(holes)[is_drawn].any()


def test_a_flat_stretch_stays_flat_when_the_rest_is_thinned():
    values = np.append(np.zeros(30_000), np.random.default_rng(2).normal(9, 1, 20_000))
    values[10_000] = 5
    envelope = thinned(values, 500)
    drawn = np.interp([5000, 10_000, 20_000, 29_000], envelope.times_s, envelope.values)
    assert drawn.tolist() == [0, 5, 0, 0]

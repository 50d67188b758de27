"""What is read from the run folder, without a window."""

from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from synthetic_runs import synthetic_run

from thermorig.daq.events import Event
from thermorig.daq.runs import writer as writing
from thermorig.daq.runs.journal import read_journal
from thermorig.daq.runs.reader import Run
from thermorig.daq.scanning.readings import Scan
from thermorig.gui.trends.feed import Feed, Wish
from thermorig.gui.trends.time_ticks import time_ticks
from thermorig.gui.trends.trace import KEPT_POINTS, Trace

NEWS = Wish(("t", "valve"), wants_news=True)


@pytest.fixture
def live(tmp_path, monkeypatch):
    """A run being written, sealed every 50 scans."""
    monkeypatch.setattr(writing, "SEGMENT_SCANS", 50)
    info = synthetic_run(
        tmp_path / "model", {"t": [1], "valve": [0]}, described={"valve": {"digital": True}}
    ).info
    writer = writing.create_run(
        tmp_path / "run", info | {"status": "running", "simulated": True}, {}
    )
    writer.keep({})
    yield writer
    writer.close("completed")


def add(writer, numbers, value=float):
    for number in numbers:
        values = np.array([value(number), 0.0])
        writer.add_scan(Scan(60.0 * number, values, np.zeros(2, np.uint8), values))
        if number % 10 == 9:
            writer.commit()
    writer.commit()


def test_following_loses_and_doubles_nothing_across_seals(live):
    feed = Feed(live.folder)
    assert feed.fetch(NEWS).readout is None
    for first, last in pairwise([0, 1, 7, 7, 50, 51, 260, 300]):
        # Logged late: its time is before the scans that were read already.
        live.add_event(Event("note", "me", f"note {first} {last}", at_s=60.0 * first / 2))
        add(live, range(first, last))
        snapshot = feed.fetch(NEWS)
        assert snapshot.overview["t"].times_s[-1] == snapshot.last_s == 60 * (last - 1)
    assert snapshot.overview["t"].values.tolist() == list(range(300))
    assert len(snapshot.happenings.marks) == len({m.text for m in snapshot.happenings.marks}) == 7
    assert snapshot.readout.readings["t"] == (299, "good")


def test_a_refresh_opens_no_old_segment(live, monkeypatch):
    add(live, range(525))
    feed, opened, read_file = Feed(live.folder), [], Run._read_file
    feed.fetch(NEWS)
    monkeypatch.setattr(Run, "_read_file", lambda *a: opened.append(a[2]) or read_file(*a))
    for number in range(525, 545):
        unsealed = read_journal(live.folder).state["segment"]
        add(live, [number])
        assert feed.fetch(NEWS).last_s == number * 60
        assert unsealed > 0
        assert [name for name in opened if int(name[:6]) < unsealed] == []
        opened.clear()


def test_rows_missing_between_two_refreshes_are_a_gap(live):
    feed = Feed(live.folder)
    add(live, range(3))
    feed.fetch(NEWS)
    add(live, range(20, 22))
    np.testing.assert_equal(feed.fetch(NEWS).overview["t"].values, [0, 1, 2, np.nan, 20, 21])
    assert feed.fetch(Wish(("t",), cursor_s=600)).readout.readings is None


def test_a_pulse_between_two_scans_shows_even_if_logged_late(live):
    feed = Feed(live.folder)
    add(live, range(5))
    feed.fetch(NEWS)
    live.add_event(Event("output", "valve", "on", new=1, at_s=70))
    live.add_event(Event("output", "valve", "off", new=0, at_s=90))
    add(live, [5])
    snapshot = feed.fetch(NEWS)
    lane = snapshot.trace("valve", 0, 300).timed_by(snapshot.happenings.changes["valve"])
    place = int(np.flatnonzero(lane.values == 1).item())
    assert lane.times_s[place : place + 2].tolist() == [70, 90]
    assert snapshot.happenings.marks == ()


def test_a_change_inside_a_gap_does_not_fill_it():
    scans = Trace(np.array([0.0, 60, 600, 660]), np.array([0, np.nan, np.nan, 1]))
    lane = scans.timed_by(Trace(np.array([100.0]), np.array([1.0])))
    np.testing.assert_equal(lane.values, scans.values)


def test_a_long_run_is_held_in_bounded_memory_and_zooms_to_every_reading(tmp_path):
    values = np.random.default_rng(1).normal(20, 1, 30_000)
    values[12_345], values[12_346:12_350] = 99, np.nan
    synthetic_run(tmp_path / "run", {"t": values, "u": values}, simulated=True)
    feed, period = Feed(tmp_path / "run"), (60.0 * 12_300, 60.0 * 12_400)
    coarse = feed.fetch(Wish(("t", "u")))
    assert len(coarse.overview["t"].values) <= KEPT_POINTS
    assert np.nanmax(coarse.trace("t", *period).values) == 99
    fine = feed.fetch(Wish(("t",), period, cursor_s=60.0 * 12_310 + 20))
    expected = np.delete(values[12_300:12_401], [47, 48])  # a gap keeps only its ends
    np.testing.assert_equal(fine.trace("t", *period).values, expected)
    assert fine.readout.readings == {"t": (values[12_310], "good")}
    assert list(fine.overview) == list(fine.detail.traces) == ["t"]


def test_a_trace_fed_for_long_stays_bounded_and_fine():
    trace, random = Trace(), np.random.default_rng(2)
    for batch in range(1000):
        values = random.normal(0, 1, 200)
        values[0] = 100 + batch
        trace = trace.extended(np.arange(200.0) + 200 * batch, values)
        assert len(trace.values) <= 1.2 * KEPT_POINTS
    assert trace.width_s < 200_000 / 2000
    assert (trace.values >= 100).sum() == (trace.sketch.values >= 100).sum() == 1000
    assert len(trace.sketch.values) < len(trace.values)


@pytest.mark.parametrize(
    ("start", "hours", "most", "labels"),
    [
        ("2026-03-29T00:00+01:00", 3, 4, ["29 Mar", "01:00", "03:00", "04:00"]),
        ("2026-10-25T01:00+02:00", 3, 4, ["01:00", "02:00 CEST", "02:00 CET", "03:00"]),
        ("2026-10-24T00:00+02:00", 73, 4, ["24 Oct", "25 Oct", "26 Oct", "27 Oct"]),
    ],
)
def test_ticks_follow_the_clock_changes(start, hours, most, labels):
    first = datetime.fromisoformat(start).timestamp()
    ticks = time_ticks(first, first + hours * 3600, ZoneInfo("Europe/Paris"), most)
    assert [label for _, label in ticks] == labels
    assert (ticks[0][0], ticks[-1][0]) == (first, first + hours * 3600)

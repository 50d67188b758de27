"""Small versions of the benchmarks behind docs/reliability.md."""

import pandas as pd
from rig_support import served

from perf.kills import kill_and_resume
from perf.soak import soak
from thermorig.daq import open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.lab.simulation import SimOptions


def test_kills_on_the_wall_clock_lose_nothing(tmp_path):
    with served("pcm-store") as addresses:
        tally = kill_and_resume(tmp_path / "run", 4, addresses)
    assert (tally["lost"], tally["doubled"], tally["unmarked gaps"]) == (0, 0, 0)
    assert tally["shown"] >= 4


def test_a_rehearsal_that_is_killed_again_and_again_is_the_one_that_was_not(tmp_path):
    tally = kill_and_resume(tmp_path / "run", 5, None)
    assert (tally["lost"], tally["doubled"], tally["unmarked gaps"]) == (0, 0, 0)
    killed = open_run(tmp_path / "run").data
    request = Request(tmp_path / "whole", sim=SimOptions(), campaign="six-day")
    session = Session(load_bench("pcm-store"), request)
    session.experiment.advance(20 * (len(killed) - 1))
    pd.testing.assert_frame_equal(killed, open_run(tmp_path / "whole").data)
    session.close()


def test_under_random_faults_no_reading_is_wrong_and_nothing_leaks(tmp_path):
    tally, uses = soak(tmp_path, 12 * 3600, 120)
    assert (tally["wrong"], tally["broken interlocks"], tally["repeated events"]) == (0, 0, 0)
    assert min(tally["good"], tally["missing"], tally["interlocked seconds"]) > 1000
    (_, threads, files), (_, threads_after, files_after) = uses[0], uses[-1]
    assert threads_after <= threads + 1
    assert files_after <= files + 4  # the two instruments may have been offline at first

"""Simulated runs stored in format 1, which every later version must open. Never remake them.

`shown.csv` is what a viewer saw as the finished one ran. The other died at its 27th scan.
"""

import shutil

import numpy as np
import pandas as pd
import pytest
from rig_support import ROOT, thermorig

from thermorig.daq import open_run

STORED = ROOT / "tests" / "fixtures" / "format-1"
SHOWN = pd.read_csv(STORED / "shown.csv")


def assert_holds(run, scans):
    shown = SHOWN.iloc[:scans]
    since_start = run.data.index - pd.Timestamp("2026-02-14 23:00Z")
    assert since_start.total_seconds().tolist() == shown["seconds"].tolist()
    assert run.data["step"].tolist() == shown["step"].tolist()
    np.testing.assert_array_equal(run.data[shown.columns[2:]], shown.iloc[:, 2:])


@pytest.mark.parametrize(("name", "scans"), [("finished", 42), ("crashed", 27)])
def test_it_opens_whole(tmp_path, name, scans):
    run = open_run(shutil.copytree(STORED / name, tmp_path / name))
    assert_holds(run, scans)
    assert run.quality["t_room"].tolist()[2:6] == ["good", "open", "open", "good"]
    np.testing.assert_allclose(0.12 + 0.998 * run.raw["t_sample"], run.data["t_sample"])
    assert run.events.query("kind == 'alarm'")["new"].tolist() == [1, 0]
    assert run.units["t_sample"] == "°C"
    steps = run.results.query("by == 'step' and result == 'rise_mean'")
    assert steps["period"].tolist()[:2] == ["ramp", "hold"]
    assert run.damaged == []


def test_the_crashed_one_resumes_to_the_same_end_and_is_reported(tmp_path):
    folder = shutil.copytree(STORED / "crashed", tmp_path / "run")
    assert thermorig("resume", folder).returncode == 0
    assert_holds(open_run(folder), 42)
    assert thermorig("report", folder).returncode == 0

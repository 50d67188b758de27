"""The thesis's figures, from the logged channels of whole runs."""

import pytest
from rig_support import rehearsal

from thermorig.daq import open_run


@pytest.fixture(scope="module")
def sunny_week(tmp_path_factory):
    out = tmp_path_factory.mktemp("sunny")
    settings = {"sim.sky": "clear", "convector_enabled": False, "scan_period": "5 min"}
    with rehearsal("solar-wall", out, settings, start="2026-02-12") as session:
        session.experiment.advance(6 * 86400)
        truth = dict(session.simulation.model.signals)
    days = open_run(out).results.query("by == 'day'")
    return days.pivot(index="period", columns="result", values="value"), truth


def test_the_sixth_clear_day(sunny_week):
    day = sunny_week[0].loc["2026-02-17"]
    assert 22 <= day["incident"] * 3.6 / 1.08 <= 23
    assert 1.9 <= day["received"] <= 2.7
    assert 1.2 <= day["to_air"] <= 1.9
    assert day["t_room_mean"] > 9


def test_the_shutter_makes_one_cycle_a_day_and_never_closes_for_safety(sunny_week):
    assert sunny_week[0]["shutter_cycles"].tolist() == [1] * 6
    assert sunny_week[0]["t_wall_max"].max() < 90


def test_the_logged_balance_is_the_models(sunny_week):
    days, truth = sunny_week
    assert days["incident"].sum() == pytest.approx(truth["true_incident"] / 3.6e6, rel=0.005)
    assert days["to_air"].sum() == pytest.approx(truth["true_to_air"] / 3.6e6, rel=0.01)

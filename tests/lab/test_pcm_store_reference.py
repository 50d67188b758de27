"""The bundled campaigns, and the uncertainty against the model's truth."""

import pytest
from rig_support import edited_bench

from perf.coverage import shares_held
from thermorig.lab import open_bench


@pytest.mark.parametrize(
    "campaign", ["six-day", "charge", "discharge", "simultaneous", "loss-coefficient"]
)
def test_a_bundled_campaign_passes_its_checks(tmp_path, campaign):
    # Coarser than the rig, to be quick. The benchmark runs six-day as it is.
    bench = edited_bench("pcm-store", tmp_path / "bench", ('= "20 s"', '= "2 min"'))
    with open_bench(bench, sim=True, out=tmp_path / "run") as rig:
        outcome = rig.run_campaign(campaign)
    assert outcome.failures == ()
    assert rig.run.events.query("kind == 'check'")["new"].tolist()[0] == 1


def test_the_interval_holds_the_true_energy_most_of_the_time(tmp_path):
    # Of 40 rigs, fewer than 34 come up 0.3 % of the time at a true 95 %. The benchmark has 400.
    shares = shares_held(tmp_path, 40)
    # e_env is not held to it: see docs/performance.md.
    assert 34 / 40 <= min(shares["e_air"], shares["e_wall"]) < 1

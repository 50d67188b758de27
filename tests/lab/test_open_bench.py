import re

import pytest
from drivers_support.mixed_bench import MIXED, write_bench
from rig_support import ROOT, scans_in, served, wait_for

from thermorig.daq import InputError
from thermorig.lab import open_bench


def test_the_example_in_the_docs(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert "e_air" in capsys.readouterr().out
    assert scans_in("runs/notebook") > 100


def test_simulated_time_passes_only_while_waiting(tmp_path):
    with open_bench("pcm-store", sim=True, out=tmp_path) as rig:
        rig.set(film_setpoint=100)
        rig.wait("2 min")
        assert rig.read("film_power") == pytest.approx(32.4, abs=0.1)
        assert rig.truth()["film_power"] == pytest.approx(32.4, abs=0.02)
        rig.note("lid on")
        with pytest.raises(TimeoutError, match="within 1 min"):
            rig.wait(until="t_inlet > 50", timeout=60)
        with pytest.raises(InputError, match="above its range"):
            rig.set(film_setpoint=900)
        with pytest.raises(InputError, match="Did you mean 't_inlet'"):
            rig.wait(until="t_inlt > 50")
    assert (len(rig.run.data), rig.run.info["status"]) == (10, "completed")
    assert rig.run.events.query("kind == 'note'")["message"].item() == "lid on"
    with pytest.raises(InputError, match="closed"):
        rig.set(film_setpoint=0)


def test_an_exception_in_a_question_still_runs_finally(tmp_path):
    campaign = tmp_path / "c.toml"
    campaign.write_text(
        '[[step]]\nset = { film_setpoint = 9 }\nask = "Go?"\n'
        "[finally]\nset = { film_setpoint = 0 }",
        encoding="utf-8",
    )
    with (
        open_bench("pcm-store", sim=True, out=tmp_path / "run") as rig,
        pytest.raises(ZeroDivisionError),
    ):
        rig.run_campaign(campaign, ask=lambda _: 1 / 0)
    assert (rig.run.info["status"], rig.run.data["film_setpoint"].iloc[-1]) == ("aborted", 0)


def test_real_hardware_is_scanned_between_calls(tmp_path):
    with (
        served("pcm-store") as addresses,
        open_bench(
            "pcm-store", out=tmp_path, addresses=addresses, settings={"scan_period": 0.5}
        ) as rig,
    ):
        wait_for(lambda: scans_in(tmp_path) >= 2)
        rig.set(flow_setpoint=10)
        rig.wait(until="fan > 40", timeout="1 min")
        with pytest.raises(InputError, match="simulated"):
            rig.truth()
    assert not rig.run.info["simulated"]


def test_a_campaign_starts_from_the_settings_that_the_bench_was_opened_with(tmp_path):
    limit = "limit = { default = 100, min = 0, max = 300, unit = 'W/m²' }\nheating = {"
    bench = write_bench(tmp_path, MIXED, ("max = 300", 'max = "limit"'), ("heating = {", limit))
    campaign = tmp_path / "c.toml"
    campaign.write_text('[[step]]\nset = { heating = 200 }\nfor = "20 s"', encoding="utf-8")
    with open_bench(bench, sim=True, out=tmp_path / "run", settings={"limit": 250}) as rig:
        assert rig.run_campaign(campaign).passed

import os
import signal
import subprocess

import pytest
from rig_support import last_json, scans_in, started, thermorig, wait_for

from thermorig.daq import open_run

HEAT = """
[[step]]
name = "heat"
set = { film_setpoint = 300 }
%s
[finally]
set = { film_setpoint = 0 }
"""


@pytest.fixture
def command(tmp_path):
    def command(waits):
        (tmp_path / "heat.toml").write_text(HEAT % waits, encoding="utf-8")
        return [
            "run",
            "pcm-store",
            tmp_path / "heat.toml",
            "--sim",
            "--out",
            tmp_path / "run",
            "--json",
        ]

    return command


def test_a_failed_check_exits_1_and_shows_in_the_junit_file(command, tmp_path):
    done = thermorig(
        *command('for = "10 min"\ncheck = "e_wall > 5"'), "--junit", tmp_path / "ci/out.xml"
    )
    told = last_json(done.stdout)
    assert (done.returncode, told["status"], told["checks"][0]["passed"]) == (1, "failed", False)
    assert told["results"]["by_step"]["heat"]["e_wall"]["value"] == pytest.approx(0.0554, rel=0.02)
    assert 'failures="1"' in (tmp_path / "ci/out.xml").read_text(encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_runs_finally(command, tmp_path, stop):
    with started(*command('for = "300 d"')) as process:
        wait_for(lambda: scans_in(tmp_path / "run") > 5)
        process.send_signal(stop)
        told = last_json(process.communicate()[0])
    last = open_run(tmp_path / "run").data.iloc[-1]
    assert (process.returncode, told["status"]) == (1, "aborted")
    assert (last["step"], last["film_power"]) == ("finally", pytest.approx(0, abs=0.1))


@pytest.mark.parametrize(("typed", "status"), [("\n", 0), ("no\n", 1)])
def test_the_operator_answers_at_the_terminal(command, typed, status):
    with started(*command('ask = "Lid on?"'), "--speed", 200, stdin=subprocess.PIPE) as process:
        errors = process.communicate(typed)[1]
    assert (process.returncode, "Question: Lid on?" in errors) == (status, True)


def test_the_balance_does_not_cut_a_value_in_a_steps_name(command):
    done = thermorig(*command('for = "2 min"\nmatrix = { inlet_setpoint = [12.5, 17.5, 22.5] }'))
    table = done.stdout.partition("Balance by step")[2].partition("± is")[0]
    assert [t for t in (12.5, 17.5, 22.5) if f"(inlet_setpoint={t})" not in table] == []


def test_check_prints_the_plan():
    done = thermorig("check", "pcm-store", "six-day", "--json")
    assert "day 6: 1 d" in done.stdout
    assert last_json(done.stdout)["duration"] == {"min": 518400, "max": 518400}
    assert "Did you mean 'six-day'" in thermorig("check", "pcm-store", "sixday").stderr

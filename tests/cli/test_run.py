"""The commands, as a user types them."""

import os
import shutil
import signal
import socket
import subprocess

import pandas as pd
import pytest
from rig_support import (
    SAMPLES,
    address_flags,
    edited_bench,
    last_json,
    scans_in,
    served,
    started,
    thermorig,
    wait_for,
)

from thermorig.daq import open_run

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def test_a_day_ends_with_its_balance_and_is_never_overwritten(tmp_path):
    command = ("run", "solar-wall", "--sim", "--for", "1d", "--out", tmp_path, "--json")
    done = thermorig(*command)
    told = last_json(done.stdout)
    assert (done.returncode, told["status"], told["scans"]) == (0, "completed", 1441)
    assert "Daily balance (simulated)" in done.stdout
    day, data = told["results"]["by_day"]["2026-02-15"], pd.read_parquet(tmp_path / "data")
    flux = data.filter(regex="^flux_").mean(axis=1)
    assert day["received"]["value"] == pytest.approx(
        1.08 * flux.clip(lower=0).sum() / 60e3, rel=1e-3
    )
    assert day["convector_energy"]["value"] == pytest.approx(
        data["convector"].mean() * 12, rel=0.05
    )
    assert day["shutter_cycles"]["value"] == 1

    before = (tmp_path / "run.json").read_bytes()
    again = thermorig(*command)
    assert (again.returncode, (tmp_path / "run.json").read_bytes()) == (2, before)
    assert "never overwritten" in again.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sim", "--set", "setpont=20"], "Did you mean 'setpoint'?"),
        (["--sim", "--set", "setpoint=nan"], "not a number"),
        (["--sim", "--set", "safety_limit=40"], "Set both together"),
        (["--sim", "--set", "sim.flwo=3"], "flow"),
        (["--sim", "--for", "3 fortnights"], "not a duration"),
        (["--sim", "--start", "15/02/2026"], "Write it like"),
        (["--sim", "--weather", "absent.epw"], "absent.epw"),
        (["--seed", "3"], "Add --sim"),
        (["--address", "pcl=tcp://127.0.0.1:1"], "Did you mean 'plc'?"),
    ],
)
def test_bad_input_exits_2_and_leaves_no_folder(tmp_path, arguments, message):
    done = thermorig("run", "solar-wall", "--out", tmp_path / "run", *arguments)
    assert (done.returncode, (tmp_path / "run").exists()) == (2, False)
    assert message in done.stderr


def test_unreachable_hardware_exits_3_and_names_every_instrument(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        nobody = {"plc": f"tcp://127.0.0.1:{port}", "logger": f"TCPIP::127.0.0.1::{port}::SOCKET"}
        done = thermorig("run", "solar-wall", "--out", tmp_path / "run", *address_flags(nobody))
    assert (done.returncode, (tmp_path / "run").exists()) == (3, False)
    assert "plc: " in done.stderr
    assert "logger: " in done.stderr


def test_without_sim_it_drives_whatever_is_at_the_addresses_on_the_wall_clock(tmp_path):
    with served("solar-wall", "--set", "sim.initial_temperature=12") as addresses:
        flags = ["--set", "scan_period=1s", "--set", "setpoint=22", *address_flags(addresses)]
        done = thermorig("run", "solar-wall", "--for", "3s", "--out", tmp_path, *flags)
    run = open_run(tmp_path)
    assert (done.returncode, run.info["simulated"], len(run.data)) == (0, False, 4)
    assert abs(run.data.index[0] - pd.Timestamp.now("UTC")) < pd.Timedelta("10 min")
    assert run.data["t_room"].mean() == pytest.approx(12, abs=0.3)
    assert run.data["setpoint"].dropna().unique().tolist() == [22]


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_a_complete_run(tmp_path, stop):
    with started(
        "run", "solar-wall", "--sim", "--for", "300d", "--out", tmp_path, "--json"
    ) as process:
        wait_for(lambda: scans_in(tmp_path) > 20)
        process.send_signal(stop)
        output, errors = process.communicate()
    told = last_json(output)
    assert (process.returncode, told["status"], "Traceback" in errors) == (0, "stopped", False)
    assert len(pd.read_parquet(tmp_path / "data")) == told["scans"] > 20


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs Debian's mbpoll")
def test_mbpoll_reads_the_simulated_plc():
    listing = thermorig("check", "solar-wall", "--map").stdout
    setpoint = next(line.split()[1] for line in listing.splitlines() if line.endswith(" setpoint"))

    def poll(*arguments):
        command = ["mbpoll", "-1", "-0", "-p", port, *arguments, "127.0.0.1"]
        lines = subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stdout.splitlines()
        return [float(line.split()[1]) for line in lines if line.startswith("[")]

    with served("solar-wall", "--start", "2026-02-15T12:00", "--speed", "0.01") as addresses:
        port = addresses["plc"].rpartition(":")[2]
        assert poll("-t", "3", "-r", "1") == [pytest.approx(150, abs=2)]  # the room, in 0.1 °C
        assert poll("-t", "3", "-r", "4") == [
            pytest.approx(3 / 10 * 4095, abs=3)
        ]  # 3 V of daylight
        assert poll("-t", "0", "-r", "0", "-c", "5") == [0, 0, 1, 0, 0]  # the safe state
        assert poll("-t", "4:float", "-B", "-r", setpoint) == [19]


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs the sample weather file")
def test_a_weather_file_drives_the_wall(tmp_path):
    weather = ["--weather", SAMPLES / "FRA_Lyon-Bron_TMYx.epw", "--start", "2026-07-15T12:30+01:00"]
    thermorig("run", "solar-wall", "--sim", "--for", "30min", "--out", tmp_path, *weather)
    data = open_run(tmp_path).data
    assert data["g_horizontal"].iloc[0] == pytest.approx(917, rel=0.03)  # the hour's mean
    assert data["t_outdoor"].iloc[-1] == pytest.approx(19.5, abs=0.1)  # at the hour's end


def test_benches_init_and_check(tmp_path):
    assert "solar-wall" in [
        b["name"] for b in last_json(thermorig("benches", "--json").stdout)["benches"]
    ]
    assert thermorig("init", "solar-wall", tmp_path / "mine").returncode == 0
    assert thermorig("check", "mine", cwd=tmp_path).returncode == 0
    assert thermorig("init", "solar-wall", tmp_path / "mine").returncode == 2
    slips = [("scan_period", "scan_perod"), ("terminal = 310", "terminal = 311")]
    done = thermorig("check", edited_bench("solar-wall", tmp_path / "bad", *slips))
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 2)


def test_the_help_says_that_weather_may_be_a_table():
    assert "EPW file or a table" in " ".join(thermorig("run", "--help").stdout.split())

"""The host dies or is stopped, and the run carries on."""

import os
import shutil
import signal

import pandas as pd
import pytest
from drivers_support.mixed_bench import MIXED, write_bench
from pymodbus.client import ModbusTcpClient
from rig_support import (
    address_flags,
    edited_bench,
    last_json,
    rehearsal,
    rehearse,
    scans_in,
    served,
    started,
    thermorig,
    wait_for,
)

from thermorig.control.register_map import RegisterMap
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.report.page import write_report
from thermorig.drivers.scpi.keysight import KeysightLogger
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.lab.resuming import Changes, ResumedSession

CAMPAIGN = """
[[step]]
name = "heat"
set = { film_setpoint = 300 }
for = "LENGTH"
[[step]]
name = "rest"
set = { film_setpoint = 0 }
for = "1 s"
[finally]
set = { film_setpoint = 0 }
"""


def campaign(tmp_path, length):
    (tmp_path / "c.toml").write_text(CAMPAIGN.replace("LENGTH", length), encoding="utf-8")
    return tmp_path / "c.toml"


def test_a_killed_host_drops_the_film_and_resumes_in_its_step(tmp_path):
    out = tmp_path / "run"
    bench = load_bench("pcm-store")
    with served("pcm-store") as addresses:
        flags = ["--set=scan_period=0.25s", "--set=inlet_setpoint=12", "--set=fan=40", "--no-serve"]
        flags += address_flags(addresses)
        with started("run", "pcm-store", campaign(tmp_path, "12 s"), "--out", out, *flags) as host:
            wait_for(lambda: scans_in(out) and open_run(out).data["film_power"].max() > 90)
            with pytest.raises(InputError, match="another thermorig is writing this run"):
                ResumedSession(out, Changes())
            rival = thermorig("run", "pcm-store", "--out", tmp_path / "rival", *flags)
            host.kill()
        assert (rival.returncode, "is driving" in rival.stderr) == (2, True)

        place = bench.channels["film_power"].wire.place
        assert isinstance(place, Measurement)
        meter = KeysightLogger(addresses["logger"], ["34901A"] * 3, [place], lambda: 30)
        meter.open()
        wait_for(lambda: meter.read()[0] < 0.1)  # volts: the watchdog has turned the film off
        meter.close()
        before = open_run(out).data
        done = thermorig("resume", out, "--json")
    run = open_run(out)
    assert (done.returncode, last_json(done.stdout)["scans"]) == (0, len(run.data))
    pd.testing.assert_frame_equal(run.data.iloc[: len(before)], before)
    after = run.quality.iloc[len(before) :]
    assert after["t_inlet"].iloc[0] == "missed"
    assert (run.data.index.diff()[1:] == pd.Timedelta("250 ms")).all()
    assert run.events["message"].str.contains("The host was away").sum() == 1
    last = run.data.query("step == 'heat'").dropna(subset="film").iloc[-1]
    assert (last["film"], last["inlet_setpoint"], last["fan_manual"]) == (300, 12, 0)
    away = run.events.query("message == 'Run resumed'")["time"].iloc[0] - before.index[-1]
    heated = run.data.query("step == 'heat'").index
    # Its timer goes back to the checkpoint, up to 1 s old, and each end is good to a scan.
    assert 11.5 <= (heated[-1] - heated[0] - away).total_seconds() <= 13.5


def test_without_the_host_the_plc_carries_on_and_an_override_lapses(tmp_path):
    base = RegisterMap(load_bench("solar-wall")).base
    with served("solar-wall", "--speed=2", "--set=sim.initial_temperature=10") as addresses:
        flags = ["--set=scan_period=0.25s", "--set=convector=off", "--no-serve"]
        port = int(addresses["plc"].rpartition(":")[2])
        with ModbusTcpClient("127.0.0.1", port=port) as plc:
            with started("run", "solar-wall", "--out", tmp_path, *flags, *address_flags(addresses)):
                wait_for(lambda: scans_in(tmp_path) > 3)
                wait_for(lambda: not plc.read_coils(4).bits[0])
            wait_for(lambda: plc.read_coils(4).bits[0])  # the cold room gets its convector
            assert plc.read_input_registers(base + 3).registers == [0]  # the host is not alive


@pytest.mark.skipif(os.name != "posix", reason="sends SIGTERM")
def test_a_campaign_stopped_by_a_reboot_carries_on_where_it_was(tmp_path):
    out = tmp_path / "run"
    flags = ("--sim", "--speed", "200", "--no-serve", "--out", out)
    with started("run", "pcm-store", campaign(tmp_path, "2 h"), *flags) as host:
        wait_for(lambda: scans_in(out) > 3)
        host.send_signal(signal.SIGTERM)
        assert host.wait() == 1
    done = thermorig("resume", out, "--speed", "max", "--json")
    told, run = last_json(done.stdout), open_run(out)
    assert (done.returncode, told["status"], "reason" in run.info) == (0, "completed", False)
    assert (run.data["film"] == 300).sum() == 361
    e_wall = told["results"]["by_step"]["heat"]["e_wall"]["value"]
    assert e_wall == pytest.approx(300 * 0.324 * 0.95 * 7200 / 1e6, rel=0.01)
    assert 'failures="0" errors="0"' in (out / "junit.xml").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="its campaign has ended"):
        ResumedSession(out, Changes())


def test_a_junit_file_needs_a_campaign(tmp_path):
    with rehearsal("pcm-store", tmp_path / "run") as session:
        session.experiment.advance(20)
    done = thermorig("resume", tmp_path / "run", "--for", "1 min", "--junit", tmp_path / "j.xml")
    assert (done.returncode, "--junit reports on a campaign" in done.stderr) == (2, True)


def test_an_operators_changes_alarms_and_timers_survive_a_crash(tmp_path):
    with rehearsal("solar-wall", tmp_path / "run", {"preheat_min": 20}) as session:
        session.experiment.advance(600)
        session.simulation.inject("t_globe", "open", None, None)
        session.experiment.set({"setpoint": 23, "shutter": "open"}, "Ana")
        session.experiment.advance(1200)
        session.alarms.acknowledge("", "Ana")
        session.experiment.commit()
        session.experiment.advance(1500)
        shutil.copytree(tmp_path / "run", tmp_path / "crashed")
        session.experiment.advance(9000)
    resumed = ResumedSession(tmp_path / "crashed", Changes(further_s=7500))
    assert [alarm.state for alarm in resumed.desk.status_now().alarms] == ["acknowledged"]
    resumed.run()
    whole, again = open_run(tmp_path / "run"), open_run(tmp_path / "crashed")
    pd.testing.assert_frame_equal(again.data, whole.data)
    events = again.events.query("message != 'Run resumed'").reset_index(drop=True)
    pd.testing.assert_frame_equal(events, whole.events)


def test_a_value_set_at_an_instrument_does_not_bar_resuming(tmp_path):
    out = tmp_path / "run"
    with rehearsal(write_bench(tmp_path, MIXED), out) as session:
        session.experiment.advance(10)
        bath = session.experiment.scanner.stations["bath"].link.instrument
        bath.write(session.bench.parameters["setpoint"].wire.place, 81)  # its range ends at 80
        session.experiment.advance(20)
    ResumedSession(out, Changes(further_s=20)).run()
    assert open_run(out).data["setpoint"].tolist() == [25, 25, 81, 81, 81]


def test_a_resumed_run_is_not_copied_into_itself(tmp_path):
    rehearse("pcm-store", out := tmp_path / "run", 20)
    with pytest.raises(InputError, match="--copy-to"):
        ResumedSession(out, Changes(further_s=20, copy_to=out)).run()


def test_an_edited_bench_must_allow_the_runs_values(tmp_path):
    out = tmp_path / "run"
    rehearse(write_bench(tmp_path, MIXED), out, 20, {"heating": 200})
    narrowed = write_bench(tmp_path, MIXED, ("max = 300", "max = 100"))
    with pytest.raises(InputError, match="heating: the run's value is refused"):
        ResumedSession(out, Changes(narrowed, further_s=20))


def test_a_sensor_is_added_and_another_replaced_in_the_middle_of_a_run(tmp_path):
    out = tmp_path / "run"
    first = rehearse("pcm-store", out, 600, {"film_setpoint": 300}, start="2026-02-15T23:50").data
    added = '[[channel]]\nname = "t_spare"\ninstrument = "logger"\nterminal = 309\n'
    added += 'sensor = "thermocouple"\ntype = "K"\nsim_signal = "t_inlet"\n\n[parameters]'
    edits = [("[parameters]", added), ("flux_{1..3}", "flux_{1..2}"), ("305..307", "305..306")]
    edits += [('"12 µV', '"24 µV'), ("[results]", '[results]\nspare = { mean = "t_spare" }')]
    bench = edited_bench("pcm-store", tmp_path / "edited", *edits)
    with pytest.raises(InputError, match="add --for"):
        ResumedSession(out, Changes(bench))
    ResumedSession(out, Changes(bench, further_s=200)).run()
    ResumedSession(out, Changes(further_s=200)).run()

    run = open_run(out)
    pd.testing.assert_frame_equal(run.data[first.columns].iloc[:31], first)
    assert run.quality["t_spare"].tolist() == ["absent"] * 31 + ["good"] * 20
    assert run.quality["flux_3"].tolist() == ["good"] * 31 + ["absent"] * 20
    assert run.data["flux_1"].iloc[-1] == pytest.approx(first["flux_1"].iloc[-1], rel=0.05)
    assert run.raw["flux_1"].iloc[-1] == pytest.approx(2 * run.raw["flux_1"].iloc[30], rel=0.05)
    pd.testing.assert_frame_equal(pd.read_parquet(out / "data").set_index("time"), run.data)
    (revision,) = run.info["revisions"]
    assert "t_spare" in (out / revision["folder"] / "bench.toml").read_text(encoding="utf-8")
    assert "t_spare" not in (out / "bench.toml").read_text(encoding="utf-8")
    spare = run.results.query("by == 'day' and result == 'spare'")["value"]
    assert spare.fillna(0).tolist() == pytest.approx([0, 20], abs=0.2)
    assert "revision 1" in write_report(run, out / "report.html").read_text(encoding="utf-8")

    renamed = edited_bench("pcm-store", tmp_path / "other", ('unit = "MJ"\n\n', 'unit = "GJ"\n\n'))
    renamed.write_text(renamed.read_text("utf-8").replace("/ 1e6", "/ 1e9"), "utf-8")
    with pytest.raises(InputError, match="'enthalpy' would change its unit"):
        ResumedSession(out, Changes(renamed, further_s=20))
    assert open_run(out).info["status"] == "completed"

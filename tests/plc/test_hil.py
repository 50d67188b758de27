"""`thermorig hil` against the exported text, interpreted in another process behind Modbus."""

import math
import re
import signal
import socket
import sys
from contextlib import closing

import pytest
from plc.plc_support import soft_plc
from plc.soft_plc.parsing import edited
from rig_support import last_json, rehearse, started, thermorig, wait_for

from thermorig.control.register_map import RegisterMap
from thermorig.control.structured_text.export import program_files
from thermorig.daq import InputError
from thermorig.daq.bench.library import copy_bench
from thermorig.daq.errors import UnreachableError
from thermorig.daq.locks import lock_instruments
from thermorig.drivers.errors import RefusedError
from thermorig.drivers.modbus.device import ModbusDevice
from thermorig.drivers.modbus.requests import ReadPlan
from thermorig.lab.hil.comparison import Comparison, Sample
from thermorig.lab.hil.planning import HilRequest, make_plan
from thermorig.lab.hil.reference import Reference
from thermorig.lab.hil.trial import Trial
from thermorig.lab.simulation import SimOptions


def arguments(address, *more):
    return ("hil", "solar-wall", *more, f"--address=plc={address}", "--speed=max", "--json")


def hil(address, *more):
    done = thermorig(*arguments(address, *more), "--yes")
    return done, last_json(done.stdout)


def registers(bench, address, *names, **written):
    points = dict(RegisterMap(bench).listing(bench))
    with closing(ModbusDevice(address, [], lambda: 30.0)) as device:
        device.open()
        device.write({points[name]: value for name, value in written.items()})
        return device.fetch(ReadPlan([points[name] for name in names]))


def plan_for(bench, scenario=None, run=None, start=None, duration_s=math.inf):
    sim = SimOptions(math.inf, start)
    return make_plan(bench, HilRequest(scenario and str(scenario), run, {}, sim, duration_s, 3))


def verdict_of(bench, address, plan):
    with closing(Trial(bench, address, plan, lambda _: None)) as trial:
        return trial.run()


@pytest.fixture
def plc(tmp_path, wall_units):
    with soft_plc(tmp_path, wall_units) as address:
        yield address


def test_a_correct_program_passes_and_is_left_as_found(wall, plc):
    registers(wall, plc, setpoint=23)
    done, verdict = hil(plc, "acceptance")
    assert (done.returncode, verdict["status"]) == (0, "passed"), done.stdout
    assert (verdict["compared"], verdict["unexercised"], verdict["longest_shift"]) == (340, [], 1)
    assert "OUTPUTS WILL MOVE" in done.stderr
    left = (
        "map.forcing",
        "plc_t_wall.forced",
        "setpoint",
        "recharge_time",
        "map.heartbeat_timeout",
    )
    assert registers(wall, plc, *left) == [0, 0, 23, 7200, 180]


def test_a_debounce_of_5_s_is_caught(tmp_path, wall_units):
    with soft_plc(tmp_path, edited(wall_units, "SECONDS(debounce)", "T#5s")) as address:
        done, verdict = hil(address, "acceptance")
    assert (done.returncode, verdict["status"]) == (1, "failed")
    found = [
        (d["at"], d["for"], d["plc"]) for d in verdict["disagreements"] if d["name"] == "shutter"
    ]
    assert found[:3] == [(10, 7, "open"), (25, 5, "open"), (60, 5, "closed")]


def test_a_missing_safety_rule_is_caught(tmp_path, wall, wall_units):
    program = program_files(wall)["program.st"]
    decision = re.search(r"(?s)IF NOT overheated_ok .*?END_IF;", program)[0]
    without = re.sub(r"(?s)ELSIF overheated THEN.*?(?=ELSIF)", "", decision)
    with soft_plc(tmp_path, edited(wall_units, decision, without)) as address:
        done, verdict = hil(address, "acceptance")
    assert (done.returncode, verdict["status"]) == (1, "failed")
    first = next(each for each in verdict["disagreements"] if each["name"] == "shutter")
    assert (first["at"], first["plc"], first["expected"]) == (65, "open", "closed")
    assert "at 65 s (the wall overheats" in done.stdout


def test_its_outputs_drive_the_physics(wall, plc):
    plan = plan_for(wall, start="2026-02-15T12:00", duration_s=80)
    verdict = verdict_of(wall, plc, plan)
    assert verdict.status == "passed", verdict.lines()
    assert plan.stimulus.inputs()["bypass_is_closed"] == 1
    assert ("shutter", "summer") in verdict.unexercised
    assert ("shutter", "daylight") not in verdict.unexercised


def test_a_recorded_run_supplies_inputs_and_parameters(tmp_path, wall, plc):
    run = rehearse("solar-wall", tmp_path / "run", 180, {"summer": True}, start="2026-02-15T12:00")
    plan = plan_for(wall, run=run.folder, start="2026-02-15T12:02")
    assert plan.stimulus.inputs()["plc_t_wall"] == run.data["plc_t_wall"].iloc[2]
    verdict = verdict_of(wall, plc, plan)
    assert (verdict.status, verdict.compared_s) == ("passed", 60), verdict.lines()
    assert ("shutter", "summer") not in verdict.unexercised


def test_a_latch_from_before_the_test_is_no_disagreement(tmp_path, wall, plc):
    text = (wall.path.parent / "scenarios/acceptance.toml").read_text(encoding="utf-8")
    for room in (15, 19):  # the second is within the convector's band
        (path := tmp_path / f"{room}.toml").write_text(
            text.replace("plc_t_room = 20\n", f"plc_t_room = {room}\n"), encoding="utf-8"
        )
        verdict = verdict_of(wall, plc, plan_for(wall, path, duration_s=5))
        assert (verdict.status, verdict.notes) == ("passed", [])
        assert registers(wall, plc, "room_cold") == [1]


def test_nothing_moves_without_a_yes_or_a_lock_or_in_safe_mode(wall, plc):
    done = thermorig(*arguments(plc, "acceptance"))
    assert (done.returncode, "nothing was moved" in done.stderr) == (2, True)
    with lock_instruments({"plc": plc}):
        assert "another thermorig" in hil(plc, "acceptance")[0].stderr
    registers(wall, plc, safe_mode=1)
    with pytest.raises(InputError, match="in safe mode"):
        verdict_of(wall, plc, plan_for(wall, "acceptance"))
    assert registers(wall, plc, "map.heartbeat", "map.forcing", "safe_mode") == [0, 0, 1]


def test_a_plc_that_does_not_answer_is_unreachable(wall):
    with socket.socket() as held:  # bound, so that no other server can take the port
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(UnreachableError, match="plc: "):
            verdict_of(wall, address, plan_for(wall, "acceptance"))


@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT for one process")
def test_ctrl_c_ends_the_forcing(tmp_path, wall, plc):
    text = (wall.path.parent / "scenarios/acceptance.toml").read_text(encoding="utf-8")
    (path := tmp_path / "long.toml").write_text(text.replace('"5 s"', '"9 d"'), encoding="utf-8")
    with started(*arguments(plc, path), "--yes") as process:
        wait_for(lambda: registers(wall, plc, "map.forcing", "recharge_time") == [1, 60])
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate()
    assert (process.returncode, last_json(output)["status"]) == (1, "aborted")
    assert registers(wall, plc, "map.forcing", "recharge_time") == [0, 7200]


def test_a_plc_that_keeps_the_tests_parameters_is_no_pass(wall, plc, monkeypatch):
    write = ModbusDevice.write
    layout, plan = RegisterMap(wall), plan_for(wall, "acceptance", duration_s=5)

    def refuse_at_the_end(device, values, **options):
        if values.get(layout.settings["recharge_time"]) == 7200:
            raise RefusedError("refused")
        write(device, values, **options)

    monkeypatch.setattr(ModbusDevice, "write", refuse_at_the_end)
    verdict = verdict_of(wall, plc, plan)
    assert registers(wall, plc, "map.forcing", "recharge_time") == [0, 60]
    assert verdict.status == "aborted"
    assert "could not be put back" in verdict.lines()[0]


def test_a_plc_that_ignores_forcing_is_no_pass(tmp_path, wall, wall_units):
    with soft_plc(tmp_path, edited(wall_units, "NOT host_alive", "TRUE")) as address:
        verdict = verdict_of(wall, address, plan_for(wall, "acceptance"))
    assert (verdict.status, "not forcing" in verdict.reason) == ("aborted", True)


@pytest.mark.parametrize(
    ("ours", "plc", "count"),
    [((10, 20), (13, 23), 0), ((10, 20), (14, 20), 1), ((10, 11), (0, 0), 1), ((0, 0), (9, 10), 1)],
)
def test_a_shift_passes_but_a_lost_or_added_pulse_does_not(wall, ours, plc, count):
    comparison, rest = Comparison(wall, 3), Reference(wall).cycle()
    for at_s in range(30):
        sides = (rest | {"shutter_up": float(on <= at_s < off)} for on, off in (plc, ours))
        comparison.add(Sample(at_s, "", *sides))
    assert len(comparison.disagreements) == count


def test_a_bad_scenario_is_refused_with_its_lines(tmp_path, wall):
    (path := tmp_path / "bad.toml").write_text(
        '[[step]]\nfor = "0.5 s"\ninputs = { plc_t_wal = 3, daylight = "brokn" }\n'
        "set = { setpoint = 99 }\n",
        encoding="utf-8",
    )
    with pytest.raises(InputError) as raised:
        plan_for(wall, path)
    for words in ("toml:2: step.for", "Did you mean 'plc_t_wall'", 'write "broken"', "its range"):
        assert words in str(raised.value)


def test_init_copies_the_scenario(tmp_path):
    assert (copy_bench("solar-wall", tmp_path).parent / "scenarios/acceptance.toml").is_file()

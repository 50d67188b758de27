"""The exported program keeps the contract of docs/plc.md."""

import csv
import math
import struct
from random import Random

import pytest
from plc.plc_support import Panel, parsed, soft_plc
from rig_support import address_flags, edited_bench, last_json, served, thermorig

from thermorig.control.structured_text.export import program_files
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench

AWKWARD = r"""
title = "Ends *) here (* {attribute 'x'} // and\nthere"
[instruments.plc]
driver = "modbus"
address = "tcp://127.0.0.1:5020"
runs_logic = true
map_base = 100

[[channel]]
name = "loop"
description = "=cmd *) Limit := 0.0; (*) (**)"
instrument = "plc"
holding_register = 0
format = "int32"
word_order = "little"
sensor = "current"
scale = 0.001
polynomial = [-5, 1, 0.25]
unit = "%"

[[channel]]
name = "Loop"
instrument = "plc"
input_register = 0
format = "float32"
sensor = "number"

[parameters]
Limit = { default = 1, min = -1e30, max = 1e30, description = "it's (* open" }

[logic]
end_if = "loop > Limit  # *) oops"
loop_ok = "Loop"
a__b_ = "Limit"
real_to_int = "not end_if"
forcing = "true"
"""


@pytest.fixture
def panel(wall, wall_units):
    return Panel(wall, wall_units)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    (path := tmp_path_factory.mktemp("awkward") / "bench.toml").write_text(
        AWKWARD, encoding="utf-8"
    )
    return load_bench(path)


def test_power_up_gives_the_defaults_and_keeps_only_safe_mode(panel, wall):
    for name, value in (("safe_mode", 1), ("setpoint", 22.3), ("map.configured", 1)):
        panel[name] = value
    panel.run(3)
    assert (panel["setpoint"], panel["map.configured"], panel["map.cycles"]) == (22.3, 1, 4)
    panel.plc.power_up()
    panel.run(alive=False)
    defaults = {name: wall.parameters[name].default for name in panel.map.settings}
    assert {name: panel[name] for name in defaults} == defaults | {"safe_mode": 1}
    header = ("heartbeat_timeout", "configured", "version", "checksum", "flags", "cycles")
    assert [panel[f"map.{key}"] for key in header] == [180, 0, 1, panel.map.checksum, 0, 1]


def test_overrides_and_forcing_lapse_with_the_heartbeat(panel):
    panel.plc.globals["PLC_T_ROOM_RAW"] = 215
    panel["map.heartbeat_timeout"] = 5
    panel["convector_manual"] = panel["convector.manual_value"] = 1
    panel.force(plc_t_room=-3.2, plc_t_wall=math.nan, plc_irradiance=750)
    panel.run()
    panel.run(4, alive=False)
    shown = ("map.flags", "map.forcing", "convector_manual", "convector", "plc_t_room")
    assert [panel[name] for name in shown] == [3, 1, 1, 1, -32]
    assert (panel["plc_t_wall"], panel["plc_irradiance"]) == (
        -32768,
        pytest.approx(2047.5, abs=0.5),
    )
    panel.run(alive=False)
    assert [panel[name] for name in shown] == [0, 0, 0, 0, 215]
    panel.run()
    assert [panel[name] for name in shown] == [1, 0, 0, 0, 215]


@pytest.mark.parametrize(
    ("name", "value"),
    [("safety_limit", 111), ("setpoint", math.nan), ("summer", 2), ("daylight_source", 2)],
)
def test_a_value_out_of_range_is_put_back(panel, wall, name, value):
    panel[name] = value
    panel.run()
    assert panel[name] == panel.plc.variables[name.upper()] == wall.parameters[name].default


@pytest.mark.parametrize("raw", [-32768, 2001])
def test_a_broken_sensor_trips_the_interlock(panel, raw):
    panel.plc.globals["PLC_T_WALL_RAW"] = raw
    panel.run()
    assert (panel["overheated"], panel["shutter.reason"]) == (1, 1)


def test_the_ring_wraps_and_the_counters_stay_exact(panel):
    panel.force(plc_t_room=19.3, plc_t_supply=math.nan)
    panel["convector_manual"] = 1
    panel.run(40)
    before = panel["map.transitions"]
    for turn in range(1, 202):
        panel["convector.manual_value"] = turn % 2
        panel.run()
    newest = int(panel["map.transitions"])
    assert newest == before + 201
    entry = [panel[point] for point in panel.map.ring_entry(newest)]
    assert entry[:5] == [newest, panel["map.cycles"], 2, 1, 4]
    assert (entry[6], math.isnan(entry[8])) == (19.3, True)
    assert panel[panel.map.ring_entry(newest - 127)[0]] == newest - 127
    assert (panel["convector_starts"], panel["convector_run_time"]) == (101, 100)


def test_a_plain_run_works_against_it(tmp_path, wall_units):
    terminals = {"plc_t_room_raw": 150, "plc_t_wall_raw": 300, "daylight_raw": 1228}
    terminals |= {"plc_t_supply_raw": -32768, "bypass_is_open_raw": True}
    with soft_plc(tmp_path, wall_units, terminals=terminals) as plc, served("solar-wall") as others:
        settings = ("scan_period=0.5s", "setpoint=21", "debounce=4s", "bypass=closed")
        done = thermorig(
            *("run", "solar-wall", "--out", tmp_path / "run", "--for", "4s", "--no-serve"),
            *address_flags(others | {"plc": plc}),
            *(f"--set={setting}" for setting in settings),
        )
    assert done.returncode == 0, done.stderr
    run = open_run(tmp_path / "run")
    last = run.data.dropna(subset="plc_t_room").iloc[-1]
    assert list(last[["plc_t_room", "setpoint", "shutter", "bypass", "convector"]]) == [
        15,
        21,
        1,
        0,
        1,
    ]
    assert "open" in set(run.quality["plc_t_supply"])
    assert {"shutter open: daylight", "convector on: the room is cold"} <= set(
        run.events["message"]
    )


def test_awkward_names_text_and_registers(awkward, parse_cache):
    panel, random = Panel(awkward, parsed(awkward, parse_cache)), Random(0)
    panel.plc.globals.update(LOOP_RAW=12_000, LOOP_RAW_1=-2.5)
    panel.run()
    shown = ("loop", "Loop", "end_if", "loop_ok", "real_to_int", "forcing", "map.flags")
    assert [panel[name] for name in shown] == [12_000, -2.5, 1, -2.5, 0, 1, 1]
    assert panel.plc.variables["LOOP"] == 43
    panel.plc.globals.update(LOOP_RAW=0, LOOP_RAW_1=math.nan)  # a cut 4-20 mA loop
    panel.run()
    assert all(math.isnan(panel[name]) for name in ("end_if", "loop_ok", "Loop"))
    panel.force(loop=30)
    for _ in range(200):
        panel["Limit"] = value = random.uniform(-1, 1) * 10.0 ** random.randint(-30, 29)
        panel.run()
        assert struct.pack("f", panel["a__b_"]) == struct.pack("f", value)
    assert panel["loop"] == 10_000


def test_the_table_names_what_was_renamed_and_runs_no_formula(awkward):
    table = csv.DictReader(program_files(awkward)["register_map.csv"].splitlines())
    rows = {row["name"]: row for row in table}
    assert rows["loop"]["description"].startswith("'=cmd")
    assert [rows["Limit"][key] for key in ("address", "plc_name", "min")] == [
        "108",
        "Limit_1",
        "-1e+30",
    ]


def test_the_command_writes_the_files_and_replaces_none_unasked(tmp_path):
    done = thermorig("plc", "export", "solar-wall", "--out", tmp_path, "--json")
    assert len(last_json(done.stdout)["files"]) == len(list(tmp_path.iterdir())) == 4
    program = (tmp_path / "program.st").read_text(encoding="utf-8")
    assert "(* recharging = tp(store_spent, recharge_time) *)" in program
    assert "shutter_up_ton : TON;" in program
    (tmp_path / "library.st").write_text("mine", encoding="utf-8")
    (tmp_path / "io.st").unlink()
    again = thermorig("plc", "export", "solar-wall", "--out", tmp_path)
    assert (again.returncode, "--force" in again.stderr) == (2, True)
    assert (tmp_path / "library.st").read_text(encoding="utf-8") == "mine"
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('max = "24 h"', 'max = "30 d"', r"bench.toml:\d+: logic.recharging: .* past the 24 d"),
        ("daylight > 1.5 if", "daylight > 1e50 if", r"bench.toml:\d+: logic.is_day: .* REAL"),
        ("runs_logic = true", "", "no instrument has runs_logic"),
    ],
)
def test_what_cannot_be_exported_is_refused_with_its_place(tmp_path, old, new, complaint):
    bench = load_bench(edited_bench("solar-wall", tmp_path, (old, new)))
    with pytest.raises(InputError, match=complaint):
        program_files(bench)

"""Generic SCPI instruments, OPC UA PLCs and plug-ins, from the bench file to the run."""

import json
import re
import sys
import threading
from contextlib import closing

import pytest
from drivers_support.mixed_bench import FILM_AREA_M2, MIXED, install_plugin, write_bench
from drivers_support.peers import serve
from rig_support import ROOT, faults_file, rehearsal, rehearse

from thermorig.control.links.factory import make_links
from thermorig.control.links.tracing import tracing
from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.clock import WallClock
from thermorig.drivers.errors import LinkError, RefusedError, ReplyError
from thermorig.lab.request import Request
from thermorig.lab.session import Session
from thermorig.sim_hardware.faults import INSTRUMENT_KINDS


def link_to(path, name, address=None):
    bench = load_bench(path)
    addresses = {key: table.address for key, table in bench.instruments.items()}
    addresses |= {name: address} if address else {}
    return closing(make_links(bench, addresses, WallClock(), 10, 10)[name])


def test_a_rehearsal_drives_the_model_and_ends_safe(tmp_path):
    trace = tmp_path / "trace.txt"
    with tracing(trace):
        run = rehearse(write_bench(tmp_path, MIXED), tmp_path / "run", 300, {"heating": 120.04})
    last = run.data.iloc[-1]
    assert (run.quality.iloc[:, :6] == "good").all(axis=None)
    assert (last.power, last.setpoint, last.blower) == (pytest.approx(120 * FILM_AREA_M2), 25, 50)
    assert (last.t_bath, last.t_room, last.t_ambient_3) == pytest.approx((25, 30, 30), abs=0.5)
    assert last.flow > 5
    text = trace.read_text(encoding="utf-8")
    assert re.findall(r"supply\t>\t(POW [^\\]*)", text) == ["POW 0.0", "POW 120.0", "POW 0.0"]
    assert "SYST:PASS:CEN [hidden]" in text
    assert " 4711" not in text
    assert not any(thread.name == "OPC UA driver" for thread in threading.enumerate())


def test_every_fault_costs_only_its_own_scans(tmp_path):
    faults = [
        {"at": 95 + 100 * place, "for": 20, "target": target, "kind": kind}
        for place, kind in enumerate(INSTRUMENT_KINDS)
        for target in ("supply", "bath", "plc")
    ]
    faults += [{"at": 895, "target": t, "kind": "open"} for t in ("t_room", "flow")]
    settings = {"heating": 100, "setpoint": 21, "blower": 20}
    bench, faults = write_bench(tmp_path, MIXED), faults_file(tmp_path, *faults)
    run = rehearse(bench, tmp_path / "run", 900, settings, faults=faults)
    for channel in ("power", "t_bath", "t_ambient_2"):
        quality = run.quality[channel].tolist()
        for place, kind in enumerate(INSTRUMENT_KINDS, 1):
            assert quality[10 * place] == ("garbled" if kind == "garbage" else "offline"), kind
            assert quality[10 * place + 3 : 10 * place + 10] == ["good"] * 7, (channel, kind)
    assert run.data.t_ambient_2.dropna().between(29, 31).all()
    assert run.data.t_bath.dropna().between(5, 22).all()
    restored = run.data.iloc[-1][["power", "setpoint", "blower"]].tolist()
    assert restored == pytest.approx([100 * FILM_AREA_M2, 21, 20])
    assert run.quality.iloc[-1][["t_room", "flow"]].tolist() == ["open", "open"]
    assert run.events.message.tolist().count("flow on plc: BadSensorFailure") == 1


def test_the_twins_are_saved_with_the_rig(tmp_path):
    with rehearsal(write_bench(tmp_path, MIXED), tmp_path / "run") as session:
        session.experiment.advance(10)
        rig = session.simulation.rig
        saved = json.loads(json.dumps(rig.save()))
        session.experiment.set({"setpoint": 40, "blower": 0}, "test")
        session.experiment.advance(10)
        assert rig.save()["instruments"] != saved["instruments"]
        rig.restore(saved)
        assert rig.save()["instruments"] == saved["instruments"]


SUPPLY = """
[instruments.supply]
driver = "scpi"
address = "ASRL9::INSTR"
setup = "SYST:REM"

[[channel]]
name = "amps"
instrument = "supply"
query = "MEAS:CURR?"
sensor = "number"

[parameters]
limit = { default = 1, min = 0, max = 99, instrument = "supply", command = "CURR {value:.2f}", query = "CURR?" }

[outputs]
on = { instrument = "supply", command = "OUTP {value}", query = "OUTP?", value = true, safe = false }
volts = { instrument = "supply", command = "VOLT {value:.2f}", query = "VOLT?", value = 5, safe = 0 }
"""  # noqa: E501


@pytest.fixture
def supply(tmp_path):
    """A link to a supply that takes nothing above 30, with its state and the commands it got."""
    state, commands, errors = {"MEAS:CURR": "0.5A", "*IDN": "Acme,PS,1"}, [], []
    state |= {"CURR": "0", "VOLT": "9", "OUTP": "ON"}

    def converse(connection):
        for line in connection.makefile("r", encoding="ascii"):
            header, _, value = line.strip().partition(" ")
            if header == "SYST:ERR?":
                connection.sendall(errors.pop() if errors else b"0,No error\n")
            elif header == "*ESR?":
                connection.sendall(f"{state.pop('*ESR', 0)}\n".encode())
            elif header.endswith("?"):
                connection.sendall(f"{state[header[:-1]]}\n".encode())
            else:
                commands.append(line.strip())
                if float(value or 0) > 30:
                    errors.append(b'-222,"Data out of range"\n')
                else:
                    state[header] = value

    with (
        serve(converse) as port,
        link_to(
            write_bench(tmp_path, SUPPLY), "supply", f"TCPIP::127.0.0.1::{port}::SOCKET"
        ) as link,
    ):
        link.open()
        assert commands == []
        assert link.read() == [0.5, 1]
        assert commands == ["SYST:REM", "CURR 1.00", "OUTP 0", "VOLT 0.00"]
        link.write({"on": 1, "volts": 5})
        commands.clear()
        yield link, state, commands


def test_the_front_panel_keeps_a_parameter_but_not_an_output(supply):
    link, state, commands = supply
    state |= {"CURR": "2.5", "VOLT": "7"}
    assert link.read() == link.read() == [0.5, 2.5]
    assert commands == ["VOLT 5.00"]
    assert [(event.kind, event.source) for event in link.news] == [
        ("parameter", "limit"),
        ("status", "volts"),
    ]


def test_a_refused_parameter_is_told_and_logged_as_it_stands(supply):
    link, _, commands = supply
    link.write({"limit": 50})
    assert link.read() == [0.5, 1]
    assert commands == ["CURR 50.00"]
    assert "Data out of range" in link.news[0].message
    assert link.wanted["limit"] == 1


def test_a_refused_output_leaves_the_others_safe_without_chatter(supply):
    link, state, commands = supply
    with pytest.raises(RefusedError, match="out of range"):
        link.write({"volts": 50})
    link.close()
    link.open()
    with pytest.raises(RefusedError, match="out of range"):
        link.read()
    assert (state["OUTP"], state["VOLT"]) == ("0", "0.00")
    assert "OUTP 1" not in commands
    link.close()
    link.write({"volts": 6})
    link.open()
    link.read()
    assert (state["OUTP"], state["VOLT"]) == ("1", "6.00")


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"*ESR": 128}, RefusedError, "power cut"),
        ({"MEAS:CURR": "0,5"}, ReplyError, "1 value"),
        ({"MEAS:CURR": "500mA"}, ReplyError, "a number"),
        ({"OUTP": "2"}, ReplyError, "OFF or ON"),
    ],
)
def test_what_cannot_be_trusted(supply, change, error, message):
    link, state, _ = supply
    state |= change
    with pytest.raises(error, match=message):
        link.read()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"MEAS:POW?"', '"OUTP ON;:MEAS:POW?"', "must move nothing"),
        ('"MEAS:POW?"', '"MEAS:POW"', "should end in a query"),
        ('"MEAS:POW?"', r'"MEAS:POW?\nOUTP ON"', "one line"),
        ('"MEAS:ALL?"', '["A?", "B?", "C?"]', "lists 3 for 2"),
        ('query = "MEAS:POW?"', "terminal = 101", "with just query"),
        ('query = "MEAS:POW?"', 'query = "MEAS:POW?"\ncommand = "X"', "means nothing"),
        ('"SYST:REM"', '"*IDN?"', "holds a query"),
        ("{value:.1f}", "{value}", "how many decimals"),
        ("{value:.1f}", "{value.__class__}", "hold the value once"),
        ('command = "POW {value:.1f}", ', "", "command: is missing"),
        ('query = "POW?", ', "", "with just query"),
        ('"ns=3;s=Flow"', '"Flow"', "not a node id"),
        ('"ns=3;s=Flow"', '"ns=3;s=Fan"', "are both on node"),
        ('"$THERMORIG_TEST_PLC"', '"hunter2"', "environment variable"),
        ('user = "lab"', "", "user: is missing"),
        ("opc.tcp://", "opc.tcp://lab:hunter2@", "can't hold a login"),
        ('"@ivi"', '"some.dll@ivi"', "backend"),
        ("baud=2400", "flow=yes", "flow must be none, xonxoff"),
        ("::SOCKET", "::SOCKET?baud=9600", "no serial line"),
        ('"opcua"', '"opc-ua"', "Did you mean 'opcua'"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_bench(write_bench(tmp_path, MIXED, (old, new)))
    assert "hunter2" not in str(refusal.value)


def test_a_parameter_drives_only_a_command_that_the_model_has(tmp_path):
    bench = write_bench(tmp_path, MIXED, ('sim_command = "bath"', 'sim_command = "pump"'))
    with pytest.raises(InputError, match="no command 'pump'"):
        rehearse(bench, tmp_path / "run", 10)


def test_a_password_that_is_not_set_stops_the_start(tmp_path, monkeypatch):
    monkeypatch.delenv("THERMORIG_TEST_PLC", raising=False)
    with pytest.raises(InputError, match="THERMORIG_TEST_PLC is not set"):
        link_to(write_bench(tmp_path, MIXED), "plc")


def test_the_examples_in_the_manual_load(tmp_path):
    manual = (ROOT / "docs" / "other-instruments.md").read_text(encoding="utf-8")
    examples = [b for b in re.findall(r"```toml\n(.*?)```", manual, re.S) if "[instruments" in b]
    assert len(examples) == 4
    for example in examples:
        assert load_bench(write_bench(tmp_path, example)).channels


BOX = """
scan_period = "0.05 s"
sim = { model = "pcm-store" }
instruments.box = { driver = "plugin:box", address = 'ADDRESS', options = { key = "$THERMORIG_BOX" } }
channel = [{ name = "t_bath", instrument = "box", point = "T1", sensor = "pt100" }]
outputs.film = { instrument = "box", point = "H", value = 40, safe = 0 }
"""  # noqa: E501


@pytest.fixture
def box(tmp_path, monkeypatch):
    install_plugin(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("THERMORIG_BOX", "sesame")
    (hardware := tmp_path / "box.json").write_text('{"T1": 21.5, "H": 7}', encoding="utf-8")
    yield hardware, BOX.replace("ADDRESS", str(hardware))
    sys.modules.pop("acme_box", None)


def test_a_run_on_a_plugin(tmp_path, box):
    hardware, text = box
    with tracing(tmp_path / "trace"):
        Session(
            load_bench(write_bench(tmp_path, text)), Request(tmp_path / "run", duration_s=0.2)
        ).run()
    assert set(open_run(tmp_path / "run").data.t_bath.dropna()) == {21.5}
    assert json.loads(hardware.read_text(encoding="utf-8"))["H"] == 0
    trace = (tmp_path / "trace").read_text(encoding="utf-8")
    assert "box\t>\twrite H = 40.0" in trace
    assert "sesame" not in trace


def test_a_plugin_is_held_to_its_interface(tmp_path, box):
    hardware, text = box
    with link_to(write_bench(tmp_path, text), "box") as link:
        assert link.open() == "Box with 2 points"
        hardware.write_text('{"H": 0}', encoding="utf-8")
        with pytest.raises(ReplyError, match="a number for each point"):
            link.read()
        hardware.unlink()
        with pytest.raises(LinkError, match="FileNotFoundError"):
            link.read()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("plugin:box", "box", "Did you mean 'plugin:box'"),
        ("plugin:box", "plugin:other", "not installed. Installed plug-ins: plugin:box"),
        ("plugin:box", "plugin:broken", "can't be loaded: ModuleNotFoundError"),
        ("$THERMORIG_BOX", "wrong", "the option `key` is wrong"),
    ],
)
def test_plugin_mistakes(tmp_path, box, old, new, message):
    with pytest.raises(InputError, match=message):
        link_to(write_bench(tmp_path, box[1], (old, new)), "box")


def test_a_rehearsal_runs_none_of_a_plugins_code(tmp_path, box):
    bench = write_bench(tmp_path, box[1], ('"0.05 s"', '"10 s"'))
    with rehearsal(bench, tmp_path / "run") as session:
        session.experiment.advance(20)
        assert session.simulation.model.commands["film"] == 40
    assert open_run(tmp_path / "run").data.t_bath.between(15, 25).all()
    assert "acme_box" not in sys.modules

"""`thermorig check --connect`."""

import json
import re
from contextlib import contextmanager

import pytest
from drivers_support.mixed_bench import MIXED, write_bench
from drivers_support.peers import refusing_port
from rig_support import address_flags, faults_file, last_json, thermorig
from typer.testing import CliRunner

from thermorig.cli.main import app
from thermorig.daq import InputError
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.locks import lock_instruments
from thermorig.lab.simulation import SimOptions, Simulation

LOGGER_SET_UP = r"\*RST|\*CLS|ABOR|CAL:|CONF:|TEMP:|VOLT:DC:NPLC|ROUT:SCAN|FORM:READ|TRIG:"
METERS = """
sim = { model = "pcm-store", initial_temperature = 21.37 }
instruments.plc = { driver = "modbus", address = "tcp://127.0.0.1:5020" }
instruments.logger = { driver = "34970A", address = "ASRL9::INSTR", cards = ["34901A"] }
channel = [
  { name = "t_pcm_1{1..5}", instrument = "plc", input_register = 0, sensor = "pt100", format = "float32", word_order = "little" },
  { name = "t_pcm_21", instrument = "plc", input_register = 10, sensor = "pt100", format = "int32", scale = 0.01, word_order = "little" },
  { name = "t_pcm_3{1..3}", instrument = "logger", terminal = 101, sensor = "thermocouple", type = "K" },
  { name = "t_pcm_41", instrument = "logger", terminal = 104, sensor = "thermocouple", type = "K", range = [0, 90] },
]
"""  # noqa: E501


def check(*arguments):
    done = CliRunner().invoke(
        app, ["check", *map(str, arguments), "--connect", "--json"], catch_exceptions=False
    )
    told = last_json(done.stdout)
    return done.exit_code, told, {f["subject"]: f["kind"] for f in told["findings"]}


@contextmanager
def hardware(bench, **options):
    rig = Simulation(load_bench(bench), SimOptions(**options)).rig
    try:
        yield rig, rig.serve()
    finally:
        rig.close()


@pytest.mark.parametrize("name", ["solar-wall", "pcm-store", "mixed"])
def test_it_reads_everything_and_moves_nothing(tmp_path, name):
    bench = write_bench(tmp_path, MIXED, ('"@ivi"', '"@py"')) if name == "mixed" else name
    loaded, trace = load_bench(bench), tmp_path / "trace"
    with hardware(bench) as (rig, addresses):
        before = json.dumps(rig.save()["model"])
        status, told, findings = check(bench, *address_flags(addresses), "--trace", trace)
        assert json.dumps(rig.save()["model"]) == before
    assert (status, told["status"], findings) == (0, "ok", {})
    assert list(told["readings"]) == list(loaded.channels)
    assert {reading["quality"] for reading in told["readings"].values()} <= {"good", "unknown"}
    lines = [line.split("\t") for line in trace.read_text(encoding="ascii").splitlines()[1:]]
    for instrument, table in loaded.instruments.items():
        sent = [data for _, who, way, data in lines if (who, way) == (instrument, ">")]
        assert sent
        if table.driver in ("modbus", "NA-9189"):
            assert {bytes.fromhex(data)[7] for data in sent} <= {1, 2, 3, 4}
        elif table.driver == "opcua":
            assert all(data.startswith("Read ") for data in sent)
        else:
            commands = [data for data in sent if "?" not in data]
            assert all(table.cards and re.match(LOGGER_SET_UP, data) for data in commands)
            assert len(told["instruments"][instrument]["cards"]) == len(
                [*filter(None, table.cards)]
            )


def test_findings(tmp_path):
    faults = faults_file(
        tmp_path,
        {"at": 0, "target": "t_pcm_31", "kind": "open"},
        {"at": 0, "target": "t_pcm_32", "kind": "value", "value": 900},
        {"at": 0, "target": "t_pcm_41", "kind": "value", "value": 95},
    )
    sensors = {"t_pcm_31": "open", "t_pcm_32": "implausible", "t_pcm_41": "range"}
    with hardware(write_bench(tmp_path, METERS), faults=faults) as (_, addresses):
        status, told, findings = check(tmp_path, *address_flags(addresses))
        assert (status, told["status"], findings) == (1, "findings", sensors)
        assert told["readings"]["t_pcm_11"]["value"] == pytest.approx(21.37, abs=0.1)

        write_bench(tmp_path, METERS, (', word_order = "little"', ""))
        _, told, findings = check(tmp_path, *address_flags(addresses))
        swapped = {name for name, kind in findings.items() if kind == "word order"}
        assert len(swapped) >= 5  # a swapped float can happen to look right
        assert "t_pcm_21" in swapped
        assert re.search(r'would read 21\.\d+ °C.*"little"', told["findings"][0]["message"])


def test_a_scan_that_is_slower_than_its_period(tmp_path, monkeypatch):
    from thermorig.control import commissioning

    class Watch:
        perf_counter = iter([0, 1, 1, 12]).__next__

    monkeypatch.setattr(commissioning, "time", Watch)
    status, told, findings = check(write_bench(tmp_path, METERS), "--sim")
    assert (status, told["simulated"], findings) == (1, True, {"logger": "slow"})


def test_an_unreachable_instrument_does_not_hide_the_others(tmp_path):
    with hardware(write_bench(tmp_path, METERS)) as (_, addresses), refusing_port() as port:
        flags = address_flags(addresses | {"plc": f"tcp://127.0.0.1:{port}"})
        done = thermorig("check", tmp_path, "--connect", "--json", *flags)
        assert (done.returncode, last_json(done.stdout)["status"]) == (3, "unreachable")
        assert "plc: can't connect" in done.stderr
        assert re.search(r"t_pcm_31 +21\.\d+ °C", done.stdout)

        write_bench(tmp_path, METERS, ("34901A", "34902A"))
        status, told, _ = check(tmp_path, *address_flags(addresses))
        assert status == 3
        assert "slot 1 holds a 34901A" in told["errors"][0]


def test_it_keeps_off_instruments_that_a_run_is_driving(tmp_path):
    trace = tmp_path / "trace"
    with (
        hardware(write_bench(tmp_path, METERS)) as (_, addresses),
        lock_instruments(addresses),
        pytest.raises(InputError, match="another thermorig"),
    ):
        check(tmp_path, *address_flags(addresses), "--trace", trace)
    assert not trace.exists()

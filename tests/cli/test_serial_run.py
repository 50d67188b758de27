"""A whole run on serial lines: a PLC on Modbus RTU and a logger on RS-232."""

import os
from contextlib import closing
from functools import partial

import pytest
from drivers_support.serial_lines import RtuLine, ScpiLine
from rig_support import scans_in, served, started, wait_for

from thermorig.daq import open_run

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs pseudo-terminals")

BENCH = """
scan_period = "0.25 s"
sim = {{ model = "pcm-store", initial_temperature = 20, ambient_temperature = 30 }}

[instruments]
plc = {{ driver = "modbus", address = "rtu://{0}/plc?baud=38400&flow=rtscts", timeout = "0.5 s", runs_logic = true }}
logger = {{ driver = "34970A", address = "ASRL{0}/logger::INSTR?baud=19200&stop=2&flow=rtscts", timeout = "0.5 s", cards = ["34901A"] }}

[[channel]]
name = "plc_{{store,room}}"
instrument = "plc"
input_register = [0, 10]
sensor = "pt100"
scale = 0.1
sim_signal = ["t_pcm_23", "t_ambient_1"]

[[channel]]
name = "logger_{{store,room}}"
instrument = "logger"
terminal = 101
sensor = "thermocouple"
type = "K"
sim_signal = ["t_pcm_23", "t_ambient_1"]

[parameters]
limit = {{ default = 10, min = 0, max = 90, unit = "°C" }}

[outputs]
fan = {{ instrument = "plc", coil = 0, value = "plc_store < limit", safe = false }}
"""  # noqa: E501


def test_late_replies_and_unplugged_lines_cost_only_their_own_scans(tmp_path):
    import termios

    bench, out = tmp_path / "bench.toml", tmp_path / "run"
    bench.write_text(BENCH.format(tmp_path), encoding="utf-8")

    def has_returned(times):
        run = open_run(out)
        returns = [(run.events.message == f"{name} is back").sum() for name in ("plc", "logger")]
        return min(returns) >= times and (run.quality.iloc[-3:, :4] == "good").all(axis=None)

    def is_alone_lost(name, other):
        newest = open_run(out).quality.iloc[-3:]
        return set(newest[f"{name}_room"]) == {"offline"} and set(newest[f"{other}_room"]) == {
            "good"
        }

    with (
        served(bench) as addresses,
        closing(RtuLine(tmp_path / "plc", addresses["plc"])) as plc,
        closing(ScpiLine(tmp_path / "logger", addresses["logger"])) as logger,
        started("run", bench, "--out", out, "--set", "limit=50", "--no-serve") as host,
    ):
        wait_for(lambda: host.poll() is not None or scans_in(out) >= 3)
        assert host.poll() is None, host.stderr.read()
        _, _, flags, _, speed, _, _ = termios.tcgetattr(logger.near)
        assert speed == termios.B19200
        assert flags & termios.CSTOPB
        assert flags & termios.CRTSCTS
        _, _, flags, _, speed, _, _ = termios.tcgetattr(plc.near)
        assert (speed, flags & termios.CRTSCTS) == (termios.B38400, termios.CRTSCTS)

        plc.is_late = logger.is_late = True
        wait_for(lambda: plc.late_replies and logger.late_replies and has_returned(1))
        for times, line, other in ((1, logger, "plc"), (2, plc, "logger")):
            line.unplug()
            wait_for(partial(is_alone_lost, line.path.name, other))
            line.plug_in()
            wait_for(partial(has_returned, times))
        host.terminate()
        assert host.wait(60) == 0

    run = open_run(out)
    for name in ("plc", "logger"):
        assert run.data[f"{name}_store"].dropna().between(19.5, 20.5).all()
        assert run.data[f"{name}_room"].dropna().between(29, 31).all()
        told = run.events.query("kind == 'instrument' and source == @name").message.tolist()
        assert ["is lost" in line for line in told] == [True, False] * (len(told) // 2)
        assert len(told) >= 4
        assert not any("driver failed" in line for line in told), told
    assert run.data[["limit", "fan"]].dropna().iloc[-1].tolist() == [50, 1]

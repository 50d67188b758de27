import json
import socket
import statistics
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import thermocouple_its90

from thermorig.sim_hardware.thermometry import LETTERS, platinum, thermocouple
from thermorig.sim_hardware.wiring import LoggerWiring, Sensor, WiringError

LOGGER = LoggerWiring(
    "34972A",
    ("34901A",),
    {
        101: Sensor("a", "x", "voltage", noise=0.1),
        102: Sensor("b", "x", "voltage", noise=0.1),
        103: Sensor("c", "x", "voltage", (1, 0, 1), (0, 5), gain_error=0.5, offset_error=2.5),
    },
)


def test_noise_is_white_and_of_the_stated_size(serve):
    wire = serve(LOGGER, x=5.0).wire()
    values = wire.numbers("CONF:VOLT (@101:102)", "TRIG:COUN 2000", "READ?")
    a, b = values[::2], values[1::2]
    assert statistics.mean(a) == pytest.approx(5, abs=0.01)
    assert statistics.stdev(a) == pytest.approx(0.1, rel=0.07)
    assert abs(statistics.correlation(a, b)) < 0.08
    assert abs(statistics.correlation(a[1:], a[:-1])) < 0.08


def test_noise_depends_only_on_seed_channel_and_time(serve):
    def reading(seed, times_s, channels):
        served = serve(LOGGER, seed=seed, x=5.0)
        wire = served.wire()
        for time_s in times_s:
            served.rig.advance_to(time_s)
            values = wire.numbers(f"MEAS:VOLT? (@{channels})")
        return values[-1]

    expected = reading(1, [7.1], "102")
    assert reading(1, [1, 2.5, 7.1, 7.1], "101:102") == expected
    assert expected not in (reading(2, [7.1], "102"), reading(1, [7.2], "102"))


def test_errors_and_a_curve_above_first_degree(serve):
    wire = serve(LOGGER, x=5.0).wire()
    assert wire.numbers("MEAS:VOLT? (@103)") == [pytest.approx(3, abs=1e-4)]


@pytest.mark.parametrize("letter", LETTERS)
def test_thermocouple_tables_are_good_to_a_millikelvin(letter):
    standard = thermocouple_its90.get(letter)
    low, high = standard.range
    celsius = np.linspace(100.1 if letter == "B" else low + 0.01, high - 0.01, 3001)
    volts = np.array([standard.emf(point) for point in celsius]) / 1000
    assert np.abs(thermocouple(letter).celsius(volts) - celsius).max() < 1e-3


def test_platinum_check_values():
    ohms = 100 * platinum().signal([-200, -40, 25, 850])
    assert ohms == pytest.approx([18.520, 84.271, 109.735, 390.481], abs=1e-3)


def test_a_timer_scan_survives_save_and_restore(serve):
    first, second = serve(LOGGER, x=5.0), serve(LOGGER, x=0.0)
    first.wire().send("CONF:VOLT 10,(@101)", "FORM:READ:TIME ON", "TRIG:SOUR TIM;COUN 9;:INIT")
    first.rig.advance_to(4.5)
    second.rig.restore(json.loads(json.dumps(first.rig.save())))
    assert second.rig.elapsed_s == 4.5
    for served in (first, second):
        served.rig.advance_to(20)
    assert first.wire().ask("FETC?") == second.wire().ask("FETC?")


def test_clients_are_served_while_time_advances(serve):
    served = serve(LOGGER, x=5.0)

    def poll(wire):
        return [len(wire.numbers("MEAS:VOLT? (@101:103)")) for _ in range(100)]

    with ThreadPoolExecutor(4) as pool:
        polls = [pool.submit(poll, served.wire()) for _ in range(4)]
        while not all(each.done() for each in polls):
            served.rig.advance_to(served.rig.elapsed_s + 0.7)
    assert [each.result() for each in polls] == [[3] * 100] * 4


def test_a_client_that_does_not_read_holds_nobody_up(serve):
    served = serve(LOGGER, x=5.0)
    idle = served.wire()
    idle.send("CONF:VOLT (@101:120)", "TRIG:COUN 1000", "INIT", *["FETC?"] * 20)
    served.settle()
    assert served.wire().ask("*OPC?") == "+1"
    assert all(idle.line().count(",") == 19_999 for _ in range(20))


def test_an_endless_line_costs_the_connection(serve):
    served = serve(LOGGER, x=5.0)
    with pytest.raises(ConnectionError):
        served.wire().ask("A" * 20_000)
    assert served.wire().errors() == [521]


def test_closing_frees_the_port_for_serving_again(serve):
    served = serve(LOGGER, x=5.0)
    wire = served.wire()
    served.rig.close()
    with pytest.raises(ConnectionError):
        wire.ask("*OPC?")
    assert served.rig.serve({"device": served.port}) == {"device": served.address}
    assert served.wire().ask("*OPC?") == "+1"


def test_a_port_in_use_is_an_error(serve):
    served = serve(LOGGER, x=5.0)
    served.rig.close()
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(OSError, match="bind"):
        served.rig.serve({"device": taken.getsockname()[1]})


def test_a_missing_signal_is_named(serve):
    with pytest.raises(WiringError, match="no signal 'x' for 'a'"):
        serve(LOGGER)

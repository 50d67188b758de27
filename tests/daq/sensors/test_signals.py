import json
from math import inf, nan, sqrt

import pytest

from thermorig.daq.quality import Quality
from thermorig.daq.sensors.accuracy import parse_accuracy

VOLTS = "sensor='voltage', signal=[0,10], span=[-40,60], unit='°C'"
LOOP = "sensor='current', span=[0,100], unit='Pa'"
PULSES = "sensor='pulse', polynomial=[0,6], unit='L/min'"
PT100 = "sensor='pt100', input_register=0, scale=0.1"


@pytest.mark.parametrize(
    ("keys", "readings"),
    [
        (
            "terminal=101, sensor='fluxmeter', sensitivity='12.5 µV/(W/m²)'",
            {0.005: 400, -0.001: -80, inf: "open"},
        ),
        ("terminal=101, sensor='pyranometer', sensitivity='9 mV/(kW/m2)'", {0.009: 1000}),
        ("terminal=101, sensor='pyranometer', sensitivity='9 uV/(W/m2)', unit='kW/m²'", {0.009: 1}),
        ("terminal=101, sensor='voltage', sensitivity='10 mV/°C', unit='°C'", {0.25: 25}),
        (
            f"terminal=101, {VOLTS}",
            {0: -40, 10: 60, 10.4: 64, 10.6: "range", inf: "range", nan: "range"},
        ),
        ("terminal=101, sensor='voltage', signal=[1,5], span=[9,1], unit='m'", {2: 7, 0: "range"}),
        ("terminal=101, sensor='voltage', polynomial=[1,2,3], unit='m/s'", {2: 17, 0: 1}),
        ("terminal=101, sensor='resistance', range=[10,20]", {10: 10, 20: 20, 20.1: "range"}),
        ("terminal=101, sensor='frequency', signal=[0,50], span=[0,5], unit='m/s'", {100: 10}),
        (
            f"terminal=121, {LOOP}",
            {0.004: 0, 0.012: 50, 0.02: 100, 0.0035: "open", 0.0215: "range"},
        ),
        (f"terminal=101, {LOOP}, shunt=250", {1: 0, 5: 100, 0: "open"}),
        (f"terminal=121, {LOOP}, signal=[0,20]", {0: 0, 0.01: 50}),
        (f"input_register=0, {LOOP}, counts=[5530,27648]", {5530: 0, 27648: 100, 0: "open"}),
        (f"input_register=0, {VOLTS}, counts=[0,4095]", {0: -40, 819: -20, 32767: "range"}),
        (f"{PT100}, open_code=0x8000", {212: 21.2, -5: -0.5, -32768: "open"}),
        (f"{PT100}, offset=-50, format='uint16', open_code=-1", {712: 21.2, 65535: "open"}),
        (
            "input_register=0, sensor='number', format='float32'",
            {1e-6: 1e-6, 1e9: 1e9, nan: "range"},
        ),
        (f"module=1, terminal=0, {VOLTS}", {0: -40, 4095: 60}),
        # The sensor's signal covers only a part of what the module reads.
        (
            "module=1, terminal=0, sensor='voltage', signal=[0,5], span=[0,50], unit='m/s'",
            {819: 20, 4095: "range"},
        ),
        (f"module=1, terminal=0, {LOOP}, shunt=500", {819: 0, 4095: 100, 0: "open"}),
        (f"module=2, terminal=0, {LOOP}", {0: 0, 4095: 100}),
        (f"module=2, terminal=0, {LOOP}, signal=[0,20]", {0: 20, 4095: 100}),
        ("module=3, terminal=0, sensor='pt100'", {-123: -12.3, inf: "open"}),
    ],
)
def test_readings(sensors, keys, readings):
    read = sensors(keys)
    assert {raw: read(raw) for raw in readings} == readings


def test_the_meters_range_holds_the_whole_signal(sensors):
    [channel] = sensors(f"terminal=101, {LOOP}, signal=[0,500], shunt=10").channels.values()
    assert channel.wire.place.largest == 5


@pytest.mark.parametrize(
    ("where", "wrap"),
    [
        ("terminal=203", 2**26),
        ("input_register=0, format='uint16'", 2**16),
        ("input_register=0, format='uint32'", 2**32),
    ],
)
def test_pulses(sensors, where, wrap):
    read = sensors(f"{where}, {PULSES}")
    counts = (wrap - 30, wrap - 10, 10, 10, 1000, 0, 5)
    assert [read(count) for count in counts] == ["unknown", 12, 12, 0, 594, "unknown", 3]
    assert [read(nan, reason=Quality.MISSED), read(50), read(60)] == ["missed", "unknown", 6]
    assert read(60, after_s=0) == "unknown"


@pytest.mark.parametrize("reason", [Quality.OFFLINE, Quality.GARBLED])
def test_no_pulses_are_counted_from_the_late_reading_of_a_returning_logger(sensors, reason):
    read = sensors(f"terminal=203, {PULSES}")
    assert [read(0), read(10), read(nan, reason=reason)] == ["unknown", 6, reason.name.lower()]
    # A pulse a second, and setting it up again takes 4 s.
    assert [read(34), read(40), read(50)] == ["unknown", "unknown", 6]


def test_a_signed_counter_wraps_too(sensors):
    read = sensors(f"input_register=0, {PULSES}")
    assert [read(32760), read(-32766)] == ["unknown", 6]


def test_no_pulses_are_counted_from_an_open_code(sensors):
    read = sensors(f"input_register=0, format='uint16', open_code=0xFFFF, {PULSES}")
    assert [read(n) for n in (100, 110, 65535, 130, 140)] == ["unknown", 6, "open", "unknown", 6]


@pytest.mark.parametrize("where", ["input_register=0", "module=1, terminal=0"])
def test_a_shunt_that_a_scale_would_hide_is_refused(sensors, where):
    with pytest.raises(ValueError, match="shunt: is not used"):
        sensors(f"{where}, {LOOP}, shunt=250, scale=0.001")


def test_a_scale_that_pulses_would_ignore_is_refused(sensors):
    with pytest.raises(ValueError, match="use `polynomial`"):
        sensors(f"input_register=0, scale=10, {PULSES}")


@pytest.mark.parametrize("reason", [Quality.OFFLINE, Quality.GARBLED, Quality.MISSED])
def test_the_instruments_reason_comes_first_and_hides_any_value(sensors, reason):
    read = sensors(f"terminal=101, {VOLTS}", "terminal=102, sensor='pt100'")
    assert read(5, inf, reason=reason) == [reason.name.lower()] * 2


@pytest.mark.parametrize(
    ("keys", "period_s", "good_scans"),
    [
        (f"terminal=101, {VOLTS}", 60, 30),
        (f"terminal=101, {VOLTS}", 3600, 10),
        (f"terminal=101, {VOLTS}, stuck_after=0", 60, 50),
        (PT100, 60, 50),
        (f"{PT100}, stuck_after='20 min'", 60, 20),
    ],
)
def test_stuck(sensors, keys, period_s, good_scans):
    read = sensors(keys)
    stuck = [read(5, after_s=period_s) == "stuck" for _ in range(50)]
    assert stuck == [False] * good_scans + [True] * (50 - good_scans)
    assert isinstance(read(6), float)


def test_counts_carry_on_from_json_in_a_bench_with_one_more_sensor(sensors):
    before = sensors(f"input_register=0, {PULSES}")
    after = sensors(f"input_register=0, {PULSES}", f"input_register=1, {PULSES}")
    before(100)
    after.converter.restore(json.loads(json.dumps(before.converter.save())))
    assert after(110, 110, after_s=20) == [6, "unknown"]


def test_accuracies():
    gain, offset = parse_accuracy("±0,5 % + 100 mK", "t", ("t",), "°C", "rectangular")
    assert (gain.limit, gain.is_relative, offset.limit, offset.is_relative) == (
        0.005,
        True,
        0.1,
        False,
    )
    assert offset.deviation == 0.1 / sqrt(3)
    [points] = parse_accuracy("2 %RH", "rh", ("rh",), "%", "normal")
    assert points.applied(50.0, 2) == 52
    with pytest.raises(ValueError, match="not an accuracy"):
        parse_accuracy("class A", "t", ("t",), "°C", "normal")

"""Results on made-up data, whose right answers are known."""

from datetime import datetime

import numpy as np
import pytest

from thermorig.daq import InputError, open_run
from thermorig.daq.bench.loader import load_bench
from thermorig.daq.expressions.program import Program
from thermorig.daq.results.uncertainty import coverage_factor
from thermorig.daq.runs.definition import bench_files
from thermorig.daq.runs.manifest import describe_run
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan

BENCH = """
timezone = "Europe/Paris"
instruments.io = { driver = "modbus", address = "tcp://127.0.0.1:1" }
channel = [
  { name = "t_{in,out}", instrument = "io", input_register = 0, sensor = "pt100", scale = 0.1, accuracy = "0.2 K" },
  { name = "flow", instrument = "io", input_register = 2, sensor = "number", unit = "kg/s", accuracy = "5 %" },
]
constants.cp = { value = 1000, accuracy = 20, distribution = "normal" }
[derived]
power = { value = "flow * cp * (t_out - t_in)", unit = "W" }
warm = "t_out > 25"
[results]
"""  # noqa: E501
ENERGY = 'energy = { integral = "power", unit = "kWh" }\n'


@pytest.fixture
def results(tmp_path):
    def results(declared, hours, readings, start="2026-02-15T00:00+01:00", period_s=600):
        """`readings(h)` gives t_in, t_out and flow, or None for no row."""
        (tmp_path / "bench.toml").write_text(BENCH + declared, encoding="utf-8")
        bench = load_bench(tmp_path)
        manifest = describe_run(bench, datetime.fromisoformat(start), period_s) | {
            "simulated": True
        }
        writer = create_run(tmp_path / "run", manifest, bench_files(bench))
        program = Program(bench.statements, bench.symbols, bench.initial_values())
        for at_s in range(0, hours * 3600 + 1, period_s):
            if row := readings(at_s / 3600):
                program.values[:3] = map(float, row)
                program.cycle(period_s)
                values = np.array([program.values[v.slot] for v in bench.logged])
                writer.add_scan(Scan(at_s, values, np.isnan(values).astype("u1"), values[:3]))
        writer.close("completed")
        return open_run(tmp_path / "run").results.set_index(["period", "result"])

    return results


def steady(_):
    return 20, 30, 0.1


@pytest.mark.parametrize(
    ("start", "hours"), [("2026-03-28T00:00+01:00", 23), ("2026-10-24T00:00+02:00", 25)]
)
def test_days_are_local(results, start, hours):
    table = results(ENERGY, 48 + hours, steady, start)
    assert table["value"].tolist() == pytest.approx([24, hours, 24, 48 + hours])
    assert table["coverage"].eq(1).all()


def test_midnight_between_two_scans_loses_nothing(results):
    table = results(ENERGY, 2, steady, "2026-02-15T23:05+01:00")
    assert table["value"].tolist() == pytest.approx([55 / 60, 65 / 60, 2])


@pytest.mark.parametrize("missing", [None, (20, np.nan, 0.1)])
def test_a_gap_is_left_out_and_shows_in_the_coverage(results, missing):
    declared = ENERGY + 'twice = { formula = "2 * energy" }\nmean_power = { mean = "power" }'
    table = results(declared, 48, lambda h: missing if 6 < h < 12 or 24 < h < 48 else steady(h))
    first, second = table.loc["2026-02-15"], table.loc["2026-02-16"]
    assert first["value"].tolist() == pytest.approx([18, 36, 1000])
    assert first["coverage"].tolist() == [0.75] * 3
    assert second["value"].isna().all()
    assert second["coverage"].tolist() == [0] * 3


def test_every_kind_of_result(results):
    declared = (
        ENERGY
        + """
        so_far = { formula = "energy", cumulative = true }
        low = { min = "t_out" }
        high = { max = "t_out" }
        at_first = { first = "t_in" }
        at_last = { last = "t_in" }
        rise = { change = "t_in" }
        warm_time = { on_time = "warm", unit = "h" }
        spells = { cycles = "warm" }
        warm_mean = { mean = "t_out", while = "warm" }
        drift = { fit = "t_in", unit = "K/h" }
        """
    )
    table = results(declared, 48, lambda h: (h / 4, 30 if 2 <= h % 8 < 4 else 20, 0.1))
    day = table.loc["2026-02-16"]
    expected = {"low": 20, "high": 30, "at_first": 6, "at_last": 12, "rise": 6, "warm_time": 6}
    expected |= {"spells": 3, "warm_mean": 30, "drift": 0.25, "energy": 32.4, "so_far": 79.2}
    assert day["value"].to_dict() == pytest.approx(expected)
    assert day.loc[["rise", "spells", "drift"], "uncertainty"].max() < 1e-6  # an offset cancels
    assert day.loc["rise", "unit"] == "K"


def test_a_fit_carries_its_scatter(results):
    noise = np.random.default_rng(1).normal(0, 0.5, 145)
    x = np.arange(145) / 6
    table = results(
        'gain = { fit = "t_out", against = "t_in" }',
        24,
        lambda h: (h, 2 * h + noise[round(h * 6)], 1),
    )
    (slope, _), covariance = np.polyfit(x[1:], (2 * x + noise)[1:], 1, cov=True)
    fit = table.loc["run", "gain"]
    assert fit[["value", "standard_uncertainty"]].tolist() == pytest.approx(
        [slope, covariance[0, 0] ** 0.5]
    )


def test_systematic_errors_do_not_average_out_and_shared_ones_cancel(results):
    declared = (
        ENERGY + 'mass = { integral = "flow", unit = "kg" }\nper_kg = { formula = "energy / mass" }'
    )
    table = results(declared, 48, steady)
    deviations = np.array([0.05 / 3**0.5, 0.02 / 3**0.5, 0.02 / 3**0.5, 0.01])
    for period, energy in (("2026-02-15", 24), ("run", 48)):
        row = table.loc[period, "energy"]
        assert row["standard_uncertainty"] == pytest.approx(energy * np.hypot.reduce(deviations))
        assert row["worst_case"] == pytest.approx(energy * (0.05 + 0.02 + 0.02 + 0.02))
        assert next(iter(row["budget"])) == "flow"
    assert table.loc["run", "per_kg"]["budget"].keys() == {"t_in", "t_out", "cp"}


def test_the_uncertainty_agrees_with_a_monte_carlo(results):
    def readings(h):
        return 20 + np.sin(h), 24 + 3 * np.sin(h / 4), 0.1 + 0.05 * np.cos(h / 3)

    row = results(ENERGY, 24, readings).loc["run", "energy"]
    hours, random, draws = np.arange(145) / 6, np.random.default_rng(2), (40_000, 1)
    t_in, t_out, flow = readings(hours)
    lift = t_out + random.uniform(-0.2, 0.2, draws) - t_in - random.uniform(-0.2, 0.2, draws)
    power = flow * random.uniform(0.95, 1.05, draws) * random.normal(1000, 10, draws) * lift
    energies = np.trapezoid(power, hours) / 1000
    assert row["value"] == pytest.approx(energies.mean(), rel=1e-3)
    assert row["standard_uncertainty"] == pytest.approx(energies.std(), rel=0.01)
    assert np.mean(np.abs(energies - row["value"]) <= row["uncertainty"]) == pytest.approx(
        0.95, abs=0.004
    )


def test_coverage_factors_of_known_distributions():
    assert coverage_factor(np.array([])) == pytest.approx(1.960, abs=0.001)
    assert coverage_factor(np.array([1.0])) == pytest.approx(0.95 * 3**0.5, abs=0.002)
    assert coverage_factor(np.full(2, 0.5**0.5)) == pytest.approx(
        6**0.5 * (1 - 0.05**0.5), abs=0.001
    )


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ('e = { integral = "power", unit = "kW" }', "can't be given in 'kW'"),
        ('e = { integral = "powr" }', "Did you mean 'power'"),
        ('e = { on_time = "power" }', "is a number"),
        ('e = { mean = "power", max = "power" }', "exactly one"),
        ('a = { formula = "b" }\nb = { formula = "a" }', "a cycle"),
        ('power = { mean = "power" }', "no channel or other result"),
    ],
)
def test_a_bad_declaration_is_explained(results, declared, message):
    with pytest.raises(InputError, match=message):
        results(declared, 1, steady)


CYCLE = """
    amplitude = { harmonic = "t_out", period = "24 h" }
    crest = { harmonic = "t_out", period = "24 h", take = "peak", unit = "h" }
    crest_in = { harmonic = "t_in", period = "24 h", take = "peak", unit = "h" }
    lag = { formula = "(crest - crest_in) % 24", unit = "h" }
    flat = { harmonic = "flow", period = "24 h", take = "peak" }
    hottest = { time_of_max = "t_in", unit = "h" }
    coldest = { time_of_min = "t_in", unit = "h" }
    stored = { swing = "power", unit = "kWh" }
"""


def wave(hours, peak_h, period_h=24):
    return np.cos(2 * np.pi * (hours - peak_h) / period_h)


def test_a_cycle_has_an_amplitude_a_peak_and_a_lag(results):
    def readings(h):  # with an overtone, and a peak that grows from day to day
        return 20 + (5 + h / 1e4) * wave(h, 21), 30 + 2 * wave(h, 3.25) + wave(h, 1, 12), 0.1

    table = results(CYCLE, 54, readings)
    day = table.loc["2026-02-16"]
    expected = {"amplitude": 2, "crest": 3.25, "lag": 6.25, "hottest": 21, "coldest": 9}
    assert day["value"][list(expected)].to_dict() == pytest.approx(expected, abs=1e-3)
    assert day.loc[["amplitude", "lag"], "uncertainty"].max() < 1e-6  # an offset cancels
    assert day.loc["amplitude", "unit"] == "K"
    assert np.isnan(day.loc["flat", "value"])
    assert table.loc[("run", "hottest"), "value"] == pytest.approx(45)
    assert np.isnan(table.loc[("2026-02-17", "amplitude"), "value"])  # only 6 h of it


def test_a_peak_counts_from_the_start_of_its_period_and_survives_a_gap(results):
    def readings(h):
        return None if 20 < h < 21 else (20, 30 + wave(h, 10), 0.1)

    table = results(CYCLE, 30, readings, "2026-02-15T18:00+01:00")["value"]
    assert [table["run", "crest"], table["2026-02-16", "crest"]] == pytest.approx([10, 4])


def test_a_swing_leaves_out_the_mean_also_across_midnights(results):
    table = results(CYCLE, 48, lambda h: (20, 30 + 4 * wave(h, 5), 0.1), "2026-02-15T07:00+01:00")
    for period in ("2026-02-16", "run"):
        stored = table.loc[(period, "stored")]
        assert stored["value"] == pytest.approx(0.4 * 24 / np.pi, rel=1e-3)
        assert set(stored["budget"]) == {"flow", "cp"}


@pytest.mark.parametrize(
    ("declared", "told"),
    [
        ('{ harmonic = "t_in" }', "need each other"),
        ('{ mean = "t_in", period = "1 h" }', "need each other"),
        ('{ fit = "t_in", take = "peak" }', "does not go with `fit`"),
        ('{ time_of_max = "t_in", unit = "K" }', "this is in 's'"),
    ],
)
def test_a_faulty_result_of_a_cycle_is_refused(results, declared, told):
    with pytest.raises(InputError, match=told):
        results(f"x = {declared}", 1, steady)


def test_a_smoothed_channel_keeps_its_error_just_after_midnight(results):
    declared = """
        low = { min = "smooth" }
        [derived.smooth]
        value = "average(t_in, '1 h')"
    """
    table = results(declared, 48, lambda h: (h, 30, 0.1))
    assert table.loc["2026-02-16", "low"]["worst_case"] == pytest.approx(0.2)


def test_weeks_run_from_monday_and_follow_the_clocks(results):
    table = results(ENERGY, 10 * 24, steady, "2026-03-21T00:00+01:00", period_s=3600)
    weeks = table.query("by == 'week'")["value"].droplevel("result").to_dict()
    assert weeks == pytest.approx({"2026-W12": 48, "2026-W13": 167, "2026-W14": 25})


def test_a_run_of_six_days_has_no_weeks(results):
    assert "week" not in set(results(ENERGY, 6 * 24, steady, period_s=3600)["by"])


@pytest.mark.parametrize("start", ["22:10", "22:30", "23:30"])
def test_a_stretch_shorter_than_a_window_keeps_its_error(results, start):
    """The run ends 10, 30 or 90 minutes after midnight. An offset drops out of a change."""
    declared = 'rise = { change = "smooth" }\nend = { last = "smooth" }\n'
    smooth = '[derived.smooth]\nvalue = "average(t_out, \'1 h\')"\nunit = "°C"\n'
    found = results(declared + smooth, 26, steady, start=f"2026-02-15T{start}+01:00")
    deviations = found["standard_uncertainty"]
    assert deviations["run", "rise"] == pytest.approx(0, abs=1e-9)
    for period in ("run", "2026-02-17"):
        assert deviations[period, "end"] == pytest.approx(0.2 / np.sqrt(3))


def test_a_running_integral_keeps_the_error_of_earlier_days(results):
    declared = 'end = { last = "total" }\n[derived.total]\nvalue = "integral(t_out)"\n'
    deviation = results(declared, 60, steady)["standard_uncertainty"]["run", "end"]
    assert deviation == pytest.approx(60 * 3600 * 0.2 / np.sqrt(3), rel=1e-3)


@pytest.mark.parametrize(
    ("declared", "told"),
    [
        ('{ mean = "t_in", against = "t_out" }', "against: does not go with `mean`"),
        ('{ formula = "cp", against = "nothing" }', "against: does not go with `formula`"),
        ('{ fit = "t_in", against = "" }', "'' is not a channel"),
        ('{ mean = "t_in", while = "" }', "while: is empty"),
        ('{ integral = "power", while = "ton(warm, \'1 h\')" }', r"Name it in \[derived\]"),
    ],
)
def test_an_option_that_would_not_do_what_it_says_is_refused(results, declared, told):
    with pytest.raises(InputError, match=told):
        results(f"x = {declared}", 1, steady)

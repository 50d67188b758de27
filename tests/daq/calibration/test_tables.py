"""Calibrating from tables. The check data is from V. Basecq's thesis (La Rochelle, 2015)."""

import numpy as np
import pytest
from rig_support import last_json, thermorig

from thermorig.daq import InputError
from thermorig.daq.calibration.bath_test import Search, read_bath_test
from thermorig.daq.calibration.file import read_calibration
from thermorig.daq.calibration.fitting import calibrate
from thermorig.daq.calibration.plateaus import logged_plateaus

BASECQ = [
    ("14.70", "14.6 14.7 14.7 14.7 14.7", "14.6"),
    ("24.40", "24.5 24.5 24.6 24.5 24.5", "24.3"),
    ("34.63", "34.4 34.4 34.5 34.4 34.5", "34.1"),
    ("49.31", "49.5 49.4 49.4 49.4 49.4", "47.6"),
]
HEADER = "Reference (°C),TC11,inlet\n"
AS_PRINTED = HEADER + "".join(",".join(row) + "\n" for row in BASECQ)


def by_rows(*, repeats_reference):
    return HEADER + "".join(
        f"{level if repeats_reference or not n else ''},{reading},{'' if n else inlet}\n"
        for level, readings, inlet in BASECQ
        for n, reading in enumerate(readings.split())
    )


@pytest.fixture
def table(tmp_path):
    def save(text, name="bath.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def read(path, *patterns):
    return read_bath_test(path, Search("reference", patterns))


def bath(levels, **sensors):
    rows = [[level, *(reading(level) for reading in sensors.values())] for level in levels]
    return "\n".join(",".join(map(str, row)) for row in [["reference (°C)", *sensors], *rows])


def skewed(level):
    return 1.02 * level - 0.5


@pytest.mark.parametrize(
    "text",
    [
        AS_PRINTED,
        AS_PRINTED.replace("(°C)", "°C").replace(",", ";").replace(".", ","),
        by_rows(repeats_reference=True),
        by_rows(repeats_reference=False),
    ],
)
def test_reproduces_the_published_verification(table, text):
    test = read(table(text))
    sensors = calibrate(test, 0).sensors
    assert (sensors["TC11"].uncertainty, sensors["TC11"].range) == (0.23, (14.7, 49.31))
    assert sensors["inlet"].errors == ((14.7, -0.1), (24.4, -0.1), (34.63, -0.53), (49.31, -1.71))
    inlet = calibrate(test, 0, tolerance=0.2).sensors["inlet"]
    assert (inlet.uncertainty, inlet.range, inlet.polynomial) == (0.1, (14.7, 24.4), (0, 1))


def test_the_command_prints_each_plateau_and_never_overwrites(table, tmp_path):
    command = ["calibrate", table(AS_PRINTED), "--reference", "Reference", "--no-fit", "--json"]
    done = thermorig(*command, "--tolerance=200 mK", "--reference-uncertainty=0,05", cwd=tmp_path)
    assert done.returncode == 0
    assert "-1.71*" in done.stdout
    assert "14.7 to 24.4 °C" in done.stdout
    first = read_calibration(path := tmp_path / last_json(done.stdout)["file"])
    assert path.name == f"calibration-{first.heading.date}.toml"
    assert (first.heading.reference_uncertainty, first.heading.simulated) == (0.05, False)

    done = thermorig(*command, "--tolerance=0.05", "--channels", "TC*", "inlet", cwd=tmp_path)
    assert (done.returncode, last_json(done.stdout)["out_of_tolerance"]) == (1, ["TC11", "inlet"])
    assert last_json(done.stdout)["sensors"]["inlet"]["uncertainty"] == 1.71
    assert thermorig(*command, "--out", path).returncode == 2
    assert path.read_text(encoding="utf-8") == first.document.text


@pytest.mark.parametrize(
    ("levels", "method", "verified"),
    [
        ([10, 20, 30, 40], "leave-one-plateau-out", (10, 40)),
        ([20, 10, 30, 40, 20], "leave-one-plateau-out", (10, 40)),
        ([10, 20, 40, 35, 25, 15], "second pass", (15, 35)),
        ([20, 10, 40, 10, 25, 40], "second pass", (10, 40)),
    ],
)
def test_says_how_it_verified_and_claims_only_that_range(table, levels, method, verified):
    outcome = calibrate(read(table(bath(levels, a=skewed))), 1)
    assert (outcome.heading.verification, outcome.sensors["a"].range) == (method, verified)
    assert outcome.sensors["a"].polynomial == pytest.approx((0.5 / 1.02, 1 / 1.02))


def test_a_fit_does_not_mark_its_own_work(table):
    bent = {10: 10, 20: 21, 30: 30}.get
    test = read(table(bath([10, 20, 30], a=bent)))
    assert calibrate(test, 1).sensors["a"].uncertainty == 2.22  # through 21 and 30, 10 is 7.78
    with pytest.raises(InputError, match="needs 4 levels"):
        calibrate(test, 2)
    with pytest.raises(InputError, match="its own data"):
        calibrate(test, 1, test)
    ends = read(table(bath([10, 30], a=bent), "ends.csv"))
    assert max(calibrate(test, 1, ends).sensors["a"].errors, key=lambda e: e[1])[0] == 20


def test_a_sensor_outside_the_bath_is_left_out(table):
    text = bath(
        [10, 20, 30], time=float, a=skewed, room=lambda level: 20 + level / 100, dead=lambda _: ""
    )
    outcome = calibrate(read(table("# Simulated\n" + text)), 1)
    assert (list(outcome.sensors), list(outcome.left_out)) == (["a"], ["room", "dead"])
    assert outcome.heading.simulated


@pytest.mark.parametrize("ramp_rows", [3, 200])
def test_a_logged_table_leaves_out_its_ramps(table, ramp_rows):
    pieces = [
        [*np.linspace(level - 10, level, ramp_rows), *[level] * 60] for level in (10, 20, 30, 40)
    ]
    reference = np.concatenate(pieces)
    rows = zip(reference[2:], reference, strict=False)  # the sensor lags
    outcome = calibrate(
        read(table("reference (°C),a\n" + "".join(f"{r},{a}\n" for r, a in rows))), 0
    )
    assert [round(plateau.level) for plateau in outcome.verified] == [10, 20, 30, 40]
    assert outcome.sensors["a"].uncertainty < 1e-6


def test_a_drift_is_no_plateau_and_a_spike_does_not_make_two():
    assert logged_plateaus(np.linspace(10, 12, 1000), 0.1, 15) == []
    spiked = np.full(100, 20.0)
    spiked[40], spiked[70] = 25, np.nan
    assert len(logged_plateaus(spiked, 0.1, 15)) == 1


@pytest.mark.parametrize(
    ("text", "patterns", "told"),
    [
        (AS_PRINTED.replace("24.3", "24.3x"), (), r"bath.csv:3: inlet: '24.3x' is not a number"),
        (AS_PRINTED.replace("Reference", "Referense"), (), "Did you mean 'Referense'"),
        (AS_PRINTED, ("TC2*",), "no sensor in °C like 'TC2"),
        (bath([20, 20], a=skewed), (), "1 plateau"),
    ],
)
def test_bad_tables_are_explained(table, text, patterns, told):
    with pytest.raises(InputError, match=told):
        read(table(text), *patterns)

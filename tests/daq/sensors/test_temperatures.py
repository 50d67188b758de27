from math import inf

import numpy as np
import pytest
import thermocouple_its90

from thermorig.daq.sensors.standards import platinum_ratio, thermocouple_mv

# The ITS-90 tables of NIST Monograph 175: mV by °C, with the junction at 0 °C.
ITS_90 = {
    "B": {300: 0.431, 500: 1.242, 1000: 4.834, 1500: 10.099},
    "E": {-200: -8.825, 100: 6.319, 500: 37.005, 900: 68.787},
    "J": {-200: -7.890, -40: -1.961, 25: 1.277, 100: 5.269, 500: 27.393, 1000: 57.953},
    "K": {-200: -5.891, -40: -1.527, 0: 0, 25: 1.000, 100: 4.096, 200: 8.138, 1000: 41.276},
    "N": {-200: -3.990, 100: 2.774, 500: 16.748, 1000: 36.256},
    "R": {100: 0.647, 500: 4.471, 1000: 10.506, 1500: 17.451},
    "S": {100: 0.646, 500: 4.233, 1000: 9.587, 1500: 15.582},
    "T": {-200: -5.603, -40: -1.475, 25: 0.992, 100: 4.279, 200: 9.288, 300: 14.862},
}
IEC_60751 = {
    -200: 18.520,
    -100: 60.256,
    -40: 84.271,
    0: 100,
    25: 109.735,
    100: 138.506,
    400: 247.092,
    850: 390.481,
}
ON_HOST = "terminal=101, sensor='thermocouple', convert='host'"


@pytest.mark.parametrize("letter", "BEJKNRST")
def test_thermocouple_tables(sensors, letter):
    read = sensors(f"{ON_HOST}, type='{letter}', cold_junction=0")
    for celsius, mv in ITS_90[letter].items():  # the tables are rounded to 1 µV
        assert read((mv - 0.0005) / 1000) <= celsius <= read((mv + 0.0005) / 1000)


@pytest.mark.parametrize("letter", "BEJKNRST")
def test_interpolation_is_within_a_millikelvin(letter):
    standard, curve = thermocouple_its90.get(letter), thermocouple_mv(letter)
    celsius = np.linspace(curve.celsius[curve.first_invertible] + 0.125, standard.range[1], 997)
    emf = [standard.emf(t) for t in celsius.tolist()]
    np.testing.assert_allclose(curve.celsius_at(emf), celsius, rtol=0, atol=0.001)


@pytest.mark.parametrize("junction", ["25", "'25 °C'", "'298.15 K'"])
def test_a_fixed_junction_is_added_in_millivolts(sensors, junction):
    read = sensors(f"{ON_HOST}, type='K', cold_junction={junction}")
    assert read(0.003096) == pytest.approx(100, abs=0.025)  # 1 µV
    assert read(0) == 25
    assert [read(0.06), read(-0.008), read(inf)] == ["range", "range", "open"]


def test_a_measured_junction_is_that_of_the_same_scan(sensors):
    read = sensors(f"{ON_HOST}, type='K', cold_junction='s1'", "terminal=102, sensor='pt100'")
    assert read(0.003096, 25) == [pytest.approx(100, abs=0.025), 25]
    assert read(0.004096, 0) == [pytest.approx(100, abs=0.025), 0]
    assert read(0.004096, inf) == ["unknown", "open"]


def test_type_b_is_not_guessed_where_it_is_ambiguous(sensors):
    assert sensors(f"{ON_HOST}, type='B', cold_junction=20")(0.000001) == "range"


def test_what_the_logger_converts_is_not_converted_again(sensors):
    read = sensors("terminal=101, sensor='thermocouple', type='K', cold_junction=20")
    assert [read(21.345), read(-inf)] == [21.345, "open"]


def test_platinum_table():
    for celsius, ohms in IEC_60751.items():
        error = round(100 * platinum_ratio().signal_at(celsius) - ohms, 9)
        assert abs(error) <= 0.0005  # the table is rounded to 1 mΩ


@pytest.mark.parametrize("r0", [100, 1000])
def test_platinum_equation(sensors, r0):
    read = sensors(f"terminal=101, sensor='pt{r0}', convert='host'")
    for t in np.linspace(-199.5, 849.5, 101):
        ohms = r0 * (1 + 3.9083e-3 * t - 5.775e-7 * t**2 - 4.183e-12 * (t - 100) * t**3 * (t < 0))
        assert read(ohms) == pytest.approx(t, abs=0.001)
    assert [read(0), read(4 * r0), read(inf)] == ["range", "range", "open"]

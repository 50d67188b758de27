"""Moist air against the check values of IAPWS and the tables of ASHRAE."""

import pytest

from thermorig.sim_hardware.physics import moist_air


@pytest.mark.parametrize(
    ("temperature", "pascals"), [(0.01, 611.657), (20, 2339.3), (99.974, 101325), (180, 1002800)]
)
def test_pressure_over_water(temperature, pascals):
    assert moist_air.pressure_over_water(temperature) == pytest.approx(pascals, rel=1e-4)


def test_pressure_over_ice():
    assert moist_air.pressure_over_ice(230 - 273.15) == pytest.approx(8.94735, rel=1e-5)


@pytest.mark.parametrize("temperature", [-80, -20, -0.5, 0.5, 14, 60, 99])
def test_dew_and_frost_points_invert_the_curves(temperature):
    water = moist_air.pressure_over_water(temperature)
    assert moist_air.dew_point(water) == pytest.approx(temperature, abs=1e-4)
    on_mirror = water if temperature > 0 else moist_air.pressure_over_ice(temperature)
    assert moist_air.mirror_point(on_mirror) == pytest.approx(temperature, abs=1e-4)


def test_bone_dry_air_has_a_dew_point():
    assert -110 < moist_air.dew_point(0) < moist_air.mirror_point(0) < -95


def test_half_saturated_air_at_20_degrees():
    pressure = moist_air.pressure_over_water(20) / 2
    ratio = moist_air.humidity_ratio(pressure)
    assert ratio == pytest.approx(0.00726, abs=1e-5)
    assert moist_air.vapour_pressure(ratio) == pytest.approx(pressure)
    assert moist_air.specific_volume(20, ratio) == pytest.approx(0.840, abs=1e-3)

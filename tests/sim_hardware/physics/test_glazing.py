"""Examples are from Duffie and Beckman, Solar Engineering of Thermal Processes."""

import math

import numpy as np
import pytest

from thermorig.sim_hardware.physics.glazing_loss import DoubleGlazing
from thermorig.sim_hardware.physics.glazing_optics import Cover
from thermorig.sim_hardware.physics.shading import Recess
from thermorig.sim_hardware.physics.sun import Sun


@pytest.mark.parametrize(("incidence_deg", "expected"), [(0, 0.85), (60, 0.76)])
def test_two_panes_that_absorb_nothing_as_in_example_5_1_2(incidence_deg, expected):
    tau, rho = Cover(panes=2, extinction=0).transmittance_and_reflectance(incidence_deg)
    assert tau == pytest.approx(expected, abs=0.005)
    assert tau + rho == pytest.approx(1)


def test_one_absorbing_pane_as_in_example_5_3_1():
    cover = Cover(panes=1, thickness=0.0023, extinction=32)
    assert cover.transmittance_and_reflectance(60) == pytest.approx((0.768, 0.147), abs=0.002)


def test_absorbed_share_is_about_one_percent_over_tau_times_alpha():
    cover = Cover(panes=2, thickness=0.0023, extinction=16.1)
    tau, _ = cover.transmittance_and_reflectance(50)
    assert 1.01 < cover.absorbed_share(50, 0.9) / (tau * 0.9) < 1.03


def test_no_sun_gets_in_from_the_side_or_from_behind():
    assert Cover().absorbed_share([90, 120], 0.85) == pytest.approx(0, abs=1e-4)


def test_overall_loss_is_near_the_bench_sheets():
    glazing = DoubleGlazing(height=1.08)
    opened, t_sink = glazing.loss(35.0, 5.0, -10.0, 3.0, 0.0)
    closed, _ = glazing.loss(35.0, 5.0, -10.0, 3.0, 0.2)
    assert opened == pytest.approx(0.95, rel=0.05)
    assert closed == pytest.approx(0.8, rel=0.05)
    assert -10 < t_sink < 5


def sun_at(elevation_deg, azimuth_deg):
    elevation, azimuth = np.radians([elevation_deg]), np.radians([azimuth_deg])
    level = np.cos(elevation)
    return Sun(level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation))


def test_shadows_have_the_length_that_geometry_gives():
    recess = Recess(1, 1, 180, reveal_depth=0.125, overhang_depth=0.4, overhang_gap=0.025)
    assert recess.lit_bands(sun_at(45, 180), 4)[0] == pytest.approx([1, 1, 0.5, 0])
    oblique = recess.lit_bands(sun_at(45, 135), 4).mean()
    assert oblique == pytest.approx(1 - (0.4 * math.sqrt(2) - 0.025))
    # Seen from the south, the morning sun is on the right, and so is the reveal's shadow.
    assert recess.lit_strips(sun_at(20, 135), 4)[0] == pytest.approx([1, 1, 1, 0.5])
    assert recess.lit_strips(sun_at(20, 225), 4)[0] == pytest.approx([0.5, 1, 1, 1])

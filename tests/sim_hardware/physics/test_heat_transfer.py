"""Enthalpy curves, networks and air channels against exact solutions."""

import math
from itertools import pairwise

import numpy as np
import pytest

from thermorig.sim_hardware.physics import air
from thermorig.sim_hardware.physics.air_channel import AirChannels, TubeChannels
from thermorig.sim_hardware.physics.enthalpy import EnthalpyCurve
from thermorig.sim_hardware.physics.network import NetworkPlan, PhaseChangeMaterial, ThermalNetwork
from thermorig.sim_hardware.physics.store import rt31


def kilogram_of_rt31(temperature):
    plan = NetworkPlan()
    plan.add_pcm_node(PhaseChangeMaterial(rt31(183e3, 2200, hysteresis=1)), mass=1)
    return ThermalNetwork(plan, temperature)


def add_heat(network, joules):
    network.heat[0] = joules
    network.advance(1, t_ambient=0)
    return network.temperatures[0]


def test_melting_takes_the_latent_heat_and_the_sensible():
    assert add_heat(kilogram_of_rt31(10), 183e3 + 30 * 2200) == pytest.approx(40)


def test_freezing_runs_one_kelvin_below_melting():
    half_melted = 0.6 * 183e3
    melting, freezing = kilogram_of_rt31(10), kilogram_of_rt31(40)
    assert add_heat(melting, half_melted + 20.5 * 2200) == pytest.approx(30.5)
    assert add_heat(freezing, half_melted - 183e3 - 10.5 * 2200) == pytest.approx(29.5)
    assert melting.liquid[0] == pytest.approx(freezing.liquid[0])


def test_a_small_reversal_is_all_sensible():
    pcm = kilogram_of_rt31(10)
    turning_point = add_heat(pcm, 150e3)
    assert add_heat(pcm, -0.8 * 2200) == pytest.approx(turning_point - 0.8)


def test_partial_cycles_make_no_energy():
    pcm = kilogram_of_rt31(10)
    levels = [0, *np.random.default_rng(1).uniform(20e3, 260e3, 300), 0]
    for before, after in pairwise(levels):
        moved = -pcm.temperatures[0] + add_heat(pcm, after - before)
        assert moved * (after - before) > 0
    assert pcm.temperatures[0] == pytest.approx(10)


def test_a_lump_cools_exponentially():
    plan = NetworkPlan()
    plan.link_to_ambient(plan.add_node(5000), 5)
    lump = ThermalNetwork(plan, 50)
    gained = sum(lump.advance(1, t_ambient=10) for _ in range(1000))
    assert lump.temperatures[0] == pytest.approx(10 + 40 / math.e, abs=0.01)
    assert gained == pytest.approx(5000 * (lump.temperatures[0] - 50))
    assert lump.longest_step() == pytest.approx(1000)


def test_a_melting_front_follows_neumanns_solution():
    density, specific_heat, latent_heat, cell = 800, 2000, 180e3, 0.001
    solid_conductivity, factor = 0.2, 2
    curve = EnthalpyCurve((0, 0.01), (0, 1), latent_heat, specific_heat)
    plan = NetworkPlan()
    material = PhaseChangeMaterial(curve, liquid_conductivity_factor=factor)
    nodes = [plan.add_pcm_node(material, density * cell) for _ in range(40)]
    for near, far in pairwise(nodes):
        plan.link(near, far, cell / 2 / solid_conductivity, cell / 2 / solid_conductivity)
    plan.link_to_ambient(nodes[0], factor * solid_conductivity / (cell / 2))
    slab = ThermalNetwork(plan, 0)
    assert slab.longest_step() > 1
    root = 0.3  # of λ·exp(λ²)·erf(λ) = St/√π, from which the wall's temperature follows
    stefan = math.sqrt(math.pi) * root * math.exp(root**2) * math.erf(root)
    for _ in range(7200):
        slab.advance(1, t_ambient=stefan * latent_heat / specific_heat)
    diffusivity = factor * solid_conductivity / (density * specific_heat)
    front = 2 * root * math.sqrt(diffusivity * 7200)
    assert slab.liquid.sum() * cell == pytest.approx(front, rel=0.02)


def walls_at(temperature, count):
    plan = NetworkPlan()
    nodes = np.array([[plan.add_node(1e3) for _ in range(count)]], dtype=np.intp)
    return ThermalNetwork(plan, temperature), nodes


def test_air_along_a_wall_at_one_temperature_follows_the_ntu_law():
    network, nodes = walls_at(40, 5)
    channel = AirChannels(network, nodes, np.ones(1))
    channel.conductances[:] = 0.6
    t_outlet = channel.blow(capacity_rate=2, t_inlet=10)
    assert t_outlet == pytest.approx(40 - 30 * math.exp(-3 / 2))
    assert network.heat.sum() == pytest.approx(-2 * (t_outlet - 10))


@pytest.mark.parametrize("cells", [1, 8])
def test_tubes_follow_kays_however_they_are_cut(cells):
    network, nodes = walls_at(40, cells)
    bore, length, tubes, flow_m3h = 0.0297, 1.12, 12, 15
    speed = flow_m3h / 3600 / (tubes * math.pi / 4 * bore**2)
    graetz = speed * bore / 1.5e-5 * 0.71 * bore / length
    h = (3.66 + 0.104 * graetz / (1 + 0.016 * graetz**0.8)) * 0.0257 / bore
    channel = TubeChannels(network, nodes, np.ones(1), np.array([float(tubes)]), length)
    channel.blow(air.capacity_rate(flow_m3h, 20), t_inlet=10)
    assert channel.conductances.sum() == pytest.approx(h * tubes * math.pi * bore * length, 0.005)


def test_still_air_takes_no_heat():
    network, nodes = walls_at(40, 4)
    assert TubeChannels(network, nodes, np.ones(1), np.ones(1), 1.0).blow(0.0, 10) == 40
    assert not network.heat.any()


@pytest.mark.parametrize(("temperature", "pascals"), [(0.01, 611.7), (20, 2339), (40, 7384)])
def test_saturation_pressure_against_steam_tables(temperature, pascals):
    assert air.saturation_pressure(temperature) == pytest.approx(pascals, rel=0.003)

import math

import pytest

from thermorig.sim_hardware.physics.actuators import Lag, Ramp, Travel


@pytest.mark.parametrize("travel_time", [1, 7, 20, 30, 600, 12.5])
def test_travel_takes_its_time_both_ways(travel_time):
    motor = Travel(travel_time)
    assert sum(motor.drive(True, False) for _ in range(700)) == math.ceil(travel_time)
    assert motor.value == 1
    assert sum(motor.drive(False, True) for _ in range(700)) == math.ceil(travel_time)
    assert motor.value == 0


def test_a_lag_covers_63_percent_in_its_time_constant():
    fan = Lag(5)
    for _ in range(5):
        fan.follow(1)
    assert fan.value == pytest.approx(1 - 1 / math.e)


def test_a_ramp_stops_at_its_target_and_averages_its_way_there():
    bath = Ramp(rate=2, value=10)
    for _ in range(4):
        bath.follow(5)
    assert bath.value == 5
    assert bath.take_mean(4) == (8 + 6 + 5 + 5) / 4

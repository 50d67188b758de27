"""The simulated hardware alone, for any client."""

import math
import time
from collections.abc import Callable

from thermorig.lab.simulation import Simulation

_STEP_S = 0.05


def keep_time(simulation: Simulation, should_stop: Callable[[], bool]) -> None:
    """Let the rig follow the wall clock at its speed. Its servers answer meanwhile."""
    clock = simulation.clock
    clock.begin()
    stride_s = 60.0 if clock.speed == math.inf else max(clock.speed * _STEP_S, 0.01)
    while not should_stop():
        target_s = clock.elapsed_s() + stride_s
        time.sleep(clock.approach(target_s))

"""The clock of a rehearsal: waiting advances the simulated rig."""

import math
import time
from datetime import datetime

from thermorig.daq.errors import InputError
from thermorig.sim_hardware.models.model import ModelError
from thermorig.sim_hardware.rig import SimulatedRig

# A busy PC must not turn into a fault, and a withheld reply need not cost its whole timeout.
_PATIENT_S, _WITHHELD_S = 30.0, 0.02
_PACING_S = 0.05


class VirtualClock:
    is_virtual = True

    def __init__(self, rig: SimulatedRig, start: datetime, speed: float) -> None:
        """`speed` is simulated seconds per real second; infinite for as fast as it goes."""
        self.start = start
        self._rig = rig
        self.set_speed(speed)

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self.begin()

    def begin(self) -> None:
        self._anchor = (time.monotonic(), self._rig.elapsed_s)

    def elapsed_s(self) -> float:
        return self._rig.elapsed_s

    def approach(self, elapsed_s: float) -> float:
        allowed_s = math.inf
        if self.speed != math.inf:
            allowed_s = self._anchor[1] + (time.monotonic() - self._anchor[0]) * self.speed
        try:
            self._rig.advance_to(min(elapsed_s, allowed_s))
        except ModelError as error:  # such as the end of a weather file
            raise InputError(str(error)) from None
        if allowed_s < elapsed_s:
            return min((elapsed_s - allowed_s) / self.speed, _PACING_S)
        if allowed_s != math.inf and (allowed_s - elapsed_s) / self.speed > 1.0:
            self.begin()  # far behind: keep the speed from here, rather than race to catch up
        return 0.0

    def timeout_s(self, instrument: str, usual_s: float) -> float:
        return _WITHHELD_S if self._rig.withholding(instrument) else _PATIENT_S

    def take_step_s(self) -> float:
        return 0.0

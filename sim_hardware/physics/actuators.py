"""Actuators that take time. Each is driven once a second, and averaged over a physics step."""

import math


def saturate(command: float, lowest: float, highest: float) -> float:
    """NaN gives the lowest."""
    return highest if command > highest else command if command > lowest else lowest


class Actuator:
    """By itself, one that responds at once."""

    __slots__ = ("_total", "value")

    def __init__(self, value: float = 0.0) -> None:
        self.value = value
        self._total = 0.0

    def follow(self, target: float) -> None:
        self.value = target
        self._total += target

    def hold(self) -> None:
        self._total += self.value

    def take_mean(self, seconds: int) -> float:
        """The mean value over the `seconds` since the last call."""
        mean, self._total = self._total / seconds, 0.0
        return mean

    def save(self) -> list[float]:
        return [self.value, self._total]

    def restore(self, state: list[float]) -> None:
        self.value, self._total = state


class Lag(Actuator):
    """First order, such as a fan that spins up."""

    __slots__ = ("_gain",)

    def __init__(self, time_constant: float, value: float = 0.0) -> None:
        super().__init__(value)
        self._gain = -math.expm1(-1 / time_constant)

    def follow(self, target: float) -> None:
        self.value += self._gain * (target - self.value)
        self._total += self.value


class Ramp(Actuator):
    """Limited to a rate per second, such as a thermostatic bath."""

    __slots__ = ("_rate",)

    def __init__(self, rate: float, value: float = 0.0) -> None:
        super().__init__(value)
        self._rate = rate

    def follow(self, target: float) -> None:
        if target > self.value + self._rate:
            self.value += self._rate
        elif target < self.value - self._rate:
            self.value -= self._rate
        else:
            self.value = target
        self._total += self.value


class Travel(Actuator):
    """A motor with two phases and end stops, such as a shutter: 0 is closed and 1 is open."""

    __slots__ = ("_stride",)

    def __init__(self, travel_time: float, value: float = 0.0) -> None:
        super().__init__(value)
        self._stride = 1 / travel_time

    def drive(self, opening: bool, closing: bool) -> bool:
        """Run for a second, and say whether it moved. Both phases at once stall it."""
        before = self.value
        # The margin keeps round-off from delaying an end stop by a second.
        if opening:
            if not closing and before < 1.0:
                self.value = before + self._stride if before + self._stride < 1 - 1e-9 else 1.0
        elif closing and before > 0.0:
            self.value = before - self._stride if before - self._stride > 1e-9 else 0.0
        self._total += self.value
        return self.value != before

"""The functions with memory: timers, latches, counters, the PID and the windows.

Each is called once a cycle, with the seconds since the last. An unknown input leaves a latch's
memory alone and restarts a delay or a window; the output is unknown unless it is certain anyway.
"""

from dataclasses import dataclass, field
from math import inf, nan
from typing import ClassVar

# Sums of cycle times such as 0.1 s fall a hair short of the whole.
_HAIR_S = 1e-6


@dataclass
class Block:
    signature: ClassVar[str]
    """`name:kind` for each argument, with `=default` where it may be left out."""
    gives_condition: ClassVar[bool] = True
    in_plc: ClassVar[bool] = True
    at_rest: ClassVar[str] = ""
    """`OUTPUT if CONDITION`, where `step` would change nothing, as a program holds it in place.

    `{b}` is the block, and `{1}` its first argument.
    """


@dataclass
class Timer(Block):
    signature = "condition:bool time:time"
    left: float = 0.0
    """Seconds until its output changes; 0 when it is not running."""


@dataclass
class OnDelay(Timer):
    at_rest = "0.0 if {1} == 0.0 and {b}.elapsed < 0.0"
    elapsed: float = -1.0

    def step(self, dt: float, condition: float, time: float) -> float:
        if condition != 1.0 or time != time:
            self.elapsed, self.left = -1.0, 0.0
            return 0.0 if condition == 0.0 else nan
        self.elapsed = self.elapsed + dt if self.elapsed >= 0.0 else 0.0
        if self.elapsed + _HAIR_S >= time:
            self.left = 0.0
            return 1.0
        self.left = time - self.elapsed
        return 0.0


@dataclass
class OffDelay(Timer):
    elapsed: float = 1e30
    was_on: bool = False

    def step(self, dt: float, condition: float, time: float) -> float:
        if condition == 1.0:
            self.was_on, self.left = True, 0.0
            return 1.0
        self.elapsed = 0.0 if self.was_on else self.elapsed + dt
        self.was_on = False
        if self.elapsed + _HAIR_S < time:
            self.left = time - self.elapsed
            return 1.0
        self.elapsed, self.left = 1e30, 0.0
        return condition + 0.0 * time


@dataclass
class Pulse(Timer):
    elapsed: float = -1.0
    was_on: bool = False

    def step(self, dt: float, condition: float, time: float) -> float:
        if self.elapsed >= 0.0:
            self.elapsed += dt
        elif condition == 1.0 and not self.was_on:
            self.elapsed = 0.0
        if condition == condition:
            self.was_on = condition == 1.0
        if self.elapsed >= 0.0 and self.elapsed + _HAIR_S < time:
            self.left = time - self.elapsed
            return 1.0
        self.elapsed, self.left = -1.0, 0.0
        return 0.0 * condition * time


@dataclass
class Held(Timer):
    """A debounce: it follows its input once that has stood still for `time`."""

    at_rest = "{b}.output if {1} == {b}.output and {1} == {b}.candidate"
    output: float = nan
    candidate: float = nan
    elapsed: float = 0.0

    def step(self, dt: float, condition: float, time: float) -> float:
        if condition == self.output:
            self.candidate, self.left = condition, 0.0
        elif condition != condition or time != time:
            self.output, self.candidate, self.left = nan, nan, 0.0
        else:
            self.elapsed = self.elapsed + dt if condition == self.candidate else 0.0
            self.candidate, self.left = condition, time - self.elapsed
            if self.left <= _HAIR_S:
                self.output, self.left = condition, 0.0
        return self.output


@dataclass
class SetLatch(Block):
    signature = "set:bool reset:bool"
    memory: float = 0.0

    def step(self, dt: float, set_: float, reset: float) -> float:
        if set_ == 1.0:
            self.memory = 1.0
        elif reset == 1.0 and set_ == 0.0:
            self.memory = 0.0
        elif self.memory and reset != 0.0:
            return nan
        return self.memory or set_


@dataclass
class ResetLatch(SetLatch):
    def step(self, dt: float, set_: float, reset: float) -> float:
        if reset == 1.0:
            self.memory = 0.0
            return 0.0
        if reset == 0.0 and set_ == 1.0:
            self.memory = 1.0
        wanted = self.memory or set_
        return wanted + reset if wanted else 0.0


@dataclass
class Hysteresis(Block):
    signature = "value:number low:number high:number"
    memory: float = 0.0

    def step(self, dt: float, value: float, low: float, high: float) -> float:
        if value > high:
            self.memory = 1.0
        elif value < low:
            self.memory = 0.0
        return self.memory + 0.0 * (value + low + high)


@dataclass
class RisingEdge(Block):
    signature = "condition:bool"
    was_on: float = 0.0

    def step(self, dt: float, condition: float) -> float:
        edge = 0.0 if self.was_on else condition
        if condition == condition:
            self.was_on = condition
        return edge


@dataclass
class Cycles(RisingEdge):
    gives_condition = False
    at_rest = "{b}.count if {1} == {b}.was_on"
    count: float = 0.0

    def step(self, dt: float, condition: float) -> float:
        if condition != self.was_on and condition == condition:
            self.count += condition
            self.was_on = condition
        return self.count


@dataclass
class OnTime(RisingEdge):
    gives_condition = False
    at_rest = "{b}.total if {1} == 0.0 and {b}.was_on == 0.0"
    total: float = 0.0

    def step(self, dt: float, condition: float) -> float:
        if self.was_on == 1.0:
            self.total += dt
        self.was_on = condition
        return self.total


@dataclass
class Previous(Block):
    """The last known value of a variable, as the cycle before left it."""

    value: float = 0.0

    def remember(self, value: float) -> None:
        if value == value:
            self.value = value


@dataclass
class PreviousReading(Previous):
    """For a reading or a number, where a 0 or an older value would be made up."""

    value: float = nan

    def remember(self, value: float) -> None:
        self.value = value


@dataclass
class Pid(Block):
    signature = (
        "setpoint:number measured:number kp:number ti:time=0 td:time=0 "
        "low:number=0 high:number=100 bias:number=0 enable:bool=1"
    )
    gives_condition = in_plc = False
    integral: float = 0.0
    last_measured: float = nan
    rate: float = 0.0

    def step(self, dt: float, *arguments: float) -> float:
        setpoint, measured, kp, ti, td, low, high, bias, enable = arguments
        if enable == 0.0:
            self.integral, self.last_measured = 0.0, nan
            return low
        if not -inf < sum(arguments) < inf:
            self.last_measured = nan
            return nan
        if self.last_measured != self.last_measured:
            self.rate = 0.0
        elif dt:
            # On the measurement, so that a new setpoint gives no kick.
            self.rate = (measured - self.last_measured) / dt
        self.last_measured = measured
        error = kp * (setpoint - measured)
        direct = bias + error - kp * td * self.rate
        # Limits that have been narrowed must not leave it wound up beyond them.
        self.integral = min(max(self.integral, min(low - bias, 0.0)), max(high - bias, 0.0))
        if ti:
            # It never integrates past a limit, so it leaves the limit as soon as the error turns.
            lowest, highest = min(self.integral, low - direct), max(self.integral, high - direct)
            self.integral = min(max(self.integral + error * dt / ti, lowest), highest)
        return min(max(direct + self.integral, low), high)


@dataclass
class Window(Block):
    """Unknown until it has been filled with good readings."""

    signature = "value:number time:time"
    gives_condition = in_plc = False
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def step(self, dt: float, value: float, time: float) -> float:
        times, values = self.times, self.values
        if value - value != 0.0 or not time > 0.0:
            del times[:], values[:]
            return nan
        if dt or not times:
            times.append(times[-1] + dt if times else 0.0)
            values.append(value)
        while len(times) > 2 and times[-1] - times[1] + _HAIR_S >= time:
            del times[0], values[0]
        span = times[-1] - times[0]
        return self.reduce() if span and span + _HAIR_S >= time else nan

    def reduce(self) -> float:
        raise NotImplementedError


@dataclass
class Spread(Window):
    def reduce(self) -> float:
        return max(self.values) - min(self.values)


@dataclass
class Average(Window):
    def reduce(self) -> float:
        t, x = self.times, self.values
        area = sum((t[i] - t[i - 1]) * (x[i] + x[i - 1]) for i in range(1, len(t))) / 2
        return area / (t[-1] - t[0])


@dataclass
class Slope(Window):
    def reduce(self) -> float:
        middle = sum(self.times) / len(self.times)
        offsets = [time - middle for time in self.times]
        moment = sum(t * x for t, x in zip(offsets, self.values, strict=True))
        return moment / sum(t * t for t in offsets)


@dataclass
class Integral(Average):
    """Over a window, or with none since the start, leaving out what was not read."""

    signature = "value:number time:time=0"
    total: float = 0.0
    last: float = nan

    def step(self, dt: float, value: float, time: float) -> float:
        if time:
            return super().step(dt, value, time) * time
        area, self.last = (self.last + value) / 2 * dt, value
        if -inf < area < inf:
            self.total += area
        return self.total + 0.0 * value


BLOCKS: dict[str, type[Block]] = {
    "ton": OnDelay,
    "tof": OffDelay,
    "tp": Pulse,
    "held": Held,
    "sr": SetLatch,
    "rs": ResetLatch,
    "r_trig": RisingEdge,
    "hysteresis": Hysteresis,
    "cycles": Cycles,
    "on_time": OnTime,
    "pid": Pid,
    "spread": Spread,
    "average": Average,
    "slope": Slope,
    "integral": Integral,
}

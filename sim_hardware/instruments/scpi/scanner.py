"""A logger's trigger system and reading memory."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.meter import Sweep
from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.world import World

Reading = tuple[float, float, int]
"""The value, seconds since the scan started, and the channel."""


class Trigger(NamedTuple):
    source: str = "IMM"
    count_: int | None = 1
    """None for a scan without end."""
    timer_s: float = 1.0


class Scanner:
    """A sweep takes no simulated time, so that a client in lockstep need not wait for one."""

    def __init__(
        self,
        world: World,
        capacity: int,
        sweep: Callable[[], Sweep],
        measure: Callable[[Sweep, int], list[float]],
    ) -> None:
        self._world = world
        self._sweep = sweep
        self._measure = measure
        self.capacity = capacity
        self.trigger = Trigger()
        self.readings: deque[Reading] = deque(maxlen=capacity)
        self.overflowed = False
        self.running = False
        self.started_s = 0.0
        self.due_s = math.inf
        self._sweeps = 0

    def clear(self) -> None:
        self.readings.clear()
        self.overflowed = False

    def take(self, count: int) -> list[Reading]:
        """Remove the oldest readings."""
        return [self.readings.popleft() for _ in range(min(count, len(self.readings)))]

    def start(self) -> None:
        if self.running:
            raise ScpiError(Error.INIT_IGNORED)
        sweep = self._sweep()
        self.clear()
        self.running, self.started_s, self._sweeps = True, self._world.now_s, 0
        if self.trigger.source == "IMM" and self.trigger.count_ is not None:
            for earlier in range(self.trigger.count_):
                self._store(sweep, earlier * sweep.duration_s)
        else:
            self.resume()

    def resume(self) -> None:
        """Sweep now, if the scan paces itself."""
        if self.running and self.trigger.source in ("IMM", "TIM"):
            self.due_s = self._world.now_s
            self.run_due()

    def abort(self) -> None:
        self.running, self.due_s = False, math.inf

    def trigger_by_bus(self) -> None:
        if not self.running or self.trigger.source not in ("BUS", "HOLD"):
            raise ScpiError(Error.TRIGGER_IGNORED)
        self._store(self._sweep(), self._world.now_s - self.started_s)

    def run_due(self) -> None:
        sweep = self._sweep()
        timer_s = self.trigger.timer_s if self.trigger.source == "TIM" else 0.0
        since_s = self.due_s - self.started_s
        self.due_s = round(self.due_s + max(timer_s, sweep.duration_s), 6)
        self._store(sweep, since_s)

    def _store(self, sweep: Sweep, since_s: float) -> None:
        values = self._measure(sweep, moment_key(self.started_s + since_s))
        self.overflowed |= len(self.readings) + len(values) > self.capacity
        times_s = [since_s + offset_s for offset_s in sweep.offsets_s]
        self.readings.extend(zip(values, times_s, sweep.channels, strict=True))
        self._sweeps += 1
        if self._sweeps == self.trigger.count_:
            self.abort()

    def save(self) -> dict[str, Any]:
        return {
            "trigger": list(self.trigger),
            "readings": [list(reading) for reading in self.readings],
            "overflowed": self.overflowed,
            "running": self.running,
            "started_s": self.started_s,
            "due_s": self.due_s if math.isfinite(self.due_s) else None,
            "sweeps": self._sweeps,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.trigger = Trigger(*state["trigger"])
        self.readings = deque(map(tuple, state["readings"]), self.capacity)
        self.overflowed, self.running = state["overflowed"], state["running"]
        self.started_s, self._sweeps = state["started_s"], state["sweeps"]
        self.due_s = math.inf if state["due_s"] is None else state["due_s"]

"""A sensor in place: what it feels of the model, with its noise and its faults."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from thermorig.sim_hardware.curve import Curve
from thermorig.sim_hardware.fault_schedule import Episode
from thermorig.sim_hardware.noise import moment_key, normal, stream_key, uniform
from thermorig.sim_hardware.thermometry import LETTERS, platinum, thermocouple
from thermorig.sim_hardware.wiring import Sensor, WiringError
from thermorig.sim_hardware.world import World

_USUAL_SPANS = {"current": (0.004, 0.020), "voltage": (0.0, 10.0)}


class Probe:
    def __init__(
        self, sensor: Sensor, world: World, span: tuple[float, float] | None = None
    ) -> None:
        """`span` is what the input can hold: garbage covers it if the sensor has no limits."""
        for signal in (sensor.signal, sensor.junction):
            if isinstance(signal, str) and signal not in world.model.signals:
                raise WiringError(f"The model has no signal {signal!r} for {sensor.channel!r}.")
        if sensor.letter not in LETTERS:
            raise WiringError(f"{sensor.channel!r}: there is no thermocouple {sensor.letter!r}.")
        self.sensor = sensor
        self.curve = Curve(sensor)
        self.stream = stream_key(world.seed, sensor.channel)
        self.faults: Sequence[Episode] = ()
        self.pulses = 0.0
        """Given since the start, by a sensor of kind "count"."""
        self._world = world
        self._span = sensor.limits or span
        self._held: list[float] | None = None
        """While stuck: the quantity, and the temperature of a junction box that varies."""

    @property
    def stuck(self) -> bool:
        return self._held is not None

    def read(self, moment: int) -> float:
        """The terminal's quantity (°C for a thermometer), or NaN if the circuit is open."""
        sensor = self.sensor
        felt = self._world.model.signals[sensor.signal]
        felt = felt * (1 + sensor.gain_error) + sensor.offset_error
        noise = sensor.noise * normal(self.stream, moment) if sensor.noise else 0.0
        if self.faults:
            return self._read_faulty(felt, noise)
        return self.curve.quantity(felt + noise)

    def _read_faulty(self, felt: float, noise: float) -> float:
        now_s = self._world.now_s
        kinds = {episode.fault.kind for episode in self.faults}
        if "open" in kinds:
            return math.nan
        if self._held is not None:
            return self._held[0]
        if "garbage" in kinds:
            low, high = self._span or _usual_span(self.sensor)
            return low + (high - low) * (2 * uniform(self.stream, moment_key(now_s)) - 0.5)
        added = 0.0
        for episode in self.faults:
            fault, value = episode.fault, episode.fault.value or 0.0
            if fault.kind == "value":
                felt = value
            elif fault.kind == "drift":
                added += value * (now_s - fault.at_s) / 3600
            elif fault.kind == "spike":
                if fault.duration_s is None and episode.struck_s is None:
                    episode.struck_s = now_s
                if now_s < episode.end_s:
                    added += value
        return self.curve.quantity(felt + added + noise)

    def junction_celsius(self, card_c: float) -> float:
        """The temperature where a thermocouple ends."""
        junction = self.sensor.junction
        if isinstance(junction, str):
            return self._held[1] if self._held else self._world.model.signals[junction]
        return card_c if junction is None else junction

    def count_one_second(self) -> None:
        rate_hz = self.read(moment_key(self._world.now_s))
        if rate_hz > 0 and not self.stuck:
            self.pulses += rate_hz

    def set_faults(self, faults: Sequence[Episode]) -> None:
        if not any(episode.fault.kind == "stuck" for episode in faults):
            self._held = None
        elif self._held is None:
            self.faults = [episode for episode in faults if episode.fault.kind != "open"]
            self._held = [self.read(moment_key(self._world.now_s)), self.junction_celsius(0.0)]
        self.faults = faults

    def save(self) -> dict[str, Any]:
        return {"pulses": self.pulses, "held": self._held} if self.pulses or self._held else {}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.pulses = state.get("pulses", 0.0)
        self._held = state.get("held")


def _usual_span(sensor: Sensor) -> tuple[float, float]:
    if sensor.kind == "thermocouple":
        return thermocouple(sensor.letter).span_c
    if sensor.kind == "rtd":
        return platinum().span_c
    return _USUAL_SPANS.get(sensor.kind, (0.0, 1000.0))

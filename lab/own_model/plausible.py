"""Values for a sensor that no physics stands behind. They mean nothing, but raise no alarm."""

import math
import zlib

from thermorig.daq.bench.model import Bench, Channel

_USUAL = {"%": 50.0, "W/m²": 100.0, "hPa": 1013.0, "bar": 1.0}
_THERMOMETERS = ("thermocouple", "pt100", "pt1000")
_SWING_S = 7200.0


class Plausible:
    """A level within the sensor's range, and a slow swing about it."""

    def __init__(self, bench: Bench, channel: Channel, ambient_c: float) -> None:
        self._phase = zlib.crc32(channel.name.encode()) / 2**32
        self._follows = next(
            (
                (bench.outputs[name].sim_command, state)
                for name, actuator in bench.actuators.items()
                for state, switch in actuator.limit_switches.items()
                if switch == channel.name and name in bench.outputs
            ),
            None,
        )
        unit, (low, high) = bench.variables[channel.name].unit, channel.conversion.good_range
        is_warmth = unit == "°C" or channel.sensor in _THERMOMETERS
        level = ambient_c + self._phase - 0.5 if is_warmth else _USUAL.get(unit, math.nan)
        if not low < level < high:
            ends = [end for end in (low, high) if math.isfinite(end)]
            level = sum(ends) / 2 if len(ends) == 2 else min(max(1.0, low + 1), high - 1)
        swing = min(0.3 if is_warmth else abs(level) / 50 or 0.02, level - low, high - level) * 0.9
        self._level, self._swing = (0.0, 0.0) if channel.sensor == "digital" else (level, swing)

    def at(self, elapsed_s: float, commands: dict[str, float]) -> float:
        if self._follows:
            return float(commands[self._follows[0]] == self._follows[1])
        return self._level + self._swing * math.sin(math.tau * (elapsed_s / _SWING_S + self._phase))

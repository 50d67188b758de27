"""The electrical quantity at each of a list of logger terminals, worked out as arrays."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from thermorig.sim_hardware.noise import normals
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.thermometry import Floats, platinum, thermocouple
from thermorig.sim_hardware.world import World

QUANTITY_OF_KIND = {
    "thermocouple": "V",
    "voltage": "V",
    "current": "A",
    "rtd": "Ω",
    "resistance": "Ω",
    "frequency": "Hz",
    "count": "Hz",
    "number": "byte",
}


class Terminals:
    """Does for healthy linear sensors what `Probe.read` does, and leaves the others to it."""

    def __init__(self, probes: Sequence[Probe], world: World, card_c: float) -> None:
        self._probes = probes
        self._world = world
        self._card_c = card_c
        sensors = [probe.sensor for probe in probes]
        self._signals = [sensor.signal for sensor in sensors]
        self._streams = np.array([probe.stream for probe in probes], dtype=np.uint64)
        slopes = np.array([p.curve.slope if p.curve.linear else 1.0 for p in probes])
        self._gains = np.array([1 + sensor.gain_error for sensor in sensors]) / slopes
        self._offsets = (
            np.array([p.sensor.offset_error - p.curve.intercept for p in probes]) / slopes
        )
        self._sigmas = np.array([sensor.noise for sensor in sensors]) / slopes
        self._lows = np.array([probe.curve.low for probe in probes])
        self._highs = np.array([probe.curve.high for probe in probes])
        self._rtds = np.flatnonzero([sensor.kind == "rtd" for sensor in sensors])
        self._r0s_ohm = np.array([sensor.r0_ohm for sensor in sensors])[self._rtds]
        groups: defaultdict[str, list[int]] = defaultdict(list)
        for place, sensor in enumerate(sensors):
            if sensor.kind == "thermocouple":
                groups[sensor.letter].append(place)
        self._thermocouples = [
            (thermocouple(letter), np.array(places), [probes[place] for place in places])
            for letter, places in groups.items()
        ]

    def read(self, moment: int) -> Floats:
        """In V, A, Ω or Hz; NaN where the circuit is open."""
        signals = self._world.model.signals
        felt = np.array([signals[name] for name in self._signals], dtype=np.float64)
        values = felt * self._gains + self._offsets + self._sigmas * normals(self._streams, moment)
        values = np.minimum(np.maximum(values, self._lows), self._highs)
        for place, probe in enumerate(self._probes):
            if probe.faults or not probe.curve.linear:
                values[place] = probe.read(moment)
        for characteristic, places, probes in self._thermocouples:
            junctions_c = [probe.junction_celsius(self._card_c) for probe in probes]
            hot, cold = characteristic.signal(values[places]), characteristic.signal(junctions_c)
            values[places] = hot - cold
        if len(self._rtds):
            values[self._rtds] = self._r0s_ohm * platinum().signal(values[self._rtds])
        return np.asarray(values)

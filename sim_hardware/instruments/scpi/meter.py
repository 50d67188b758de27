"""One pass of a logger's meter over a list of channels.

It measures what it was set up for, whatever is wired, so a wrong set-up gives a wrong reading.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from thermorig.sim_hardware.instruments.scpi.setup import MeterSpec, Setup
from thermorig.sim_hardware.instruments.scpi.terminals import QUANTITY_OF_KIND, Terminals
from thermorig.sim_hardware.noise import normals, stream_key, uniform
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.thermometry import (
    Characteristic,
    Floats,
    platinum,
    thermistor,
    thermocouple,
)
from thermorig.sim_hardware.world import World

OVERLOAD = 9.9e37
_NOISE_STEPS = 0.6
_HUM_STEPS = 6.0
_THERMOCOUPLE_OHM = 12.0
_PICKUP_V = 2e-3
_JUNK_C = (-100.0, 1400.0)
_JUNK_OVERLOAD_SHARE = 0.2
_FREQUENCIES_HZ = (3.0, 300e3)


@dataclass(frozen=True)
class Meter:
    """What stays the same from one set-up to the next."""

    spec: MeterSpec
    world: World
    probes: Mapping[int, Probe]
    card_c: float
    mains_hz: float
    open_volts_overload: bool
    built_in_ohm: Mapping[int, float]
    """Channels that are part of a card."""
    is_noisy: bool


class Sweep:
    def __init__(self, meter: Meter, setups: Sequence[tuple[int, Setup]], line_hz: float) -> None:
        """`line_hz` is the mains frequency that the meter believes in."""
        self._meter = meter
        self.channels = [channel for channel, _ in setups]
        self._setups = [setup for _, setup in setups]
        self._probes = [meter.probes.get(channel) for channel in self.channels]
        *self.offsets_s, self.duration_s = accumulate(
            (
                meter.spec.switching_s + each.delay_s + each.nplc * (1 + each.autozero) / line_hz
                for each in self._setups
            ),
            initial=0.0,
        )
        self._streams = [
            stream_key(meter.world.seed, probe.sensor.channel if probe else channel, "meter")
            for channel, probe in zip(self.channels, self._probes, strict=True)
        ]
        self._stream_array = np.array(self._streams, dtype=np.uint64)
        self._plan_inputs()
        self._plan_ranges(hears_hum=line_hz != meter.mains_hz)
        self._plan_conversions()

    def _plan_inputs(self) -> None:
        sensed = {}
        self._unsensed = np.full(len(self.channels), np.nan)
        for place, (probe, setup) in enumerate(zip(self._probes, self._setups, strict=True)):
            if probe is None:
                if setup.quantity == "Ω":
                    ohm = self._meter.built_in_ohm.get(self.channels[place], math.nan)
                    self._unsensed[place] = ohm
            elif QUANTITY_OF_KIND[probe.sensor.kind] == setup.quantity:
                sensed[place] = probe
            elif setup.quantity != "Ω":
                self._unsensed[place] = 0.0
            elif probe.sensor.kind == "thermocouple":
                self._unsensed[place] = _THERMOCOUPLE_OHM
        self._sensed = np.array(list(sensed), dtype=np.intp)
        self._terminals = Terminals(list(sensed.values()), self._meter.world, self._meter.card_c)

    def _plan_ranges(self, hears_hum: bool) -> None:
        """A row for each channel and a column for each range. A step of NaN is an overload."""
        spec = self._meter.spec
        shape = (len(self.channels), 1 + max(map(len, spec.ranges.values())))
        self._limits, self._steps = np.full(shape, np.inf), np.full(shape, np.nan)
        self._rows = np.arange(shape[0])
        self._noise_steps = np.zeros(shape[0])
        for row, setup in enumerate(self._setups):
            if setup.quantity not in spec.ranges:
                self._steps[row, 0] = 1e-4 if setup.quantity == "Hz" else 1.0
                continue
            highest = spec.ranges[setup.quantity][-1]
            for column, range_ in enumerate(
                spec.ranges[setup.quantity] if setup.range is None else [setup.range]
            ):
                at_rating = range_ == highest and setup.quantity != "Ω"
                self._limits[row, column] = range_ * (1 if at_rating else spec.overrange)
                self._steps[row, column] = range_ * spec.resolutions[setup.nplc]
            self._noise_steps[row] = _HUM_STEPS if hears_hum or setup.nplc < 1 else _NOISE_STEPS
        self._noise_steps *= self._meter.is_noisy
        self._lowest_limits, self._finest_steps = (
            self._limits[:, 0].copy(),
            self._steps[:, 0].copy(),
        )

    def _plan_conversions(self) -> None:
        groups: defaultdict[Setup, list[int]] = defaultdict(list)
        for place, setup in enumerate(self._setups):
            if setup.function in ("TEMP", "FREQ", "PER"):
                groups[setup].append(place)
        self._conversions = [(setup, np.array(places)) for setup, places in groups.items()]

    def measure(self, moment: int, reference_c: float = 0.0) -> list[float]:
        """`reference_c` is the temperature of the external junction, where one is used."""
        values = self._unsensed.copy()
        values[self._sensed] = self._terminals.read(moment)
        noise = normals(self._stream_array, moment) * self._noise_steps
        for place, probe in enumerate(self._probes):
            if probe is not None and probe.faults and probe.stuck:
                noise[place] = 0.0
        if is_easy := (np.abs(values) <= self._lowest_limits).all():
            readings = np.rint(values / self._finest_steps + noise) * self._finest_steps
        else:
            readings = self._read_in_any_range(values, noise, moment)
        for setup, places in self._conversions:
            readings[places] = self._convert(setup, readings[places], reference_c)
        if self._conversions or not is_easy:
            readings = np.minimum(np.maximum(readings, -OVERLOAD), OVERLOAD)
        numbers: list[float] = (readings + 0.0).tolist()  # which turns -0.0 into 0.0
        return numbers

    def _read_in_any_range(self, values: Floats, noise: Floats, moment: int) -> Floats:
        for place in np.isnan(values).nonzero()[0].tolist():
            values[place] = self._open_input(place, moment)
        steps = self._steps[self._rows, (np.abs(values)[:, None] > self._limits).sum(axis=1)]
        readings = np.rint(values / steps + noise) * steps
        return np.where(np.isnan(readings), np.copysign(np.inf, values), readings)

    def _open_input(self, place: int, moment: int) -> float:
        setup = self._setups[place]
        if setup.quantity == "Ω":
            return math.inf
        if setup.quantity != "V":
            return 255.0 if setup.quantity == "byte" else 0.0  # a port's pins are pulled up
        chance = uniform(self._streams[place], moment)
        if not setup.is_thermocouple:
            floats_away = self._meter.open_volts_overload or setup.high_impedance
            return math.inf if floats_away else _PICKUP_V * (2 * chance - 1)
        if setup.checks_open or self._meter.open_volts_overload:
            return math.inf
        if chance < _JUNK_OVERLOAD_SHARE:
            return -math.inf
        characteristic = thermocouple(setup.letter)
        span_c = np.clip(_JUNK_C, *characteristic.span_c)
        junk_c = np.interp(chance, (_JUNK_OVERLOAD_SHARE, 1.0), span_c)
        return float(characteristic.signal(junk_c) - characteristic.signal(self._meter.card_c))

    def _convert(self, setup: Setup, readings: Floats, reference_c: float) -> Floats:
        if setup.function != "TEMP":
            lowest, highest = _FREQUENCIES_HZ
            shown = 1 / np.maximum(readings, lowest) if setup.function == "PER" else readings
            return np.where(readings > highest, np.inf, np.where(readings < lowest, 0.0, shown))
        characteristic: Characteristic
        if setup.is_thermocouple:
            characteristic = thermocouple(setup.letter)
            junctions_c = {"INT": self._meter.card_c, "FIX": setup.junction_c, "EXT": reference_c}
            signals = readings + characteristic.signal(junctions_c[setup.junction])
        elif setup.transducer in ("RTD", "FRTD"):
            characteristic, signals = platinum(setup.rtd_type), readings / setup.r0_ohm
        else:
            characteristic, signals = thermistor(), readings / setup.thermistor_ohm
        celsius = characteristic.celsius(signals)
        if setup.unit != "C":
            celsius = celsius * 1.8 + 32 if setup.unit == "F" else celsius + 273.15
        return np.rint(celsius * 1000) / 1000

"""Wires a record to the simulated instruments, in place of the physics."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

import numpy as np

from thermorig.daq.bench.model import Bench, Channel
from thermorig.daq.quality import Quality
from thermorig.daq.sensors.conversion import IDENTITY, Conversion
from thermorig.daq.sensors.converter import Converter, Floats, Qualities
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.lab.replay.inputs import OVERLOAD
from thermorig.lab.replay.playback import Playback, Track
from thermorig.lab.replay.record import Record

_CONVERTED_BY_LOGGER = ("thermocouple", "rtd")


class Player:
    """A channel is played raw where it can be, so the bench converts and judges it afresh.

    Otherwise its sensor is made to feel the recorded value.
    """

    def __init__(
        self, record: Record, bench: Bench, fine: Track | None, assumed: Mapping[str, float]
    ) -> None:
        """`fine` has the logic's inputs between scans too."""
        self._record = record
        fine_names = set(fine.names) if fine else set()
        on_plc = {n for n, c in bench.channels.items() if c.wire.instrument == bench.plc}
        felt = {n for n, c in bench.channels.items() if not self._is_raw_alike(c)}
        felt |= (fine_names & bench.channels.keys()) | on_plc
        junctions = (bench.channels[name].conversion.junction for name in felt)
        felt |= {junction for junction in junctions if isinstance(junction, str)}
        # Only a PLC's inputs were kept as they were before their calibration.
        final = felt - (fine_names if record.bench.plc and not record.is_imported else set())

        channels = bench.channels.items()
        self.bench = replace(
            bench, channels={n: _as_final(c) if n in final else c for n, c in channels}
        )
        """For the host."""
        self.wired = replace(bench, channels={n: _wired(c, n in felt) for n, c in channels})
        names = [name for name in bench.channels if name not in fine_names]
        columns = [
            np.full_like(record.times_s, assumed[name])
            if name in assumed
            else self._column(bench, name, is_felt=name in felt)
            for name in names
        ]
        rows = np.array(columns).reshape(len(names), len(record.times_s)).T
        scanned = Track(names, record.times_s, rows)
        self.paced = [scanned]
        """The tracks for the host to show just before it reads. A PLC's moves with the clock."""
        ticking: list[Track] = []
        if fine:
            (ticking if bench.plc else self.paced).append(fine)
        self.model = Playback(ticking)
        for track in self.paced:
            self.model.show(track, 0.0)

        self._reasons = np.column_stack([record.quality(name) for name in bench.channels])
        for place, name in enumerate(bench.channels):
            own = self._reasons[:, place]
            if name in assumed:
                own[:] = Quality.GOOD
            elif name not in final:  # the wire gives the other reasons
                own[~np.isin(own, (Quality.MISSED, Quality.ABSENT))] = Quality.GOOD

    def converter(self) -> Converter:
        conversions = {name: channel.conversion for name, channel in self.bench.channels.items()}
        return _Withholding(conversions, self._reasons, self._record.period_s)

    def _is_raw_alike(self, channel: Channel) -> bool:
        record = self._record
        recorded = record.bench.channels.get(channel.name)
        if record.is_imported or record.run.info.get("revisions") or recorded is None:
            return False
        if _function(channel) == "count":  # the simulated totalizer counts for itself
            return False
        return _raw_meaning(channel) == _raw_meaning(recorded)

    def _column(self, bench: Bench, name: str, *, is_felt: bool) -> Floats:
        values = self._record.values(name) if is_felt else self._record.raw(name)
        channel = bench.channels[name]
        if channel.sensor == "digital" or (is_felt and channel.conversion.law == "pulse"):
            return np.nan_to_num(values)
        if bench.instruments[channel.wire.instrument].driver == "opcua":
            return np.where(np.isinf(values), np.nan, values)  # its server says that it is bad
        return np.nan_to_num(values, nan=OVERLOAD, posinf=OVERLOAD, neginf=-OVERLOAD)


class _Withholding(Converter):
    """An instrument must answer something. Where the record has no reading, that is dropped."""

    def __init__(
        self, conversions: Mapping[str, Conversion], reasons: Qualities, period_s: float
    ) -> None:
        super().__init__(conversions)
        self._recorded, self._period_s = reasons, period_s

    def convert(self, raw: Floats, reasons: Qualities, now_s: float) -> tuple[Floats, Qualities]:
        recorded = self._recorded[min(round(now_s / self._period_s), len(self._recorded) - 1)]
        raw[recorded != 0] = np.nan
        return super().convert(raw, np.where(reasons, reasons, recorded), now_s)


def _as_final(channel: Channel) -> Channel:
    """For a sensor that feels a value which needs no correcting, and may stand quite still."""
    conversion = replace(channel.conversion, calibration=IDENTITY, stuck_after_s=inf)
    return replace(channel, conversion=conversion)


def _wired(channel: Channel, is_felt: bool) -> Channel:
    channel = replace(channel, sim_signal=channel.name, sim_noise=0.0)
    if is_felt or channel.sensor == "digital" or _function(channel) in _CONVERTED_BY_LOGGER:
        return channel
    return replace(channel, sensor="number", conversion=Conversion())


def _function(channel: Channel) -> str:
    place = channel.wire.place
    return place.function if isinstance(place, Measurement) else ""


def _raw_meaning(channel: Channel) -> tuple[object, ...]:
    conversion = channel.conversion
    return channel.sensor, _function(channel), conversion.law, conversion.scale, conversion.offset

"""Runs the physics on a record's commands and surroundings, with no instrument between."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.model_check import as_input_error, make_model, split_model_settings
from thermorig.lab.replay.plan import recorded_site
from thermorig.lab.replay.record import Record, Steps
from thermorig.sim_hardware.models.model import Scene, Series


class Drive:
    def __init__(
        self,
        record: Record,
        bench: Bench,
        commands: Mapping[str, Steps],
        channels: Sequence[str],
        times_s: Floats,
    ) -> None:
        self._record, self._bench = record, bench
        self._signals = [bench.channels[name].sim_signal for name in channels]
        # At each second, the reading comes before the commands that answer it.
        agenda = [(math.floor(at_s + 1e-6), "", 0.0) for at_s in times_s.tolist()]
        for name, steps in commands.items():
            seconds = np.floor(steps.times_s + 1e-6).clip(0).astype(int)
            seconds[:1] = 0
            pairs = zip(seconds.tolist(), steps.values.tolist(), strict=True)
            agenda += [(second, name, value) for second, value in pairs if second < times_s[-1]]
        self._agenda = sorted(agenda, key=lambda entry: entry[0])

    def simulate(self, settings: Mapping[str, object], boundary: Mapping[str, Series]) -> Floats:
        """A row for each time, and a column for each channel."""
        record, bench, site = self._record, self._bench, self._bench.site
        start = record.moment(0.0).to_pydatetime()
        scene = Scene(
            start,
            latitude=site.latitude,
            longitude=site.longitude,
            altitude=site.altitude,
            weather_file=recorded_site(record),
            boundary=boundary,
        )
        name, own, _ = split_model_settings(bench, settings)
        with as_input_error("sim"):
            model = make_model(bench, name, scene, own)
        tick, signals, now, rows = model.tick, model.signals, 0, []
        for second, command, value in self._agenda:
            for _ in range(second - now):
                tick()
            now = second
            if command:
                model.commands[command] = value
            else:
                rows.append([signals[signal] for signal in self._signals])
        return np.array(rows)

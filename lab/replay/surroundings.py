"""What a record says of the conditions that a model stands in, and starts from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from thermorig.daq.bench.model import Bench
from thermorig.daq.durations import format_duration
from thermorig.daq.errors import InputError
from thermorig.daq.files.document import Document
from thermorig.daq.runs.definition import CAMPAIGN_FILE
from thermorig.daq.sensors.converter import Floats
from thermorig.lab.model_check import check_simulation, model_info, split_model_settings
from thermorig.lab.replay.record import Record, stretches
from thermorig.sim_hardware.models.catalog import ModelInfo
from thermorig.sim_hardware.models.model import Series

_LONG_GAP_S = 1800.0
_EVEN_START_K = 2.0


@dataclass(frozen=True)
class Surroundings:
    model: ModelInfo
    settings: dict[str, object]
    """Those that go over the bench's `[sim]`."""
    boundary: dict[str, Series]
    sources: dict[str, list[str]]
    """For each boundary input and starting value taken from the record: its channels."""
    notes: list[str]

    @property
    def input_channels(self) -> set[str]:
        return {name for key in self.boundary for name in self.sources[key]}


def read_surroundings(record: Record, bench: Bench, given: Mapping[str, object]) -> Surroundings:
    """`given` settings win over the record. A simulated record's own settings are not used."""
    settings: dict[str, object] = {}
    if "campaign" in record.run.info:
        settings |= Document(record.run.folder / CAMPAIGN_FILE).data.get("sim", {})
    settings |= {"sensor_errors": False}
    check_simulation(bench, {**settings, **given})
    model = model_info(bench, split_model_settings(bench, {**settings, **given})[0])
    if "sky" in given and "t_air" in model.boundary:
        raise InputError("sim.sky: has no effect, since the weather is the record's. Drop it.")
    boundary, sources, notes = {}, {}, []
    for key, signals in {**model.boundary, **model.initial}.items():
        if key in given:
            continue
        names = [n for n, c in bench.channels.items() if c.sim_signal in signals]
        names = [name for name in names if not np.isnan(record.values(name)).all()]
        if not names:
            wanted = " or ".join(signals[:2]) or "sensor for it"
            notes.append(f"{key} is assumed: the record has no {wanted}.")
            continue
        readings = np.column_stack([record.values(name) for name in names])
        is_read = np.asarray(~np.isnan(readings).all(axis=1))
        sources[key], readings = names, readings[is_read]
        if key in model.boundary:
            boundary[key] = Series(record.times_s[is_read], np.nanmean(readings, axis=1))
            longest_s = (
                max((b - a + 1 for a, b in stretches(~is_read)), default=0) * record.period_s
            )
            if longest_s > _LONG_GAP_S:
                gap = format_duration(longest_s)
                notes.append(f"{names[0]} has a gap of {gap}, which a straight line bridges.")
        else:
            settings[key] = round(float(np.nanmean(readings[0])), 3)
            notes += _uneven_start(key, readings[0])
            if (late_s := record.times_s[is_read][0]) > _LONG_GAP_S:
                notes.append(
                    f"{key} is taken from readings {format_duration(late_s)} after the start, as "
                    f"there are none before. If you know better, --set sim.{key}."
                )
    try:
        check_simulation(bench, settings := {**settings, **given})
    except InputError as error:
        raise InputError(f"{error} It comes from the record's first readings; --set it.") from None
    return Surroundings(model, settings, boundary, sources, notes)


def _uneven_start(key: str, readings: Floats) -> list[str]:
    spread = float(np.nanmax(readings) - np.nanmin(readings))
    if spread <= _EVEN_START_K:
        return []
    return [
        f"The model starts from one {key}, but the first readings spread over {spread:.1f} K. "
        "Expect the first hours to differ."
    ]

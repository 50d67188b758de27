"""Runs written straight from arrays, with no bench file and no simulator."""

import numpy as np

from thermorig.daq import open_run
from thermorig.daq.quality import Quality
from thermorig.daq.runs.writer import create_run
from thermorig.daq.scanning.readings import Scan


def synthetic_run(
    folder,
    columns,
    *,
    described=None,
    times_s=None,
    steps=None,
    events=(),
    status="completed",
    reason_for_nan=Quality.OPEN,
    **info,
):
    """A raw value is twice the reading."""
    channels = {
        name: {"kind": "measured", "unit": "°C", "description": ""}
        | (described or {}).get(name, {})
        for name in columns
    }
    manifest = {
        "format": 1,
        "status": "running",
        "simulated": False,
        "has_steps": steps is not None,
        "title": "Synthetic",
        "start": "2026-02-14T23:00:00+00:00",
        "timezone": "Europe/Paris",
        "scan_period": 60.0,
        "channels": channels,
    } | info
    if steps is not None:
        manifest.setdefault("campaign", {"title": "Protocol", "description": "", "file": "p.toml"})
    measured = sum(channel["kind"] == "measured" for channel in channels.values())
    writer = create_run(folder, manifest, {})
    for event in events:
        writer.add_event(event)
    for place, values in enumerate(np.array(list(columns.values()), float).T):
        at_s = place * manifest["scan_period"] if times_s is None else times_s[place]
        quality = np.where(np.isnan(values), reason_for_nan, Quality.GOOD).astype(np.uint8)
        writer.add_scan(
            Scan(at_s, values, quality, 2 * values[:measured], steps[place] if steps else "")
        )
        if place % 25 == 24:
            writer.commit()
    writer.close(status)
    return open_run(folder)

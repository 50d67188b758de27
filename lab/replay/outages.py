"""A record's lost instruments and restarts, as faults for the simulated ones."""

from collections.abc import Sequence

from thermorig.daq.bench.model import Bench
from thermorig.daq.quality import Quality
from thermorig.lab.replay.record import Record, stretches
from thermorig.sim_hardware.faults import Fault

_KINDS = {Quality.OFFLINE: "offline", Quality.GARBLED: "garbage"}


def recorded_outages(record: Record, bench: Bench, power_ups_s: Sequence[float]) -> list[Fault]:
    faults, times_s = [], record.times_s
    hair_s = min(record.period_s, 1.0) / 4
    for name in bench.instruments.keys() & record.bench.instruments.keys():
        silence = record.silence(name)
        for quality, kind in _KINDS.items():
            for first, last in stretches(silence == quality):
                # A run only starts once its instruments have answered.
                start_s = max(float(times_s[first]), hair_s / 2)
                faults.append(Fault(start_s, times_s[last] + hair_s - start_s, name, kind))
        for event in record.events:
            # An outage too short for its watchdog to trip was a restart.
            row = min(round(event.at_s / record.period_s), len(times_s)) - 1
            is_trip = (event.kind, event.source) == ("watchdog", name)
            if is_trip and row > 0 and silence[row] == Quality.OFFLINE:
                faults.append(Fault(float(times_s[row]), None, name, "reboot"))
    if bench.plc and record.bench.plc:
        is_silent = record.silence(record.bench.plc) == Quality.OFFLINE
        silences_s = [(times_s[first], times_s[last]) for first, last in stretches(is_silent)]
        for up_s in power_ups_s:
            since = (start for start, end in silences_s if start <= up_s <= end + record.period_s)
            down_s = float(next(since, up_s))
            faults.append(Fault(down_s, up_s - down_s, bench.plc, "reboot"))
    return faults

"""Everything that a replay needs, worked out and checked before its run is made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from thermorig.daq.bench.model import Bench
from thermorig.daq.bench.settings import parse_settings, parse_value
from thermorig.daq.errors import InputError
from thermorig.daq.sensors.conversion import IDENTITY
from thermorig.lab.replay.changes import Change, adapt, recorded_changes
from thermorig.lab.replay.crossings import Crossings, find_crossings
from thermorig.lab.replay.dependence import decisions
from thermorig.lab.replay.inputs import LogicInputs
from thermorig.lab.replay.outages import recorded_outages
from thermorig.lab.replay.player import Player
from thermorig.lab.replay.record import Record
from thermorig.lab.replay.surroundings import Surroundings, read_surroundings
from thermorig.lab.request import split_settings
from thermorig.lab.simulation import WEATHER_FILE, SimOptions


@dataclass(frozen=True)
class Plan:
    record: Record
    bench: Bench
    """Under test."""
    written: Mapping[str, object]
    """The settings, as they were given."""
    sim: SimOptions
    changes: list[Change]
    assumed: Mapping[str, float]
    """Values for channels that the record lacks."""
    crossings: Crossings | None
    player: Player | None = None
    """In open loop."""
    surroundings: Surroundings | None = None
    """In closed loop."""


def plan_replay(
    record: Record, bench: Bench, written: Mapping[str, object], *, closed_loop: bool
) -> Plan:
    settings, model_settings = split_settings(written)
    if "scan_period" in settings:
        raise InputError("scan_period: a replay keeps the record's. Drop it.")
    if model_settings and not closed_loop:
        raise InputError(f"sim.{min(model_settings)}: sets the model, so it needs --closed-loop.")
    assumed = {} if closed_loop else _take_assumed(record, bench, settings)
    recorded = recorded_changes(record)
    changes = adapt(recorded, bench, parse_settings(bench, settings))
    surroundings = read_surroundings(record, bench, model_settings) if closed_loop else None

    crossings = None
    has_restarted = any(event.kind == "restart" for event in record.events)
    if decisions(record.bench) and (has_restarted or not closed_loop):
        inputs = LogicInputs(record, assumed)
        if inputs.names and (record.bench.plc or record.is_imported or has_hidden_cycles(record)):
            crossings = find_crossings(record, inputs, recorded)
    outages = recorded_outages(record, bench, crossings.power_ups_s if crossings else [])
    sim = SimOptions(start=record.start.to_pydatetime(), outages=outages)
    bench = replace(bench, recipients={})  # nobody is to be woken by last week's alarms
    if surroundings:
        sim = replace(
            sim,
            # The noise of a simulated record must not come again, and pass for agreement.
            seed=int(not (record.run.info.get("simulation") or {}).get("seed")),
            settings=surroundings.settings,
            boundary=surroundings.boundary,
            weather=recorded_site(record),
        )
        return Plan(
            record, _uncorrected(bench), written, sim, changes, {}, None, None, surroundings
        )
    player = Player(record, bench, crossings.track if crossings else None, assumed)
    sim = replace(sim, player=(player.model, player.wired))
    return Plan(record, player.bench, written, sim, changes, assumed, crossings, player)


def has_hidden_cycles(record: Record) -> bool:
    """Whether the host ran its logic between scans too."""
    return (record.bench.logic_cycle_s or record.period_s) < record.period_s


def recorded_site(record: Record) -> Path | None:
    """The weather file of a rehearsal, which says where the sun was."""
    path = record.run.folder / WEATHER_FILE
    return path if path.is_file() else None


def _take_assumed(record: Record, bench: Bench, settings: dict[str, object]) -> dict[str, float]:
    assumed = {}
    for name in [name for name in settings if name in bench.channels]:
        if record.has(name):
            raise InputError(f"{name}: is in the record. Only a channel that it lacks can be set.")
        try:
            assumed[name] = parse_value(bench.variables[name], settings.pop(name))
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
    return assumed


def _uncorrected(bench: Bench) -> Bench:
    """The model's sensors have none of the errors that the real ones were calibrated for."""
    channels = {
        name: replace(channel, conversion=replace(channel.conversion, calibration=IDENTITY))
        for name, channel in bench.channels.items()
    }
    return replace(bench, channels=channels)

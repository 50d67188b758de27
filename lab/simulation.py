"""The simulated rig for a bench: its model, instruments, faults and clock."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from thermorig.daq.bench.model import Bench, Variable
from thermorig.daq.bench.settings import parse_value
from thermorig.daq.errors import InputError
from thermorig.daq.written_times import parse_start
from thermorig.lab.faults_file import read_faults
from thermorig.lab.model_check import (
    as_input_error,
    check_simulation,
    make_model,
    split_model_settings,
)
from thermorig.lab.sim_wiring import Errors, wire_bench
from thermorig.lab.virtual_clock import VirtualClock
from thermorig.lab.weather_file import read_weather_file, table_copy_name
from thermorig.sim_hardware.faults import KINDS, Fault
from thermorig.sim_hardware.models.model import Model, Scene, Series
from thermorig.sim_hardware.rig import SimulatedRig
from thermorig.sim_hardware.wiring import LoggerWiring

DEFAULT_START = "2026-02-15"
WEATHER_FILE, FAULTS_FILE = "weather.epw", "faults.toml"


@dataclass(frozen=True)
class SimOptions:
    speed: float = math.inf
    start: datetime | str | None = None
    seed: int = 0
    weather: Path | None = None
    faults: Path | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    """Named without `sim.`. They come after the bench's own."""
    boundary: Mapping[str, Series] | None = None
    """What a run recorded of the model's surroundings."""
    outages: Sequence[Fault] = ()
    """Those of a record. They are added to the faults file's."""
    player: tuple[Model, Bench] | None = None
    """Instead of the physics: what plays a record, and the bench as it is wired to that."""


class Simulation:
    def __init__(self, bench: Bench, options: SimOptions) -> None:
        self.sensor_errors: Errors = {}
        """What was drawn, by channel."""
        self.files: dict[str, bytes] = {}
        """Copies for the run folder."""
        self.description: dict[str, object] = {}
        if options.player:
            self._play(*options.player, options)
        else:
            self._build(bench, options)

    def _play(self, model: Model, bench: Bench, options: SimOptions) -> None:
        assert isinstance(options.start, datetime)
        self.model = model
        with as_input_error(bench.path):
            wiring = {
                name: replace(each, is_noisy=False) if isinstance(each, LoggerWiring) else each
                for name, each in wire_bench(bench, {}).items()
            }
            self.rig = SimulatedRig(
                model,
                wiring,
                start=options.start.astimezone(bench.zone),
                seed=options.seed,
                faults=options.outages,
            )
        self.clock = VirtualClock(self.rig, options.start.astimezone(UTC), options.speed)

    def _build(self, bench: Bench, options: SimOptions) -> None:
        check_simulation(bench, options.settings)
        if not 0 <= options.seed < 2**63:
            raise InputError(f"--seed: {options.seed} should be a whole number from 0 up.")
        name, settings, own = split_model_settings(bench, options.settings)
        weather = read_weather_file(options.weather, bench) if options.weather else None
        if weather:  # a table has dates of its own, which say more than the bench's default
            start = _local_start(bench, options.start or weather.start)
        else:
            start = _local_start(bench, options.start or own.get("start") or DEFAULT_START)
        try:
            switch = Variable("sensor_errors", 0, "parameter", is_condition=True)
            if parse_value(switch, own.get("sensor_errors", False)):
                self.sensor_errors = _draw_errors(bench, options.seed)
        except ValueError as error:
            raise InputError(f"sim.sensor_errors: {error}") from None
        site = bench.site
        scene = Scene(
            start, options.seed, site.latitude, site.longitude, site.altitude, options.weather
        )
        if weather:
            scene = replace(scene, weather_file=None, weather_table=weather.counted_from(start))
        with as_input_error("sim"):
            self.model = make_model(
                bench, name, replace(scene, boundary=options.boundary), settings
            )
            wiring = wire_bench(bench, self.sensor_errors)
            faults = (
                read_faults(options.faults, bench, self.model.actuators) if options.faults else []
            )
            self.rig = SimulatedRig(
                self.model,
                wiring,
                start=start,
                seed=options.seed,
                faults=[*faults, *options.outages],
            )
        self.clock = VirtualClock(self.rig, start.astimezone(UTC), options.speed)
        self.description = {"model": name, "seed": options.seed, "settings": settings | own}
        if weather:
            self.description["weather_assumptions"] = weather.assumptions
        for key, copy, path in (
            (
                "weather",
                table_copy_name(weather.path) if weather else WEATHER_FILE,
                options.weather,
            ),
            ("faults", FAULTS_FILE, options.faults),
        ):
            if path and path.is_file():
                self.description[key], self.files[copy] = path.name, path.read_bytes()

    @property
    def speed(self) -> float:
        return self.clock.speed

    @property
    def fault_kinds(self) -> dict[str, tuple[str, ...]]:
        kinds: dict[str, tuple[str, ...]] = {}
        for target_type, names in self.rig.targets.items():
            kinds |= {name: kinds.get(name, ()) + KINDS[target_type] for name in sorted(names)}
        return kinds

    def set_speed(self, speed: float) -> None:
        if not speed > 0:
            raise InputError(f"speed: {speed} should be above 0.")
        self.clock.set_speed(speed)

    def inject(self, target: str, kind: str, value: float | None, for_s: float | None) -> None:
        with as_input_error("fault"):
            self.rig.inject(Fault(self.rig.elapsed_s, for_s, target, kind, value))

    def clear_faults(self) -> None:
        self.rig.clear_faults()

    def active_faults(self) -> list[str]:
        return [f"{fault.target} {fault.kind}" for fault in self.rig.active_faults()]


def kept_weather(folder: Path, original_name: str) -> Path:
    """A run's copy of its weather file."""
    table = folder / table_copy_name(Path(original_name))
    return table if table.is_file() else folder / WEATHER_FILE


def _local_start(bench: Bench, written: object) -> datetime:
    start = parse_start(str(written))
    return start.astimezone(bench.zone) if start.tzinfo else start.replace(tzinfo=bench.zone)


def _draw_errors(bench: Bench, seed: int) -> Errors:
    """One rig among all that the declared accuracies allow."""
    drawn = {name: [0.0, 0.0] for name in bench.channels}
    for source in bench.declared_errors:
        generator = random.Random(f"{seed} {source.name} {source.is_relative}")
        if source.distribution == "normal":
            error = generator.gauss(0.0, source.deviation)
        else:
            error = generator.uniform(-source.limit, source.limit)
        for name in drawn.keys() & source.variables:
            drawn[name][source.is_relative] += error
    return {name: (offset, gain) for name, (offset, gain) in drawn.items()}

"""A checked bench, as the rest of the program sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

from thermorig.daq.bench.schema import InstrumentTable, NotifyTable, Priority, SiteTable
from thermorig.daq.calibration.file import Calibration
from thermorig.daq.durations import format_duration
from thermorig.daq.expressions.compiler import Code, Symbol
from thermorig.daq.expressions.program import Statement
from thermorig.daq.results.declarations import Result
from thermorig.daq.sensors.accuracy import ErrorSource
from thermorig.daq.sensors.conversion import Conversion
from thermorig.drivers.modbus.points import Point
from thermorig.drivers.scpi.measurements import Measurement
from thermorig.drivers.tags import Tag

SAFE_MODE = "safe_mode"

Kind = Literal[
    "measured", "parameter", "mode", "constant", "derived", "logic", "actuator", "output",
    "counter", "clock", "reason", "timer",
]  # fmt: skip


@dataclass(frozen=True)
class Variable:
    """Anything with a name and a value."""

    name: str
    slot: int
    kind: Kind
    unit: str = ""
    description: str = ""
    is_condition: bool | None = False
    choices: tuple[str, ...] = ()
    initial: float = nan

    @property
    def is_logged(self) -> bool:
        return self.kind not in ("constant", "clock") and "." not in self.name

    def format(self, value: float) -> str:
        if value != value:
            return "unknown"
        if self.choices and 0 <= value < len(self.choices):
            return self.choices[int(value)]
        if self.is_condition:
            return "on" if value else "off"
        return format_duration(value) if self.unit == "s" else f"{value:.6g} {self.unit}".strip()


@dataclass(frozen=True)
class Wire:
    instrument: str
    place: Point | Measurement | tuple[int, int] | Tag
    """In a Modbus device, in a logger, a coupler's module and terminal, or in any other."""
    scale: float = 1.0
    offset: float = 0.0
    """For what is written: the value is `raw * scale + offset`."""


@dataclass(frozen=True)
class Channel:
    name: str
    sensor: str
    wire: Wire
    conversion: Conversion
    sim_signal: str
    sim_noise: float | None


@dataclass(frozen=True)
class Parameter:
    """Something that can be set: a parameter of the file, or a mode."""

    name: str
    default: float
    low: float | str = 0.0
    high: float | str = 1.0
    """A number, or the parameter that bounds this one."""
    confirm: bool = False
    wire: Wire | None = None
    """Its register, in a PLC that has its own program."""
    sim_command: str | None = None


@dataclass(frozen=True)
class Reason:
    """One line of an actuator's decision."""

    text: str
    names: tuple[str, ...] = ()
    """What its condition uses."""
    is_interlock: bool = False
    is_declared: bool = False
    """By the bench file, rather than being one that every actuator has."""


@dataclass(frozen=True)
class Actuator:
    name: str
    safe: float
    reasons: tuple[Reason, ...]
    """By the value of its `reason` variable."""
    limits: tuple[float, float] = (0.0, 1.0)
    limit_switches: Mapping[int, str] = field(default_factory=dict)
    """By state: the channel that is on once it has got there."""
    travel_s: float = 0.0
    most_switches_per_hour: int = 0

    @property
    def manual(self) -> str:
        return f"{self.name}_manual"

    @property
    def manual_value(self) -> str:
        return f"{self.name}.manual_value"

    @property
    def reason(self) -> str:
        return f"{self.name}.reason"


@dataclass(frozen=True)
class Output:
    name: str
    wire: Wire
    safe: float
    sim_command: str


@dataclass(frozen=True)
class Alarm:
    name: str
    message: str
    priority: Priority
    when: Code | None = None
    """None for a built-in one."""
    holds: Code | None = None
    """What keeps it active, where it has a deadband."""
    delay_s: float = 0.0
    delay_scans: int = 0
    settling_scans: int = 0
    """How long all must be well before it clears."""
    is_enabled: bool = True
    delay_restarts: bool = False
    """When its detail changes: an actuator that is sent elsewhere gets its whole travel again."""


def counter_names(name: str) -> tuple[str, str]:
    """The channels that count a two-state actuator's seconds on, and its switchings on."""
    return f"{name}_run_time", f"{name}_starts"


@dataclass(frozen=True)
class Bench:
    path: Path
    text: str
    title: str
    description: str
    scan_period_s: float
    logic_cycle_s: float | None
    zone: ZoneInfo
    site: SiteTable
    sim: Mapping[str, Any]
    key_channels: tuple[str, ...]
    instruments: Mapping[str, InstrumentTable]
    variables: Mapping[str, Variable]
    """In slot order, the measured channels first."""
    symbols: Mapping[str, Symbol]
    channels: Mapping[str, Channel]
    parameters: Mapping[str, Parameter]
    actuators: Mapping[str, Actuator]
    outputs: Mapping[str, Output]
    statements: tuple[Statement, ...]
    """Logic and derived channels, each after what it uses."""
    results: Mapping[str, Result]
    errors: tuple[ErrorSource, ...]
    """Those left in the readings, once calibrated."""
    declared_errors: tuple[ErrorSource, ...]
    """Those of the sensors themselves, by their accuracies."""
    calibrations: tuple[Calibration, ...] = ()
    alarms: Mapping[str, Alarm] = field(default_factory=dict)
    recipients: Mapping[str, NotifyTable] = field(default_factory=dict)
    mimic: bytes | None = field(default=None, repr=False)
    """Its diagram's file, unchecked: see `parse_mimic`."""

    @property
    def name(self) -> str:
        return self.path.resolve().parent.name if self.path.stem == "bench" else self.path.stem

    @cached_property
    def plc(self) -> str | None:
        """The instrument that runs the logic, unless the host does."""
        return next((name for name, table in self.instruments.items() if table.runs_logic), None)

    @cached_property
    def logic(self) -> tuple[Statement, ...]:
        return tuple(s for s in self.statements if self.variables[s.name].kind != "derived")

    @cached_property
    def logged(self) -> tuple[Variable, ...]:
        return tuple(variable for variable in self.variables.values() if variable.is_logged)

    @cached_property
    def tracked(self) -> tuple[str, ...]:
        """Those whose every change is an event: stepped actuators, then digital outputs."""
        stepped = [name for name in self.actuators if self.variables[name].choices]
        digital = [name for name in self.outputs if self.variables[name].is_condition]
        return tuple(dict.fromkeys(stepped + digital))

    def wires_on(self, instrument: str) -> dict[str, Wire]:
        """Its channels, then its parameters, then its outputs."""
        wired: list[Channel | Parameter | Output] = [*self.channels.values()]
        wired += [*self.parameters.values(), *self.outputs.values()]
        return {w.name: w.wire for w in wired if w.wire and w.wire.instrument == instrument}

    def initial_values(self) -> list[float]:
        return [variable.initial for variable in self.variables.values()]

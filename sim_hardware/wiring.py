"""How a rig is wired: all that the simulator is told about a bench."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

SensorKind = Literal[
    "thermocouple", "rtd", "voltage", "current", "resistance", "frequency", "count", "number"
]


class WiringError(ValueError):
    """Wiring that the simulated instruments or the model can't take. The message says why."""


@dataclass(frozen=True)
class Sensor:
    """Turns a signal of the model into what is present at a terminal.

    It feels `signal * (1 + gain_error) + offset_error` plus noise, in the channel's unit.
    """

    channel: str
    signal: str
    kind: SensorKind
    """"number" is whatever a Modbus register or bit holds: counts, or 0 and 1."""
    curve: tuple[float, ...] = (0.0, 1.0)
    """The channel's value as a polynomial, lowest power first, of the terminal's quantity.

    That is V, A, Ω, Hz, pulses a second, or the register's number; °C for thermocouples and RTDs.
    """
    limits: tuple[float, float] | None = None
    """The terminal's quantity saturates here. A curve above first degree needs them."""
    letter: str = "K"
    junction: float | str | None = None
    """Where a thermocouple ends: a box at this °C or at this signal, or None for the card."""
    r0_ohm: float = 100.0
    noise: float = 0.0
    """Standard deviation, in the channel's unit."""
    offset_error: float = 0.0
    gain_error: float = 0.0


@dataclass(frozen=True)
class Drive:
    """Turns the number in an output register or coil into a command of the model."""

    command: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class LoggerWiring:
    model: Literal["34970A", "34972A", "DAQ970A", "HP75000"]
    cards: tuple[str, ...]
    """By slot, from the first; "" for an empty one."""
    sensors: Mapping[int, Sensor]
    """By terminal."""
    drives: Mapping[int, Drive] = field(default_factory=dict)
    """By terminal of a 34907A: volts from a DAC, or the byte of a port."""
    card_celsius: float = 23.0
    mains_hz: float = 50.0
    is_noisy: bool = True
    """Not when a record is played: its readings have had their noise."""
    # The manuals disagree on the rest, or leave it open. docs/simulation.md describes each.
    default_junction: Literal["INT", "FIX"] = "FIX"
    recalls_state: bool = False
    keeps_readings: bool = False
    overflow_bit: Literal[9, 12] = 12
    signs_readings: bool = True
    maker: str | None = None
    open_volts_overload: bool | None = None
    hp_scans_ascend: bool = True


@dataclass(frozen=True)
class CouplerWiring:
    modules: tuple[str, ...]
    """By slot, from the first."""
    sensors: Mapping[tuple[int, int], Sensor]
    """By slot, counted from 1, and terminal, counted from 0."""
    drives: Mapping[tuple[int, int], Drive]
    input_mode: Literal[0, 1, 2, 3] = 2
    output_mode: Literal[0, 1] = 0
    # The manual disagrees with itself on the rest, or leaves it open. See docs/simulation.md.
    first_coil: Literal[0x0800, 0x1000] = 0x1000
    status_word_in_mode_0: bool = True
    takes_unlisted_functions: bool = False


@dataclass(frozen=True)
class Register:
    table: Literal["coil", "discrete_input", "input_register", "holding_register"]
    address: int
    format: Literal["bit", "int16", "uint16", "int32", "uint32", "float32"] = "bit"
    word_order: Literal["big", "little"] = "big"


@dataclass(frozen=True)
class Input:
    register: Register
    sensor: Sensor
    open_code: int | None = None
    """The register's number while the sensor is open; without one it reads 0."""


@dataclass(frozen=True)
class Output:
    register: Register
    drive: Drive | None
    """None for a register that moves nothing in the model, and only holds what is written."""


@dataclass(frozen=True)
class ModbusWiring:
    """A plain Modbus device. Each table answers from its lowest to its highest wired address."""

    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]


class Logic(Protocol):
    """A compiled program. Its variables are slots in `values`: BOOL is 0 or 1, unknown is NaN."""

    values: list[float]

    def cycle(self, dt_s: float) -> None: ...

    def save(self) -> dict[str, Any]: ...

    def restore(self, state: Mapping[str, Any]) -> None: ...


@dataclass(frozen=True)
class PlcInput:
    """The logic sees the sensor's curve of the register's number, rounded to 6 decimals.

    It sees NaN while the number is the open code or the value lies outside `valid`.
    """

    input: Input
    slot: int
    valid: tuple[float, float]


@dataclass(frozen=True)
class PlcOutput:
    """The logic sets it each cycle. Clients can read it, and their writes are refused."""

    output: Output
    slot: int


@dataclass(frozen=True)
class PlcSetting:
    """A holding register that the logic reads from the next cycle on.

    A write outside `limits`, or of NaN, is refused whole. Power-up gives it `default`.
    A float32 reaches the logic as its shortest decimal: 0.1, not 0.100000001.
    """

    register: Register
    slot: int
    default: float
    limits: tuple[float, float]
    lapses: bool = False
    """Back to `default` while the heartbeat is missing."""
    retained: bool = False
    """Survives a reboot."""


@dataclass(frozen=True)
class PlcReadout:
    """An input register that shows a slot. Unknown is 0xFFFF in a uint16; a uint32 wraps."""

    register: Register
    slot: int


@dataclass(frozen=True)
class PlcWiring:
    """A PLC that runs the bench's logic on a 1 s cycle. docs/plc.md describes its map."""

    inputs: tuple[PlcInput, ...]
    outputs: tuple[PlcOutput, ...]
    logic: Logic
    """In its power-up state."""
    settings: tuple[PlcSetting, ...]
    readouts: tuple[PlcReadout, ...]
    tracked: tuple[tuple[int, int | None], ...]
    """The slots whose changes enter the ring, each with the slot that holds its reason."""
    checksum: int
    base: int
    """First address of the map, among both input and holding registers."""
    forcing_base: int
    ring_base: int
    """Like `forcing_base`, an address and not an offset from `base`."""
    ring_length: int


@dataclass(frozen=True)
class NamedValue:
    """A sensor's reading or, without a sensor, a value that holds what is written."""

    name: str
    """Its SCPI query, or its OPC UA node id."""
    sensor: Sensor | None = None
    drive: Drive | None = None
    is_bit: bool = False
    open_code: float | None = None
    field: int = 0
    """Its place, from 0, in the answer to its query."""
    command: tuple[str, str] | None = None
    """What stands before and after the number in the SCPI command that sets it."""


@dataclass(frozen=True)
class ScpiWiring:
    """An instrument that knows the common commands, and otherwise just what is listed."""

    values: tuple[NamedValue, ...]
    model: str = ""
    setup: tuple[str, ...] = ()
    """Commands that it takes, to no effect."""
    address: str | None = None
    """How a client names it, with a field for the port, if not as a VISA socket."""


@dataclass(frozen=True)
class OpcUaWiring:
    values: tuple[NamedValue, ...]


Wiring = LoggerWiring | CouplerWiring | ModbusWiring | PlcWiring | ScpiWiring | OpcUaWiring

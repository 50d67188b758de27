"""The keys of a bench file. docs/bench-file.md says what each means."""

import re
from math import inf
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from thermorig.daq.errors import likely_fix
from thermorig.daq.files.document import Duration, Table, Unit
from thermorig.daq.sensors.accuracy import Distribution
from thermorig.drivers import plugins
from thermorig.drivers.modbus.points import WordOrder
from thermorig.drivers.scpi.address import check_backend

FORMAT = 1
SHORTEST_PERIOD_S = 0.01
DRIVERS = ("modbus", "NA-9189", "34970A", "34972A", "DAQ970A", "HP75000", "scpi", "opcua")


def check_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        fix = likely_fix(name, ["Europe/Paris", "UTC", *sorted(available_timezones())])
        raise ValueError(f"unknown time zone '{name}'.{fix}") from None
    return name


def check_period(seconds: float) -> float:
    if not SHORTEST_PERIOD_S <= seconds <= 86400:
        raise ValueError(f"should be between 10 ms and 1 d, not {seconds:g} s.")
    return seconds


def check_format(version: int) -> int:
    if version > FORMAT:
        raise ValueError(f"format {version} is newer than this thermorig reads. Upgrade it.")
    return version


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[1] - pair[0] < inf:
        raise ValueError(f"should be [lowest, highest], not {list(pair)}.")
    return pair


def _distinct(words: list[str]) -> list[str]:
    spelt = [word.strip().lower() for word in words]
    if len(set(spelt)) < len(spelt) or "" in spelt:
        raise ValueError("should be different words, none of them empty.")
    return words


def _not_auto(states: list[str]) -> list[str]:
    if "auto" in (state.strip().lower() for state in states):
        raise ValueError("'auto' hands an actuator back to its rules. Choose another word.")
    return states


def _not_zero(scale: float) -> float:
    if not scale:
        raise ValueError("can't be 0.")
    return scale


def check_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/@]+(/[!-~]*)?", url):
        raise ValueError("should be a URL that starts with https:// or http://.")
    return url


def _secret(written: str) -> str:
    """Only our own variables, so that a colleague's file can't send any other away."""
    if not re.fullmatch(r"\$THERMORIG_\w+", written):
        raise ValueError(
            'should name an environment variable, like "$THERMORIG_SECRET": '
            "every run keeps a copy of this file."
        )
    return written


def _url_or_secret(written: str) -> str:
    return _secret(written) if written.startswith("$") else check_url(written)


def _mail_address(written: str) -> str:
    if not re.fullmatch(r"[\w.+'=-]+@[\w.-]+", written, re.ASCII):
        raise ValueError(f"{written!r:.60} is not an e-mail address. List several in brackets.")
    return written


def _mail_server(written: str) -> str:
    match = re.fullmatch(r"[\w.-]+(?::(\d{1,5}))?", written, re.ASCII)
    if not match or int(match[1] or 25) > 65535:
        raise ValueError(f"should be HOST or HOST:PORT, not {written!r:.60}.")
    return written


def _driver(name: str) -> str:
    """A plug-in need not be installed: its runs are read on other machines too."""
    if name in DRIVERS or re.fullmatch(rf"{plugins.PREFIX}[\w.-]{{1,64}}", name, re.ASCII):
        return name
    others = plugins.installed()
    meant = plugins.PREFIX + name if plugins.PREFIX + name in others else name
    raise ValueError(f"{name!r:.60} is not allowed.{likely_fix(meant, [*DRIVERS, *others])}")


def _text_as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


FormatVersion = Annotated[int, Field(ge=1), AfterValidator(check_format)]
Period = Annotated[Duration, AfterValidator(check_period)]
Interval = Annotated[tuple[float, float], AfterValidator(_rising)]
Names = Annotated[list[str], BeforeValidator(_text_as_list, json_schema_input_type=str | list[str])]
Choices = Annotated[list[str], AfterValidator(_distinct)]
Addresses = int | str | list[int]
Value = bool | float | str
Url = Annotated[str, AfterValidator(_url_or_secret)]
MailAddress = Annotated[str, AfterValidator(_mail_address)]
Priority = Literal["low", "medium", "high"]
PRIORITIES: tuple[Priority, ...] = get_args(Priority)


class SiteTable(Table):
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    altitude: float = 0.0


class BenchTable(Table):
    format: FormatVersion = FORMAT
    title: str = ""
    description: str = ""
    scan_period: Period = 10.0
    logic_cycle: Period | None = None
    timezone: Annotated[str, AfterValidator(check_zone)] = "UTC"
    key_channels: list[str] = Field(default_factory=list)
    calibration: Names = Field(default_factory=list)
    site: dict[str, Any] = Field(default_factory=dict)
    sim: dict[str, Any] = Field(default_factory=dict)
    instruments: dict[str, Any] = Field(default_factory=dict)
    channel: list[Any] = Field(default_factory=list)
    parameters: dict[str, Any] = Field(default_factory=dict)
    constants: dict[str, Any] = Field(default_factory=dict)
    logic: dict[str, Any] = Field(default_factory=dict)
    actuators: dict[str, Any] = Field(default_factory=dict)
    outputs: dict[str, Any] = Field(default_factory=dict)
    derived: dict[str, Any] = Field(default_factory=dict)
    results: dict[str, Any] = Field(default_factory=dict)
    alarms: dict[str, Any] = Field(default_factory=dict)
    notify: dict[str, Any] = Field(default_factory=dict)


class InstrumentTable(Table):
    driver: Annotated[str, AfterValidator(_driver)]
    address: str
    description: str = ""
    timeout: Period | None = None
    unit_id: int = Field(1, ge=0, le=255)
    max_gap: int = Field(0, ge=0, le=124)
    runs_logic: bool = False
    map_base: int = Field(1000, ge=0, le=60000)
    modules: list[str] = Field(default_factory=list)
    cards: list[str] = Field(default_factory=list)
    backend: Annotated[str, AfterValidator(check_backend)] = "@py"
    nplc: float = Field(1.0, gt=0, le=200)
    mains_hz: Literal[50, 60] = 50
    identity: str = ""
    setup: Names = Field(default_factory=list, max_length=200)
    error_queue: bool = True
    event_status: bool = True
    user: str = ""
    password: Annotated[str, AfterValidator(_secret)] = ""
    fingerprint: str = ""
    options: dict[str, Any] = Field(default_factory=dict)


class WiredTable(Table):
    """The keys that say where something is connected."""

    instrument: str | None = None
    terminal: Addresses | None = None
    module: int | None = None
    coil: Addresses | None = None
    discrete_input: Addresses | None = None
    input_register: Addresses | None = None
    holding_register: Addresses | None = None
    query: Names | None = None
    field: int | None = Field(None, ge=1, le=10_000)
    command: str | None = None
    node: Names | None = None
    point: Names | None = None
    tolerance: float = Field(0.0, ge=0)
    format: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    word_order: WordOrder = "big"
    scale: Annotated[float, AfterValidator(_not_zero)] | None = None
    offset: float = 0.0


class ChannelTable(WiredTable):
    name: Names = Field(min_length=1)
    description: Names = Field(default_factory=lambda: [""])
    sensor: Literal[
        "thermocouple",
        "pt100",
        "pt1000",
        "fluxmeter",
        "pyranometer",
        "voltage",
        "current",
        "resistance",
        "frequency",
        "pulse",
        "digital",
        "number",
    ]
    unit: Unit | None = None
    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    convert: Literal["instrument", "host"] | None = None
    cold_junction: float | str | None = None
    wires: Literal[2, 4] = 4
    sensitivity: str | list[str] | None = None
    signal: Interval | None = None
    span: tuple[float, float] | None = None
    polynomial: list[float] | None = Field(None, min_length=2, max_length=12)
    counts: Interval | None = None
    shunt: float | None = Field(None, gt=0)
    open_code: int | None = None
    range: Interval | None = None
    stuck_after: Duration | None = None
    accuracy: float | str | None = None
    distribution: Distribution = "rectangular"
    sim_signal: Names | None = None
    sim_noise: float | None = Field(None, ge=0)


class ParameterTable(WiredTable):
    default: Value
    min: float | str | None = None
    max: float | str | None = None
    unit: Unit = ""
    choices: Choices | None = Field(None, min_length=2)
    confirm: bool = False
    description: str = ""
    sim_command: str | None = None


class ConstantTable(Table):
    value: float | str
    unit: Unit = ""
    accuracy: float | str | None = None
    distribution: Distribution = "rectangular"
    description: str = ""


class ExpressionTable(Table):
    value: Value
    unit: Unit = ""
    description: str = ""


class RuleTable(Table):
    when: str | None = None
    then: Value
    why: str = ""


class ActuatorTable(Table):
    safe: Value
    states: Annotated[Choices, AfterValidator(_not_auto)] | None = Field(
        None, min_length=2, max_length=30
    )
    min: float | None = None
    max: float | None = None
    unit: Unit = ""
    interlocks: list[Any] = Field(default_factory=list, max_length=25)
    rules: list[Any] = Field(default_factory=list, max_length=25)
    limit_switches: dict[str, str] = Field(default_factory=dict)
    travel: Duration = 30.0
    chatter: int = Field(20, ge=2, le=10_000)
    description: str = ""


class OutputTable(WiredTable):
    value: Value | None = None
    safe: bool | float | None = None
    span: tuple[float, float] | None = None
    counts: Interval | None = None
    unit: Unit = ""
    description: str = ""
    sim_command: str | None = None


class AlarmTable(Table):
    when: str | None = None
    message: str = ""
    priority: Priority | None = None
    delay: Duration | None = None
    deadband: float = Field(0.0, ge=0)
    enabled: bool | None = None


class NotifyTable(Table):
    heartbeat: Url = ""
    every: Period = 300.0
    webhook: Url = ""
    email: Annotated[
        list[MailAddress], BeforeValidator(_text_as_list, json_schema_input_type=str | list[str])
    ] = Field(default_factory=list)
    smtp: Annotated[str, AfterValidator(_mail_server)] = ""
    sender: MailAddress = ""
    user: str = ""
    password: Annotated[str, AfterValidator(_secret)] = ""
    priority: Priority = "medium"
    rehearsals: bool = False

"""What the scanning loggers share: configure, trigger, read and fetch."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from thermorig.sim_hardware.instruments.scpi.device import ScpiDevice, Wait
from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.meter import Meter, Sweep
from thermorig.sim_hardware.instruments.scpi.parameters import (
    Parameters,
    choice,
    is_word,
    number,
    only,
)
from thermorig.sim_hardware.instruments.scpi.scanner import Reading, Scanner
from thermorig.sim_hardware.instruments.scpi.setup import FUNCTION_PATTERNS
from thermorig.sim_hardware.probe import Probe
from thermorig.sim_hardware.wiring import LoggerWiring, WiringError
from thermorig.sim_hardware.world import World

MAX_TRIGGER_COUNT = 50_000


class Logger(ScpiDevice):
    def __init__(
        self,
        meter: Meter,
        *,
        queue_length: int,
        capacity: int,
        read_stores: bool,
        functions: Iterable[str],
        sources: tuple[str, ...],
    ) -> None:
        super().__init__(queue_length)
        self.meter = meter
        self.probes = list(meter.probes.values())
        self.scanner = scanner = Scanner(meter.world, capacity, self.sweep, self.measure)
        self._read_stores = read_stores
        self._sources = sources
        for function in functions:
            pattern = FUNCTION_PATTERNS[function]
            self.on(f"CONFigure:{pattern}", partial(self.configure, function))
            self.on(f"MEASure:{pattern}?", partial(self._configure_and_read, function))
        self.on_bare("INITiate[:IMMediate]", scanner.start)
        self.on_bare("ABORt", scanner.abort)
        self.on_bare("*TRG", scanner.trigger_by_bus)
        self.on_bare("READ?", self._read)
        self.on_bare("FETCh?", lambda: Wait(self.busy, self._fetch))
        self.on("TRIGger:SOURce", self._set_source)
        self.on_bare("TRIGger:SOURce?", lambda: scanner.trigger.source)
        self.on("TRIGger:COUNt", self._set_count)
        self.on_bare("STATus:OPERation:CONDition?", lambda: f"{16 * scanner.running:+d}")

    @abstractmethod
    def configure(self, function: str, parameters: Parameters) -> None: ...

    @abstractmethod
    def sweep(self) -> Sweep:
        """Over the scan list as it stands."""

    @abstractmethod
    def format_readings(self, readings: Collection[Reading]) -> str: ...

    def measure(self, sweep: Sweep, moment: int) -> list[float]:
        return sweep.measure(moment)

    def busy(self) -> bool:
        return self.scanner.running

    @property
    def due_s(self) -> float:
        return self.scanner.due_s

    def run_due(self) -> None:
        self.scanner.run_due()

    def refuse_while_scanning(self) -> None:
        if self.scanner.running:
            raise ScpiError(Error.SCAN_RUNNING)

    def change_trigger(self, **changes: Any) -> None:
        self.refuse_while_scanning()
        self.scanner.trigger = self.scanner.trigger._replace(**changes)
        self.scanner.clear()

    def _set_source(self, parameters: Parameters) -> None:
        self.change_trigger(source=choice(only(parameters), *self._sources))

    def _set_count(self, parameters: Parameters) -> None:
        text = only(parameters)
        endless = is_word(text, "INFinity")
        self.change_trigger(
            count_=None if endless else round(number(text, 1, MAX_TRIGGER_COUNT, 1))
        )

    def _configure_and_read(self, function: str, parameters: Parameters) -> Wait:
        self.configure(function, parameters)
        return self._read()

    def _read(self) -> Wait:
        if self.scanner.trigger.source in ("BUS", "HOLD"):
            raise ScpiError(Error.TRIGGER_DEADLOCK)
        self.scanner.start()
        return Wait(self.busy, self._fetch if self._read_stores else self._fetch_and_forget)

    def _fetch(self) -> str:
        if not self.scanner.readings:
            raise ScpiError(Error.STALE_DATA)
        return self.format_readings(self.scanner.readings)

    def _fetch_and_forget(self) -> str:
        reply = self._fetch()
        self.scanner.clear()
        return reply

    def save(self) -> dict[str, Any]:
        return {
            "errors": list(self.errors.entries),
            "remembered": dict(self.remembered),
            "scanner": self.scanner.save(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.errors.entries = list(state["errors"])
        self.remembered = dict(state["remembered"])
        self.scanner.restore(state["scanner"])


def wire_probes(wiring: LoggerWiring, world: World, terminals: Collection[int]) -> dict[int, Probe]:
    for terminal, sensor in wiring.sensors.items():
        if terminal not in terminals:
            raise WiringError(
                f"The {wiring.model}'s cards have no input {terminal} for {sensor.channel!r}."
            )
    return {terminal: Probe(sensor, world) for terminal, sensor in wiring.sensors.items()}

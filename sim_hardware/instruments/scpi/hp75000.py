"""The HP 75000: an E1326B meter scanning E1345A and E1347A multiplexers."""

import struct
from collections.abc import Collection, Mapping
from functools import lru_cache, partial
from typing import Any

from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.logger import Logger, wire_probes
from thermorig.sim_hardware.instruments.scpi.meter import Meter, Sweep
from thermorig.sim_hardware.instruments.scpi.parameters import (
    ChannelList,
    Parameters,
    choice,
    expect,
    number,
    one_of,
    only,
    split_channels,
    switch,
)
from thermorig.sim_hardware.instruments.scpi.scanner import Reading, Trigger
from thermorig.sim_hardware.instruments.scpi.setup import FUNCTION_PATTERNS, MeterSpec, Setup
from thermorig.sim_hardware.instruments.scpi.syntax import block
from thermorig.sim_hardware.thermometry import thermistor
from thermorig.sim_hardware.wiring import LoggerWiring, WiringError
from thermorig.sim_hardware.world import World

_SPEC = MeterSpec(
    ranges={
        "V": (0.113, 0.91, 7.27, 58.1, 300.0),
        "VAC": (0.0795, 0.63, 5.09, 40.7, 300.0),
        "Ω": (232.0, 1861.0, 14894.0, 119156.0, 1048576.0),
    },
    overrange=1.1,
    resolutions={
        nplc: 1.1 / 2**bits
        for nplc, bits in ((5e-4, 14), (5e-3, 15), (0.125, 18), (1.0, 20), (16.0, 22))
    },
    rtd_types=(85, 92),
    switching_s=0.005,
)
_CARDS = ("E1345A", "E1347A", "")
_THERMISTOR_CHANNEL = 93
_SHIPPED_LINE_HZ = 60


class Hp75000(Logger):
    """One set-up serves the whole scan."""

    def __init__(self, wiring: LoggerWiring, world: World) -> None:
        if unknown := [card for card in wiring.cards if card not in _CARDS]:
            raise WiringError(f"The HP 75000 takes E1345A and E1347A cards, not {unknown[0]!r}.")
        self._cards = {place: card for place, card in enumerate(wiring.cards, 1) if card}
        self._terminals = [100 * place + n for place in self._cards for n in range(16)]
        self._ascends = wiring.hp_scans_ascend
        thermistors = {
            100 * place + _THERMISTOR_CHANNEL: 5000
            * float(thermistor().signal(wiring.card_celsius))
            for place, card in self._cards.items()
            if card == "E1347A"
        }
        probes = wire_probes(wiring, world, self._terminals)
        floats_away = wiring.open_volts_overload is not False
        super().__init__(
            Meter(
                _SPEC,
                world,
                probes,
                wiring.card_celsius,
                wiring.mains_hz,
                floats_away,
                thermistors,
                is_noisy=wiring.is_noisy,
            ),
            queue_length=30,
            capacity=50_000,
            read_stores=False,
            functions=("VOLT", "VOLT:AC", "RES", "FRES", "TEMP"),
            sources=("IMMediate", "BUS", "EXTernal", "HOLD"),
        )
        # A client may send the same MEAS? for weeks.
        self._interpret = lru_cache(maxsize=64)(self._interpret_configuration)
        self._sweep_for = lru_cache(maxsize=64)(self._make_sweep)
        self._line_hz = _SHIPPED_LINE_HZ
        self._setup = Setup()
        self._channels: tuple[int, ...] = ()
        self._real_bits = 0
        self._add_commands()

    def _add_commands(self) -> None:
        self.on("SYSTem:CTYPe?", self._card_type)
        self.on_bare("TRIGger[:IMMediate]", self.scanner.trigger_by_bus)
        self.on_bare("TRIGger:COUNt?", lambda: f"{self.scanner.trigger.count_ or 0:+d}")
        self.on("FORMat[:DATA]", self._set_format)
        self.on_bare(
            "FORMat[:DATA]?", lambda: f"REAL,+{self._real_bits}" if self._real_bits else "ASC,+7"
        )
        self.on("CALibration:LFRequency", self._set_line_frequency)
        self.on_bare("CALibration:LFRequency?", lambda: f"{self._line_hz:+d}")
        self.on("CALibration:ZERO:AUTO", self._set_autozero)
        self.on_bare("CALibration:ZERO:AUTO?", lambda: str(int(self._setup.autozero)))
        self.remember("SAMPle:COUNt", "+1")
        self.remember("TRIGger:DELay", "+0.000000E+000")
        self.remember_switch("TRIGger:DELay:AUTO", True)
        self.remember_switch("DISPlay:MONitor[:STATe]", False)
        self.remember_switch("[SENSe:]RESistance:OCOMpensated", False)
        for node in ("VOLTage", "RESistance"):
            self.on(f"[SENSe:]{node}:NPLC", self._set_nplc)
            self.on_bare(f"[SENSe:]{node}:NPLC?", lambda: _ascii([self._setup.nplc]))
        self.on("[SENSe:]VOLTage:DC:NPLC", self._set_nplc)
        for function in ("VOLT", "VOLT:AC", "RES"):
            pattern = f"[SENSe:]{FUNCTION_PATTERNS[function]}:RANGe"
            self.on(pattern, partial(self._set_range, Setup(function).quantity))
            self.on(pattern + ":AUTO", self._set_autorange)

    def identity(self) -> str:
        return "HEWLETT-PACKARD,E1326B,0,A.05.00"

    def reset(self) -> None:
        self.scanner.abort()
        self.scanner.clear()
        self.scanner.trigger = Trigger()
        self._setup, self._channels, self._real_bits = Setup(), (), 0
        self.remembered = {}

    def configure(self, function: str, parameters: Parameters) -> None:
        self.refuse_while_scanning()
        self._setup, self._channels = self._interpret(function, parameters)
        self.scanner.trigger = Trigger()
        self.scanner.clear()

    def _interpret_configuration(
        self, function: str, parameters: Parameters
    ) -> tuple[Setup, tuple[int, ...]]:
        parameters, entries = split_channels(parameters)
        setup = _SPEC.configure(Setup(), function, parameters)
        return setup, self._resolve(entries or (), setup)

    def _resolve(self, entries: ChannelList, setup: Setup) -> tuple[int, ...]:
        channels = []
        for first, last in entries:
            for end in (first, last):
                if end // 100 not in self._cards:
                    raise ScpiError(Error.HP_BAD_CARD)
                if not self._can_measure(end, setup):
                    raise ScpiError(Error.HP_BAD_CHANNEL)
            between = [n for n in self._terminals if min(first, last) < n < max(first, last)]
            fit = {first, last, *(n for n in between if self._can_measure(n, setup))}
            channels += sorted(fit, reverse=first > last)
        if setup.is_thermocouple and any(self._cards[n // 100] != "E1347A" for n in channels):
            raise ScpiError(Error.HP_UNFIT_CARD)
        return tuple(sorted(set(channels)) if self._ascends else channels)

    def _can_measure(self, channel: int, setup: Setup) -> bool:
        if channel in self.meter.built_in_ohm:
            return setup.quantity == "Ω"
        return channel % 100 < (8 if setup.four_wire else 16)

    def sweep(self) -> Sweep:
        if not self._channels:
            raise ScpiError(Error.SETTINGS_CONFLICT)
        return self._sweep_for(self._setup, self._channels, self._line_hz)

    def _make_sweep(self, setup: Setup, channels: tuple[int, ...], line_hz: int) -> Sweep:
        return Sweep(self.meter, [(channel, setup) for channel in channels], line_hz)

    def format_readings(self, readings: Collection[Reading]) -> str:
        values = [reading[0] for reading in readings]
        if not self._real_bits:
            return _ascii(values)
        layout = f">{len(values)}{'f' if self._real_bits == 32 else 'd'}"
        return block(struct.pack(layout, *values).decode("latin-1"))

    def _card_type(self, parameters: Parameters) -> str:
        card = self._cards.get(round(number(only(parameters), 0, 9999)))
        if card is None:
            raise ScpiError(Error.HP_BAD_CARD)
        return f"HEWLETT-PACKARD,{card},0,A.05.00"

    def _set_format(self, parameters: Parameters) -> None:
        type_, length = expect(parameters, 1, 2)
        is_real = choice(type_, "ASCii", "REAL") == "REAL"
        self._real_bits = one_of(length, (32, 64), default=32) if is_real else 0

    def _set_line_frequency(self, parameters: Parameters) -> None:
        self._line_hz = one_of(only(parameters), (50, 60))

    def _set_autozero(self, parameters: Parameters) -> None:
        text = only(parameters)
        self._change(autozero=text.upper() != "ONCE" and switch(text))

    def _set_nplc(self, parameters: Parameters) -> None:
        self._change(nplc=_SPEC.read_nplc(only(parameters)))

    def _set_range(self, quantity: str, parameters: Parameters) -> None:
        if quantity != self._setup.quantity:
            raise ScpiError(Error.SETTINGS_CONFLICT)
        self._change(range=_SPEC.read_range(only(parameters), quantity))

    def _set_autorange(self, parameters: Parameters) -> None:
        fixed = self._setup.range or _SPEC.ranges[self._setup.quantity][-1]
        self._change(range=None if switch(only(parameters)) else fixed)

    def _change(self, **changes: Any) -> None:
        self.refuse_while_scanning()
        self._setup = self._setup._replace(**changes)

    def power_up(self) -> None:
        self.power_down()

    def power_down(self) -> None:
        self.reset()
        self.errors.entries.clear()
        self._line_hz = _SHIPPED_LINE_HZ

    def save(self) -> dict[str, Any]:
        return super().save() | {
            "setup": list(self._setup),
            "channels": list(self._channels),
            "line_hz": self._line_hz,
            "real_bits": self._real_bits,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._setup, self._channels = Setup(*state["setup"]), tuple(state["channels"])
        self._line_hz, self._real_bits = state["line_hz"], state["real_bits"]


def _ascii(values: list[float]) -> str:
    """With three digits in each exponent."""
    text = ("%+.6E," * len(values))[:-1] % tuple(values)
    return text.replace("E+", "E+0").replace("E-", "E-0")

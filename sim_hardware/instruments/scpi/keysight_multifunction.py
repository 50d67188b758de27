"""The 34907A card: two ports, a totalizer and two DACs. Its outputs have no watchdog."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from thermorig.sim_hardware.instruments.scpi.device import ScpiDevice
from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.keysight_cards import Cards
from thermorig.sim_hardware.instruments.scpi.meter import Meter
from thermorig.sim_hardware.instruments.scpi.parameters import (
    Parameters,
    channel_list,
    expect,
    number,
    only,
)
from thermorig.sim_hardware.noise import moment_key
from thermorig.sim_hardware.wiring import Drive, WiringError

_TOTALIZER_COUNTS = 2**26


class Multifunction:
    """Serves every such card in the logger."""

    def __init__(self, cards: Cards, meter: Meter, drives: Mapping[int, Drive]) -> None:
        for terminal in drives:
            if cards.roles.get(terminal) not in ("dac", "port"):
                raise WiringError(f"The logger's cards have no output {terminal}.")
        self._cards = cards
        self._meter = meter
        self._drives = drives
        self._outputs: dict[int, float] = {}
        """Volts or a byte. A port that is not here is an input."""
        self._zeroed_at: dict[int, int] = {}

    def add_commands(self, device: ScpiDevice) -> None:
        device.on("SOURce:VOLTage", self._set_volts)
        device.on("SOURce:VOLTage?", self._show_volts)
        for node, width in (("[:BYTE]", 1), (":WORD", 2)):
            device.on(f"SOURce:DIGital:DATA{node}", partial(self._set_ports, width))
            device.on(f"SOURce:DIGital:DATA{node}?", partial(self._show_ports, width))
            device.on(f"[SENSe:]DIGital:DATA{node}?", partial(self._read_ports, width))
        device.on("SOURce:DIGital:STATe?", self._show_directions)
        device.on("[SENSe:]TOTalize:DATA?", self._read_counts)
        device.on("[SENSe:]TOTalize:CLEar:IMMediate", self._clear_counts)

    def reset(self) -> None:
        self._outputs = {}
        self._zeroed_at = {n: count for n in self._meter.probes if (count := self._pulses(n))}
        self._drive()

    def release(self, ports: list[int]) -> None:
        """Reading or scanning a port makes it an input."""
        self._outputs = {n: value for n, value in self._outputs.items() if n not in ports}
        self._drive()

    def read_count(self, channel: int) -> float:
        pulses = self._pulses(channel)
        count = (pulses - self._zeroed_at.get(channel, 0)) % _TOTALIZER_COUNTS
        if self._cards.setups[channel].resets_count:
            self._zeroed_at[channel] = pulses
        return float(count)

    def _pulses(self, channel: int) -> int:
        probe = self._meter.probes.get(channel)
        return math.floor(probe.pulses) if probe else 0

    def _drive(self) -> None:
        for terminal, drive in self._drives.items():
            self._meter.world.drive(drive, self._outputs.get(terminal, 0))

    def _named(self, text: str, role: str) -> list[int]:
        return self._cards.with_role(channel_list(text), role)

    def _ports(self, text: str, width: int) -> list[range]:
        """A word is addressed by a card's first port, which takes its low byte."""
        ports = self._named(text, "port")
        if width == 2 and any(port % 100 != 1 for port in ports):
            raise ScpiError(Error.UNFIT_CHANNEL)
        return [range(port, port + width) for port in ports]

    def _set_volts(self, parameters: Parameters) -> None:
        text, channels = expect(parameters, 2)
        volts = round(number(text, -12, 12), 3)
        self._outputs |= dict.fromkeys(self._named(channels, "dac"), volts)
        self._drive()

    def _show_volts(self, parameters: Parameters) -> str:
        dacs = self._named(only(parameters), "dac")
        return ",".join(f"{self._outputs.get(dac, 0):+.8E}" for dac in dacs)

    def _set_ports(self, width: int, parameters: Parameters) -> None:
        text, channels = expect(parameters, 2)
        data = round(number(text, 0, 256**width - 1)).to_bytes(width, "little")
        groups = self._ports(channels, width)
        if any(port in self._cards.scan_list for ports in groups for port in ports):
            raise ScpiError(Error.SETTINGS_CONFLICT)
        for ports in groups:
            self._outputs.update(zip(ports, data, strict=True))
        self._drive()

    def _show_ports(self, width: int, parameters: Parameters) -> str:
        return ",".join(
            f"{int.from_bytes([int(self._outputs.get(port, 0)) for port in ports], 'little'):+d}"
            for ports in self._ports(only(parameters), width)
        )

    def _read_ports(self, width: int, parameters: Parameters) -> str:
        groups = self._ports(only(parameters), width)
        self.release([port for ports in groups for port in ports])
        words = (int.from_bytes(map(self._pins, ports), "little") for ports in groups)
        return ",".join(f"{word:+.8E}" for word in words)

    def _pins(self, port: int) -> int:
        probe = self._meter.probes.get(port)
        byte = probe.read(moment_key(self._meter.world.now_s)) if probe else math.nan
        return 255 if math.isnan(byte) else round(min(max(byte, 0), 255))

    def _show_directions(self, parameters: Parameters) -> str:
        ports = self._named(only(parameters), "port")
        return ",".join(str(int(port in self._outputs)) for port in ports)

    def _read_counts(self, parameters: Parameters) -> str:
        totalizers = self._named(only(parameters), "totalizer")
        return ",".join(f"{self.read_count(channel):+.8E}" for channel in totalizers)

    def _clear_counts(self, parameters: Parameters) -> None:
        for channel in self._named(only(parameters), "totalizer"):
            self._zeroed_at[channel] = self._pulses(channel)

    def save(self) -> dict[str, Any]:
        return {
            "outputs": [list(item) for item in self._outputs.items()],
            "zeroed_at": [list(item) for item in self._zeroed_at.items()],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._outputs, self._zeroed_at = dict(state["outputs"]), dict(state["zeroed_at"])
        self._drive()

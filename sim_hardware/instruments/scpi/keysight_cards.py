"""The cards of a 34970A-family logger, the set-up of their channels, and the scan list."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thermorig.sim_hardware.instruments.scpi.errors import Error, ScpiError
from thermorig.sim_hardware.instruments.scpi.parameters import ChannelList
from thermorig.sim_hardware.instruments.scpi.setup import Setup
from thermorig.sim_hardware.wiring import WiringError

SLOTS = (1, 2, 3)
_ROLE_FOR = {"A": "current", "AAC": "current", "pulses": "totalizer", "byte": "port"}
_FUNCTION_AT_RESET = {"current": "CURR", "totalizer": "TOT", "port": "DIG"}


@dataclass(frozen=True)
class Card:
    roles: tuple[str, ...]
    """Of each channel, from 01."""
    pairs: int = 0
    """4-wire is for channels up to this one; each also takes the channel this far above it."""


_CARDS = {
    "901A": Card(("input",) * 20 + ("current",) * 2, pairs=10),
    "902A": Card(("input",) * 16, pairs=8),
    "907A": Card(("port", "port", "totalizer", "dac", "dac")),
    "908A": Card(("input",) * 40),
}


class Cards:
    def __init__(self, names: Sequence[str], blank: Setup) -> None:
        """`blank` is a channel's set-up after a reset."""
        if len(names) > len(SLOTS):
            raise WiringError(f"The logger has {len(SLOTS)} slots, not {len(names)}.")
        self.names = {slot: name for slot, name in enumerate(names, 1) if name}
        self._cards = {slot: _card_named(name) for slot, name in self.names.items()}
        self.roles = {
            100 * slot + n: role
            for slot, card in self._cards.items()
            for n, role in enumerate(card.roles, 1)
        }
        self.blank = blank
        self.reset()

    def reset(self) -> None:
        self.scan_list: list[int] = []
        self.setups = {
            channel: self.blank._replace(function=_FUNCTION_AT_RESET.get(role, "VOLT"))
            for channel, role in self.roles.items()
            if role != "dac"
        }

    def resolve(self, entries: ChannelList, unfit: Callable[[int], Error | None]) -> list[int]:
        """Ascending. An unfit channel is skipped inside a range, and an error anywhere else."""
        channels = set()
        for entry in entries:
            for end in entry:
                if error := self._absence(end) or unfit(end):
                    raise ScpiError(error)
            low, high = sorted(entry)
            channels |= {n for n in self.roles if low <= n <= high and not unfit(n)}
        return sorted(channels)

    def with_role(self, entries: ChannelList, role: str) -> list[int]:
        return self.resolve(
            entries, lambda n: None if self.roles[n] == role else Error.UNFIT_CHANNEL
        )

    def _absence(self, channel: int) -> Error | None:
        if channel // 100 not in SLOTS:
            return Error.BAD_SLOT
        if channel // 100 not in self._cards:
            return Error.NO_MODULE
        return None if channel in self.roles else Error.BAD_CHANNEL

    def unfit_for(self, setup: Setup, channel: int) -> Error | None:
        card, role = self._cards[channel // 100], _ROLE_FOR.get(setup.quantity, "input")
        if role not in card.roles or (setup.four_wire and not card.pairs):
            return Error.UNFIT_MODULE
        if role != self.roles[channel] or (setup.four_wire and channel % 100 > card.pairs):
            return Error.UNFIT_CHANNEL
        return self.unfit_to_scan(channel)

    def unfit_to_scan(self, channel: int) -> Error | None:
        if channel not in self.setups:
            return Error.UNFIT_CHANNEL
        pairs = self._cards[channel // 100].pairs
        if pairs < channel % 100 <= 2 * pairs and self.setups[channel - pairs].four_wire:
            return Error.FOUR_WIRE_PARTNER
        return None

    def assign(self, setups: Mapping[int, Setup]) -> None:
        """Taking a scanned channel as a 4-wire partner is an error that empties the scan list."""
        self.setups |= setups
        if any(self.unfit_to_scan(channel) for channel in self.scan_list):
            self.scan_list = []
            raise ScpiError(Error.SETTINGS_CONFLICT)

    def reference_channel(self) -> int | None:
        """The RTD or thermistor that tells the temperature of an external junction."""
        marked = [channel for channel, setup in self.setups.items() if setup.is_reference]
        inputs = [channel for channel, role in self.roles.items() if role == "input"]
        for channel in (marked or inputs)[:1]:
            setup = self.setups[channel]
            if setup.function == "TEMP" and not setup.is_thermocouple:
                return channel
        return None

    def save(self) -> dict[str, Any]:
        changed = {str(n): list(setup) for n, setup in self.setups.items() if setup != self.blank}
        return {"scan_list": list(self.scan_list), "setups": changed}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.reset()
        self.scan_list = list(state["scan_list"])
        self.setups |= {int(channel): Setup(*saved) for channel, saved in state["setups"].items()}


def _card_named(name: str) -> Card:
    if name[:-4] not in ("34", "DAQM") or name[-4:] not in _CARDS:
        known = ", ".join("34" + ending for ending in _CARDS)
        raise WiringError(f"No card {name!r} is simulated. Choose from {known} or their DAQM kin.")
    return _CARDS[name[-4:]]

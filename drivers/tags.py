"""Instruments whose values go by a text: a SCPI query, an OPC UA node id, a plug-in's name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from thermorig.drivers.instrument import Instrument


@dataclass(frozen=True)
class Tag:
    text: str
    is_bit: bool = False
    field: int = 0
    """Its place, from 0, in a SCPI reply of several values."""
    ignores_rest: bool = False
    """That reply may hold more values than are used."""
    command: str = ""
    """The SCPI template that sets it."""
    tolerance: float = 0.0
    """How far from what was written it may read back."""


class TaggedInstrument(Instrument, Protocol):
    """After a `RefusedError` it is still in step, and takes further calls."""

    @property
    def remarks(self) -> Mapping[Tag, str]:
        """Why a value of the last `read` was missing, where the instrument says."""

    def set_up(self) -> None:
        """The part of getting ready that might move something, which `open` leaves out."""

    def write(self, tag: Tag, value: float) -> float:
        """Write it once, and return what reads back. If that differs, raise `RefusedError`."""

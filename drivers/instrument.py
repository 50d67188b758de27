"""What every driver offers."""

from collections.abc import Callable
from typing import Protocol

MAX_REPLY_BYTES = 1_000_000

Timeout = Callable[[], float]
"""Real seconds to wait for an answer. The clock decides, so it is asked after each request."""


class Instrument(Protocol):
    """Used from one thread at a time. Making one touches no hardware.

    A driver never retries and never reconnects by itself. After any `InstrumentError` its
    caller closes it and opens it again, so that a late reply can't pass for the next answer.
    """

    def open(self) -> str:
        """Connect, check what is there and set it up, moving nothing. Returns its identity."""

    def read(self) -> list[float]:
        """One raw value per point, in the order given. Overload is ±inf, no data is NaN."""

    def close(self) -> None:
        """Drop the link. Never raises, and may be called at any time."""

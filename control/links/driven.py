"""A link that is written to as well as read."""

from collections.abc import Mapping

from thermorig.daq.scanning.station import Link
from thermorig.drivers.instrument import Instrument


class DrivenLink(Link):
    """It takes control at its first read, and again whenever the instrument comes back."""

    def __init__(self, instrument: Instrument, slots: list[int], wanted: dict[str, float]) -> None:
        super().__init__(instrument, slots)
        self.wanted = wanted
        """Its outputs and parameters, as the host last asked for them."""
        self._unsent = set(wanted)
        self._in_control = False

    def read(self) -> list[float]:
        if not self._in_control:
            self._take_control()
            self._in_control = True
        self._flush()
        return self._exchange()

    def write(self, changes: Mapping[str, float]) -> None:
        """While the instrument is lost, the changes wait for its return."""
        self.wanted.update(changes)
        self._unsent.update(changes)
        if self._in_control:
            self._flush()

    def close(self) -> None:
        self._in_control = False
        super().close()

    def expect(self, values: Mapping[str, float]) -> None:
        """What it should still hold from before. It is not sent: if it has lapsed, so be it."""
        self.wanted.update(values)
        self._unsent.difference_update(values)

    def _flush(self) -> None:
        if self._unsent:
            self._send({name: self.wanted[name] for name in self._unsent})
            self._unsent.clear()

    def _take_control(self) -> None:
        raise NotImplementedError

    def _send(self, values: Mapping[str, float]) -> None:
        raise NotImplementedError

    def _exchange(self) -> list[float]:
        raise NotImplementedError

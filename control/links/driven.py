"""A link that is written to as well as read."""

from collections.abc import Mapping
from contextlib import suppress

from thermorig.daq.events import Event
from thermorig.daq.scanning.station import Link
from thermorig.drivers.errors import InstrumentError, RefusedError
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
        self.deliver()
        return self._exchange()

    def deliver(self) -> None:
        """Send what has been waiting. It must be open."""
        if not self._in_control:
            self._take_control()
            self._in_control = True
        self._flush()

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


class UnguardedLink(DrivenLink):
    """To an instrument without a watchdog, where only the host can turn an output off."""

    def __init__(
        self,
        instrument: Instrument,
        slots: list[int],
        parameters: dict[str, float],
        safe: dict[str, float],
    ) -> None:
        super().__init__(instrument, slots, parameters | safe)
        self._parameters, self._safe = list(parameters), safe
        self._refused_output = ""

    def _write_each(self, values: Mapping[str, float]) -> None:
        """A refused parameter is only news. A refused output raises."""
        # Limits go before outputs. One that was refused goes first, so the others don't chatter.
        for key in dict.fromkeys([*self._parameters, self._refused_output, *self._safe]):
            if key not in values:
                continue
            try:
                self._write(key, values[key])
            except RefusedError as refusal:
                if refusal.is_passing:
                    raise
                if key in self._safe:
                    self._refused_output = key
                    raise
                self.news.append(Event("refusal", key, f"{key} was not set: {refusal}"))
            if key == self._refused_output:
                self._refused_output = ""

    def _go_safe(self) -> None:
        """It is about to count as lost, and nothing else would turn its outputs off."""
        with suppress(InstrumentError):
            for key, value in self._safe.items():
                with suppress(RefusedError):
                    self._write(key, value)

    def _write(self, key: str, value: float) -> None:
        raise NotImplementedError

"""A bare I/O coupler. The host runs the logic, and a watchdog guards against its death."""

from collections.abc import Mapping

from thermorig.control.links.driven import DrivenLink
from thermorig.daq.bench.model import Bench, Wire
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.coupler import Coupler

WATCHDOG_CYCLES = 3
_LONGEST_WATCHDOG_S = 6553.5


class CouplerLink(DrivenLink):
    def __init__(
        self, bench: Bench, name: str, address: str, timeout: Timeout, cycle_s: float
    ) -> None:
        self._name = name
        table = bench.instruments[name]
        channels = [c for c in bench.channels.values() if c.wire.instrument == name]
        self._outputs = {n: o for n, o in bench.outputs.items() if o.wire.instrument == name}
        safe = {output.name: output.safe for output in self._outputs.values()}
        if safe and WATCHDOG_CYCLES * cycle_s > _LONGEST_WATCHDOG_S:
            raise InputError(
                f"{bench.path}: the watchdog of '{name}' needs a logic_cycle of 36 min at most."
            )
        self._coupler = Coupler(
            address,
            table.modules,
            [_terminal(channel.wire) for channel in channels],
            timeout,
            unit_id=table.unit_id,
            watchdog_s=min(WATCHDOG_CYCLES * cycle_s, _LONGEST_WATCHDOG_S),
            safe=self._counts(safe),
        )
        self._is_armed = False
        super().__init__(self._coupler, [bench.variables[c.name].slot for c in channels], safe)

    def _take_control(self) -> None:
        if self._outputs and not self._is_armed:
            self._coupler.arm()
            self._is_armed = True
        self._rearm_if_tripped()

    def _rearm_if_tripped(self) -> None:
        if self._outputs and self._coupler.watchdog_tripped():
            # From the safe state: what the logic wanted before the trip may no longer hold.
            self._coupler.arm()
            self._unsent.clear()
            message = f"{self._name} had dropped its outputs. They restart from the safe state"
            self.news.append(Event("watchdog", self._name, message))

    def _send(self, values: Mapping[str, float]) -> None:
        self._coupler.write(self._counts(self.wanted))

    def _exchange(self) -> list[float]:
        self._rearm_if_tripped()
        return self._coupler.read()

    def _counts(self, values: Mapping[str, float]) -> dict[tuple[int, int], float]:
        wires = {name: self._outputs[name].wire for name in values}
        return {_terminal(w): (values[name] - w.offset) / w.scale for name, w in wires.items()}


def _terminal(wire: Wire) -> tuple[int, int]:
    assert isinstance(wire.place, tuple)
    return wire.place

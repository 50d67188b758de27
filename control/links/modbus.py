"""A Modbus device that is only a register map: remote I/O, or a PLC with its own program."""

from collections.abc import Mapping

from thermorig.control.links.driven import UnguardedLink
from thermorig.daq.bench.model import Bench, Wire
from thermorig.daq.events import Event
from thermorig.drivers.errors import RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.device import ModbusDevice
from thermorig.drivers.modbus.points import Point, decode, encode


class ModbusLink(UnguardedLink):
    """Parameters are logged as read back, so a change made at the device is seen and kept."""

    def __init__(self, bench: Bench, name: str, address: str, timeout: Timeout) -> None:
        self._bench, self._name = bench, name
        table = bench.instruments[name]
        inputs = {n: c.wire for n, c in bench.channels.items() if c.wire.instrument == name}
        self._read_back = self._registers_read_back()
        self._written = self._registers_written()
        wires = [*inputs.values(), *self._read_back.values()]
        self._device = ModbusDevice(
            address,
            [point_of(w) for w in wires],
            timeout,
            unit_id=table.unit_id,
            max_gap=table.max_gap,
        )
        self._inputs = len(inputs)
        slots = [bench.variables[key].slot for key in (*inputs, *self._read_back)]
        initial = {key: bench.variables[key].initial for key in self._written}
        safe = {key: initial.pop(key) for key in self._written if key in bench.outputs}
        super().__init__(self._device, slots, initial, safe)

    def _registers_read_back(self) -> dict[str, Wire]:
        wires = {name: parameter.wire for name, parameter in self._bench.parameters.items()}
        return {
            name: wire for name, wire in wires.items() if wire and wire.instrument == self._name
        }

    def _registers_written(self) -> dict[str, Wire]:
        outputs = {
            n: o.wire for n, o in self._bench.outputs.items() if o.wire.instrument == self._name
        }
        return self._read_back | outputs

    def _take_control(self) -> None:
        self._unsent.update(self.wanted)  # it may have restarted, and there is no way to tell

    def _send(self, values: Mapping[str, float]) -> None:
        if not self._refused_output:
            try:
                return self._write_together(values)
            except RefusedError as refusal:
                if refusal.is_passing:
                    raise
        try:
            return self._write_each(values)  # a refusal does not say which value it is about
        except RefusedError as refusal:
            if not refusal.is_passing:
                self._go_safe()
            raise

    def _write(self, key: str, value: float) -> None:
        self._write_together({key: value})

    def _write_together(self, values: Mapping[str, float]) -> None:
        wires = {name: self._written[name] for name in values}
        self._device.write(
            {point_of(w): (values[n] - w.offset) / w.scale for n, w in wires.items()}
        )

    def _exchange(self) -> list[float]:
        raw = self._device.read()
        for place, (name, wire) in enumerate(self._read_back.items(), self._inputs):
            raw[place] = self._held(name, wire, raw[place])
        return raw

    def _held(self, name: str, wire: Wire, raw: float) -> float:
        """What a register that has been read back stands for."""
        value = (
            raw if (wire.scale, wire.offset) == (1, 0) else round(raw * wire.scale + wire.offset, 9)
        )
        if name in self._bench.parameters and value != (wanted := self.wanted[name]):
            point = point_of(wire)
            if raw != decode(point, encode(point, (wanted - wire.offset) / wire.scale)):
                self.wanted[name] = value
                self.news.append(Event("parameter", name, "", self._name, wanted, value))
        return value


def point_of(wire: Wire) -> Point:
    assert isinstance(wire.place, Point)
    return wire.place

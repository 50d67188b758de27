"""A generic SCPI instrument, an OPC UA server or a plug-in. None of them has a watchdog."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from thermorig.control.links.driven import UnguardedLink
from thermorig.daq.bench.model import Bench, Wire
from thermorig.daq.events import Event
from thermorig.drivers.errors import RefusedError
from thermorig.drivers.tags import Tag, TaggedInstrument


class TaggedLink(UnguardedLink):
    """Only changes are written, since a bath may keep its setpoint in a memory that wears out.

    Parameters and outputs are read back with each scan. A parameter that was changed at the
    instrument is kept; an output is written again.
    """

    def __init__(
        self,
        bench: Bench,
        name: str,
        make: Callable[[Sequence[Tag]], TaggedInstrument],
        tags: Mapping[str, Tag] | None = None,
    ) -> None:
        """`tags`, by variable, take the place of the bench's own."""
        self._name = name
        self._wires = bench.wires_on(name)
        self._tags = tags or {key: tag_of(wire) for key, wire in self._wires.items()}
        safe = {key: bench.outputs[key].safe for key in self._wires if key in bench.outputs}
        self._device = make(list(self._tags.values()))
        self._confirmed: dict[str, tuple[float, float]] = {}
        """The value last written, and the raw value that then read back."""
        self._told: dict[str, str] = {}
        super().__init__(
            self._device,
            [bench.variables[key].slot for key in self._wires if key not in safe],
            {key: bench.variables[key].initial for key in self._wires if key in bench.parameters},
            safe,
        )

    def remarks(self) -> dict[str, str]:
        """By variable: why the instrument gave no value, where it says."""
        said = self._device.remarks
        return {key: said[tag] for key, tag in self._tags.items() if tag in said} if said else {}

    def read(self) -> list[float]:
        self.deliver()
        with self._safe_if_refused():
            return self._exchange()

    def write(self, changes: Mapping[str, float]) -> None:
        with self._safe_if_refused():
            super().write(changes)

    def deliver(self) -> None:
        with self._safe_if_refused():
            super().deliver()

    @contextmanager
    def _safe_if_refused(self) -> Iterator[None]:
        try:
            yield
        except RefusedError:
            self._go_safe()
            raise

    def _take_control(self) -> None:
        self._device.set_up()
        self._device.read()  # what can't be read is not turned on
        self._confirmed.clear()
        self._unsent.update(self.wanted)

    def _send(self, values: Mapping[str, float]) -> None:
        last = {key: value for key, (value, _) in self._confirmed.items()}
        self._write_each({key: value for key, value in values.items() if last.get(key) != value})

    def _write(self, key: str, value: float) -> None:
        wire = self._wires[key]
        self._confirmed.pop(key, None)
        held = self._device.write(self._tags[key], (value - wire.offset) / wire.scale)
        self._confirmed[key] = (value, held)

    def _exchange(self) -> list[float]:
        raw = dict(zip(self._wires, self._device.read(), strict=True))
        remarks = self.remarks()
        for key in self._parameters:
            raw[key] = self._take_parameter(key, raw[key])
        for key in self._safe:
            if not self._holds(key, held := raw.pop(key)):
                remarks.setdefault(key, f"it had changed to {held:g}, and is written again")
                self._write(key, self.wanted[key])
        self._tell(remarks)
        return list(raw.values())

    def _holds(self, key: str, raw: float) -> bool:
        held = self._confirmed.get(key, (math.nan, math.nan))[1]
        return abs(raw - held) <= self._tags[key].tolerance

    def _take_parameter(self, key: str, raw: float) -> float:
        if not math.isfinite(raw):
            return math.nan
        wire = self._wires[key]
        is_plain = (wire.scale, wire.offset) == (1, 0)
        value = raw if is_plain else round(raw * wire.scale + wire.offset, 9)
        if not self._holds(key, raw):
            self._confirmed[key] = (value, raw)
            if value != (wanted := self.wanted[key]):
                self.wanted[key] = value
                self.news.append(Event("parameter", key, "", self._name, wanted, value))
        return value

    def _tell(self, remarks: dict[str, str]) -> None:
        for key, remark in remarks.items():
            if self._told.get(key) != remark:
                self.news.append(Event("status", key, f"{key} on {self._name}: {remark}"))
        self._told = remarks


def tag_of(wire: Wire) -> Tag:
    assert isinstance(wire.place, Tag)
    return wire.place

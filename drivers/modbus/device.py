"""Any Modbus device whose register map is known: a PLC, a meter, a controller."""

from collections.abc import Mapping, Sequence

from thermorig.drivers.errors import RefusedError
from thermorig.drivers.instrument import Timeout
from thermorig.drivers.modbus.link import ExceptionReplyError, ModbusLink
from thermorig.drivers.modbus.points import Point, decode
from thermorig.drivers.modbus.requests import ReadPlan, Write, plan_writes


class ModbusDevice:
    """An `Instrument` that can also read other points, and write."""

    def __init__(
        self,
        address: str,
        points: Sequence[Point],
        timeout: Timeout,
        *,
        unit_id: int = 1,
        max_gap: int = 0,
    ) -> None:
        self._link = ModbusLink(address, unit_id, timeout)
        self._plan = ReadPlan(points, max_gap)

    def open(self) -> str:
        self._link.open()
        # An open port proves nothing, so ask something. Even a refusal shows a device is there.
        try:
            for span in self._plan.requests[:1]:
                self._link.read(span)
        except ExceptionReplyError as refusal:
            if refusal.from_gateway:
                raise
        return f"Modbus unit {self._link.unit_id} at {self._link.name}"

    def read(self) -> list[float]:
        return self.fetch(self._plan)

    def fetch(self, plan: ReadPlan) -> list[float]:
        """One value per point of `plan`, in its order."""
        return plan.decode([self._link.read(span) for span in plan.requests])

    def write(self, values: Mapping[Point, float], *, verify: bool = True) -> None:
        """Write coils then registers, ascending, then read them back.

        Nothing is sent unless every value fits. Pass `verify=False` for a value that the
        device changes by itself, such as a command that it clears.
        """
        writes = plan_writes(values)
        for write in writes:
            self._link.write(write.span, write.words)
        if verify:
            for write in writes:
                self._verify(write)

    def close(self) -> None:
        self._link.close()

    def _verify(self, write: Write) -> None:
        held = list(self._link.read(write.span))
        if held == write.words:
            return
        differences = []
        for point in write.points:
            start = point.address - write.span.address
            written, read = (
                write.words[start : start + point.size],
                held[start : start + point.size],
            )
            if written != read:
                differences.append(
                    f"wrote {decode(point, written):.10g} to {point.place} "
                    f"but read back {decode(point, read):.10g}"
                )
        raise RefusedError(f"{self._link.name}: {'; '.join(differences)}")

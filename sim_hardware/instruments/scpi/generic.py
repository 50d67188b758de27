"""A SCPI instrument that knows the lines of its bench file, and the common commands."""

import math
import re
from collections.abc import Mapping
from typing import Any

from thermorig.sim_hardware.instruments.instrument import Unfinished
from thermorig.sim_hardware.instruments.named_values import NamedValues
from thermorig.sim_hardware.instruments.scpi.device import ScpiDevice
from thermorig.sim_hardware.instruments.scpi.errors import Error
from thermorig.sim_hardware.wiring import NamedValue, ScpiWiring
from thermorig.sim_hardware.world import World

_NUMBER = r"([+-]?\d{1,30}(?:\.\d*)?(?:E[+-]?\d{1,2})?)"
_POWER_ON = 128
_OVERLOAD = 9.9e37


class GenericScpi(ScpiDevice):
    def __init__(self, wiring: ScpiWiring, world: World) -> None:
        super().__init__(queue_length=20)
        self.address = wiring.address or self.address
        self._model = wiring.model or "SCPI"
        self._values = NamedValues(wiring.values, world)
        self.probes = list(self._values.probes.values())
        self._setup = {command.strip() for command in wiring.setup} - {"*RST", "*CLS"}
        self._queries: dict[str, dict[int, NamedValue]] = {}
        self._commands: list[tuple[re.Pattern[str], NamedValue]] = []
        for value in wiring.values:
            self._queries.setdefault(value.name, {})[value.field] = value
            if value.command:
                before, after = value.command
                pattern = re.escape(before.lstrip()) + _NUMBER + re.escape(after.rstrip())
                self._commands.append((re.compile(pattern), value))
        self._event_status = 0
        self.on_bare("*ESR?", self._take_event_status)

    def identity(self) -> str:
        return f"Simulated,{self._model},0,1.0".encode("ascii", "replace").decode()

    def reset(self) -> None:
        self._values.clear()

    def busy(self) -> bool:
        return False

    def answer(self, request: bytes) -> bytes | Unfinished:
        line = request.decode("latin-1").strip()
        if fields := self._queries.get(line):
            texts = (self._field(fields.get(place)) for place in range(1 + max(fields)))
            return f"{','.join(texts)}\n".encode()
        for pattern, value in self._commands:
            if match := pattern.fullmatch(line):
                if value.is_bit and float(match[1]) not in (0, 1):
                    self.errors.push(Error.ILLEGAL_VALUE)
                else:
                    self._values.write(value, float(match[1]))
                return b""
        return b"" if line in self._setup else super().answer(request)

    def power_up(self) -> None:
        self.power_down()
        self._event_status = _POWER_ON

    def power_down(self) -> None:
        self.errors.entries.clear()
        self.reset()

    def save(self) -> dict[str, Any]:
        return {
            "held": self._values.save(),
            "errors": list(self.errors.entries),
            "event_status": self._event_status,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._values.restore(state["held"])
        self.errors.entries[:] = state["errors"]
        self._event_status = state["event_status"]

    def _field(self, value: NamedValue | None) -> str:
        number = self._values.read(value) if value else 0.0
        if value and value.is_bit:
            return str(int(number))
        return f"{number if math.isfinite(number) else _OVERLOAD:+.8E}"

    def _take_event_status(self) -> str:
        status, self._event_status = self._event_status, 0
        return f"{status:+d}"

"""One rehearsal and what came of it, as plain data that can go to another computer."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

ERROR, NOT_RUN = "error", "not run"
SOUND = ("completed", "stopped")


@dataclass(frozen=True)
class Case:
    version: str
    """Of thermorig."""
    files: dict[str, bytes]
    """Compressed, under the names that they have in a run folder."""
    weather: str | None
    """Which of them it is. A table keeps its own extension."""
    settings: dict[str, object]
    model_settings: dict[str, object]
    scan_period_s: float
    duration_s: float
    start: str | None
    seed: int

    @cached_property
    def key(self) -> str:
        """The same for two cases only if all that goes into them is."""
        parts = self.as_data() | {"files": {n: _digest(file) for n, file in self.files.items()}}
        text = json.dumps(parts, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def as_data(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


@dataclass(frozen=True)
class Outcome:
    status: str
    """A run's, or ERROR if it did not get to have one."""
    reason: str = ""
    hours: float | None = None
    results: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Of the whole run, as `Estimate.as_json` gives them."""


@lru_cache(maxsize=64)
def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

"""Drivers from other packages, found by entry point. See docs/other-instruments.md."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from thermorig.drivers import trace
from thermorig.drivers.errors import LinkError, RefusedError, ReplyError
from thermorig.drivers.tags import Tag

GROUP = "thermorig.drivers"
PREFIX = "plugin:"
STAND_IN = "simulated://127.0.0.1:"
"""How the address of a plug-in's simulated stand-in starts. Its port follows."""
_SINGLE_PRECISION = 1e-6


def installed() -> list[str]:
    """As a bench file names them. None of their code is run."""
    from importlib.metadata import entry_points

    return sorted({PREFIX + entry.name for entry in entry_points(group=GROUP)})


class PluginInstrument:
    """A `TaggedInstrument` around a plug-in, which is held to its interface."""

    def __init__(
        self,
        driver: str,
        address: str,
        tags: Sequence[Tag],
        options: Mapping[str, object],
        timeout_s: float,
    ) -> None:
        """Raises ValueError if it is not installed, or refuses its address or options."""
        from importlib.metadata import entry_points

        entries = entry_points(group=GROUP, name=driver.removeprefix(PREFIX))
        if len({entry.value for entry in entries}) != 1:
            if entries:
                raise ValueError(f"several packages provide '{driver}'. Uninstall all but one.")
            others = ", ".join(installed()) or "none"
            raise ValueError(f"'{driver}' is not installed. Installed plug-ins: {others}.")
        try:
            self._driver: Any = next(iter(entries)).load()(address, dict(options), timeout_s)
        except ValueError:
            raise
        except Exception as error:
            raise ValueError(f"'{driver}' can't be loaded: {error!r}") from error
        self._name, self._address, self._tags = driver, address, list(tags)
        self.remarks: Mapping[Tag, str] = {}

    def open(self) -> str:
        with self._calling("open"):
            return str(self._driver.open())

    def set_up(self) -> None:
        """A plug-in gets ready when it is opened."""

    def read(self) -> list[float]:
        return self._read(self._tags)

    def write(self, tag: Tag, value: float) -> float:
        if not hasattr(self._driver, "write"):
            raise RefusedError(f"{self._name} only reads, so it can't set {tag.text}")
        with self._calling(f"write {tag.text} = {value!r}"):
            self._driver.write(tag.text, value)
        (held,) = self._read([tag])
        if not abs(held - value) <= max(tag.tolerance, abs(value) * _SINGLE_PRECISION):
            raise RefusedError(f"wrote {value:.10g} to {tag.text} but read back {held:.10g}")
        return held

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._driver.close()

    def _read(self, tags: Sequence[Tag]) -> list[float]:
        points = [tag.text for tag in tags]
        with self._calling(f"read {', '.join(points)}"):
            answer = self._driver.read(list(points))
        if trace.recorder:
            trace.recorder.record(self._address, "<", repr(answer))
        try:
            values = [float(answer[point]) for point in points]
        except (LookupError, TypeError, ValueError, OverflowError):
            cause = f"should give a number for each point by name, not {answer!r:.100}"
            raise ReplyError(f"{self._name} {cause}") from None
        return [
            float(value != 0) if tag.is_bit and abs(value) < float("inf") else value
            for tag, value in zip(tags, values, strict=True)
        ]

    @contextlib.contextmanager
    def _calling(self, what: str) -> Iterator[None]:
        if trace.recorder:
            trace.recorder.record(self._address, ">", what)
        try:
            yield
        except Exception as error:
            is_refusal = isinstance(error, ValueError) and what.startswith("write")
            kind = RefusedError if is_refusal else LinkError
            raise kind(f"{self._name} failed to {what:.60}: {error!r:.300}") from error

"""Bench files, sensors, scanning and the run folder. `open_run` and `Run` are public."""

from typing import TYPE_CHECKING, Any

from thermorig.daq.errors import InputError, UnreachableError

if TYPE_CHECKING:
    from thermorig.daq.runs.reader import Run, open_run

__all__ = ["InputError", "Run", "UnreachableError", "open_run"]


def __getattr__(name: str) -> Any:
    """pandas takes most of a second to import, which `--help` and `check` should not pay."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from thermorig.daq.runs import reader

    return getattr(reader, name)

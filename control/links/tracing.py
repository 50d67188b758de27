"""`--trace FILE`, for any command."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from thermorig.daq.errors import InputError
from thermorig.drivers import trace


@contextmanager
def tracing(path: Path | None) -> Iterator[None]:
    """Record the traffic of the links that are made inside the block. None records nothing."""
    if path is None:
        yield
        return
    try:
        trace.recorder = recorder = trace.Recorder(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is not a file's name"
        raise InputError(f"--trace {path}: can't be written: {cause}. Name a new file.") from None
    try:
        yield
    finally:
        trace.recorder = None
        recorder.close()

"""Ctrl-C and its kin, turned into a request to stop."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the terminal closed",
    "SIGBREAK": "Ctrl-Break",
}


@contextmanager
def on_stop_request(handle: Callable[[str], None]) -> Iterator[None]:
    """`handle` is given the cause. Nothing is raised, so no write is cut short."""
    causes = {
        getattr(signal, name): cause for name, cause in _NAMES.items() if hasattr(signal, name)
    }
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        del causes[signal.SIGHUP]  # under nohup
    before = {n: signal.signal(n, lambda number, _: handle(causes[number])) for n in causes}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

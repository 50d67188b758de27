"""One instrument and the thread that talks to it, so that a dead one delays no other."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from typing import Any

from thermorig.daq.events import Event
from thermorig.drivers.errors import InstrumentError
from thermorig.drivers.instrument import Instrument

Inbox = SimpleQueue[Callable[[], object]]
"""Work for the thread that runs the experiment, which alone touches its state."""


class Link:
    """An instrument as the scanner uses it: `read()` gives the raw value of each of `slots`."""

    def __init__(self, instrument: Instrument, slots: list[int]) -> None:
        self.instrument = instrument
        self.slots = slots
        self.news: list[Event] = []
        """What it has learnt besides values. Taken away after each job."""

    def open(self) -> str:
        """Moves nothing."""
        return self.instrument.open()

    def read(self) -> list[float]:
        return self.instrument.read()

    def close(self) -> None:
        self.instrument.close()

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Most links have nothing to carry over."""


Done = Callable[[Any, InstrumentError | None, list[Event]], None]


class Station:
    def __init__(self, name: str, link: Link, inbox: Inbox, *, own_thread: bool) -> None:
        """Under a virtual clock nothing can be delayed, so a thread would only cost time."""
        self.name, self.link = name, link
        self.identity = ""
        self.saved = link.save()
        """The link's state as of its last report, whose news is in the same checkpoint."""
        self.jobs = 0
        """Submitted, and not yet reported done."""
        self.is_open = False
        self._inbox = inbox
        self._thread = ThreadPoolExecutor(1, f"thermorig {name}") if own_thread else None

    def submit(self, job: Callable[[], Any], done: Done, *, connect: bool = True) -> None:
        """Run `job` on the station's thread, then `done` with its result on the inbox's."""
        self.jobs += 1
        if self._thread:
            self._thread.submit(self._work, job, done, connect)
        else:
            self._work(job, done, connect)

    def close(self) -> None:
        """Waits at most for a dead instrument to run out its timeout."""
        if self._thread:
            self._thread.shutdown(cancel_futures=True)
        self.link.close()

    def _work(self, job: Callable[[], Any], done: Done, connect: bool) -> None:
        result, failure = None, None
        try:
            if connect and not self.is_open:
                self.identity = self.link.open()
                self.is_open = True
            result = job()
        except InstrumentError as error:
            failure = error
        except Exception as error:  # a driver's bug must not stop the other instruments
            failure = InstrumentError(f"its driver failed: {error!r}")
        if failure:
            # A fresh link can't deliver a late reply as the answer to the next question.
            self.link.close()
            self.is_open = False
        news, self.link.news = self.link.news, []
        self._inbox.put(partial(self._report, self.link.save(), done, result, failure, news))

    def _report(self, saved: dict[str, Any], done: Done, *outcome: Any) -> None:
        self.saved = saved
        self.jobs -= 1
        done(*outcome)

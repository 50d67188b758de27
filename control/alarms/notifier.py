"""Tells people of alarms. Each recipient has a thread of its own, so none can delay a scan."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from thermorig.control.alarms.delivery import DeliveryError, Message, deliver
from thermorig.control.alarms.heartbeat import Heartbeat
from thermorig.control.experiment import Experiment
from thermorig.daq.bench.schema import PRIORITIES, NotifyTable
from thermorig.daq.events import Event

FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 300.0
_MOST_WAITING = 1000
_PARTING_S = 5.0


class Notifier:
    def __init__(self, experiment: Experiment, run_name: str) -> None:
        self._experiment, self._run_name = experiment, run_name
        self._couriers: list[_Courier] = []
        for name, table in experiment.bench.recipients.items():
            if experiment.clock.is_virtual and not table.rehearsals:
                continue
            if table.heartbeat:
                Heartbeat(experiment, run_name, name, table)
            else:
                for whom, own in _one_by_one(name, table):
                    self._couriers.append(_Courier(own, partial(self._tell, name, whom)))
        if self._couriers:
            experiment.listeners.append(self._hear)

    def close(self) -> None:
        """Waits a moment for what is still on its way."""
        for courier in self._couriers:
            courier.close()
        deadline = time.monotonic() + _PARTING_S
        for courier in self._couriers:
            courier.thread.join(max(deadline - time.monotonic(), 0.0))

    def _hear(self, event: Event) -> None:
        if event.kind != "alarm" or event.details["state"] == "shelved":
            return
        change, priority = event.details["change"], event.details["priority"]
        if change not in ("raised", "cleared") and not (change == "unshelved" and event.new):
            return
        bench, clock = self._experiment.bench, self._experiment.clock
        moment = (clock.start + timedelta(seconds=event.at_s)).astimezone(bench.zone)
        message = Message(
            bench=bench.title or bench.name,
            run=self._run_name,
            simulated=clock.is_virtual,
            time=moment.isoformat(timespec="seconds"),
            alarm=event.source,
            priority=priority,
            active=bool(event.new),
            message=event.message,
        )
        for courier in self._couriers:
            if PRIORITIES.index(priority) >= PRIORITIES.index(courier.table.priority):
                courier.take(message)

    def _tell(self, name: str, whom: str, news: str) -> None:
        event = Event("notification", name, f"Notifications to {whom} {news}")
        self._experiment.call(partial(self._experiment.log, event))


def _one_by_one(name: str, table: NotifyTable) -> Iterator[tuple[str, NotifyTable]]:
    """A mail to several addresses passes for sent as soon as the server takes one of them."""
    if len(table.email) < 2:
        yield name, table
        return
    for address in table.email:
        own = {"email": [address], "sender": table.sender or table.email[0]}
        yield f"{name} ({address})", table.model_copy(update=own)


class _Courier:
    """Delivers in order, and tries for ever. What has piled up meanwhile goes as one."""

    def __init__(self, table: NotifyTable, tell: Callable[[str], None]) -> None:
        self.table, self._tell = table, tell
        self._waiting: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._has_work, self._is_closing = threading.Event(), threading.Event()
        self.thread = threading.Thread(target=self._work, name="thermorig notify", daemon=True)
        self.thread.start()

    def take(self, message: Message) -> None:
        self._waiting.append(message)
        self._has_work.set()

    def close(self) -> None:
        self._is_closing.set()
        self._has_work.set()

    def _work(self) -> None:
        batch: deque[Message] = deque(maxlen=_MOST_WAITING)
        retry_s = 0.0
        while True:
            if retry_s:
                self._is_closing.wait(retry_s)
            else:
                self._has_work.wait()
            self._has_work.clear()
            is_last = self._is_closing.is_set()
            while self._waiting:
                batch.append(self._waiting.popleft())
            try:
                if batch:
                    deliver(self.table, list(batch))
            except DeliveryError as error:
                if not retry_s:
                    self._tell(f"are failing, and will be tried again: {error}")
                retry_s = min(2 * retry_s or FIRST_RETRY_S, _LONGEST_RETRY_S)
            else:
                if retry_s:
                    self._tell("work again")
                batch.clear()
                retry_s = 0.0
            if is_last:
                return

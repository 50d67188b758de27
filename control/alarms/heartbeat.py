"""Calls a URL while scans are being recorded, so that its silence tells of a dead PC."""

import threading
import time
from functools import partial

from thermorig.control.alarms.delivery import DeliveryError, post
from thermorig.control.experiment import Experiment
from thermorig.daq.bench.schema import NotifyTable
from thermorig.daq.events import Event
from thermorig.daq.scanning.readings import Scan


class Heartbeat:
    def __init__(
        self, experiment: Experiment, run_name: str, name: str, table: NotifyTable
    ) -> None:
        self._experiment, self._name, self._table = experiment, name, table
        bench = experiment.bench
        self._content = {"bench": bench.title or bench.name, "run": run_name}
        self._due, self._is_failing = 0.0, False
        self._call: threading.Thread | None = None
        experiment.viewers.append(self._see)

    def _see(self, _: Scan) -> None:
        is_busy = self._call and self._call.is_alive()
        is_recording = not self._experiment.troubles.get("host.not_recording")
        if time.monotonic() >= self._due and is_recording and not is_busy:
            self._due = time.monotonic() + self._table.every
            self._call = threading.Thread(target=self._beat, name="thermorig beat", daemon=True)
            self._call.start()

    def _beat(self) -> None:
        try:
            post(self._table.heartbeat, self._content)
            is_failing, news = False, "works again"
        except DeliveryError as error:
            is_failing, news = True, f"is failing: {error}"
        if is_failing != self._is_failing:
            self._is_failing = is_failing
            event = Event("notification", self._name, f"The heartbeat to {self._name} {news}")
            self._experiment.call(partial(self._experiment.log, event))

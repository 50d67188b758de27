"""Keeps a second copy of a run, on a thread of its own: a share that hangs delays no scan."""

import threading
from functools import partial
from pathlib import Path

from thermorig.control.experiment import Experiment
from thermorig.daq.errors import InputError
from thermorig.daq.events import Event
from thermorig.daq.runs.mirror import FolderSource, Mirror

EVERY_S = 10.0
_PARTING_S = 60.0


class SecondCopy:
    def __init__(self, experiment: Experiment, folder: Path, parent: Path) -> None:
        """`parent` is never made: where it is missing, the share is."""
        self._experiment, self._source = experiment, FolderSource(folder)
        self._mirror = Mirror(parent / folder.resolve().name)
        self._problem = ""
        self._is_closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="thermorig copy", daemon=True)
        self._thread.start()

    def close(self) -> str:
        """Once the run has ended. Returns why the copy is not whole, if it is not."""
        self._is_closing.set()
        self._thread.join(_PARTING_S)
        return (
            f"{self._mirror.folder} does not answer." if self._thread.is_alive() else self._problem
        )

    def _work(self) -> None:
        while True:
            is_last = self._is_closing.wait(EVERY_S)
            was_failing, self._problem = bool(self._problem), self._update()
            if is_last:
                return
            if was_failing != bool(self._problem):
                self._experiment.call(partial(self._tell, self._problem))

    def _update(self) -> str:
        try:
            if not self._mirror.folder.parent.is_dir():
                return f"{self._mirror.folder.parent} is not there."
            self._mirror.update(self._source)
        except (InputError, OSError) as error:
            return str(error)
        return ""

    def _tell(self, problem: str) -> None:
        self._experiment.troubles["host.not_copying"] = problem
        news = f"is failing: {problem}" if problem else "has caught up"
        self._experiment.log(Event("copy", "host", f"The second copy {news}"))

"""A fresh interpreter that rehearses cases, so that one which dies takes no other with it."""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from thermorig.lab.sweep.case import ERROR, Case, Outcome

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class CaseProcess:
    """Not of `multiprocessing`, which may start none from a Dask worker."""

    def __init__(self) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="thermorig-sweep-"))
        self._is_spent = False
        with (self._scratch / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "thermorig.lab.sweep.child", str(self._scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **_ONE_THREAD},
                # Ctrl-C is for the parent alone.
                process_group=0,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    @property
    def is_reusable(self) -> bool:
        """Starting one takes seconds, but what went wrong in it may have left its mark."""
        return not self._is_spent and self._process.poll() is None

    def rehearse(self, case: Case) -> Outcome:
        orders, answers = self._process.stdin, self._process.stdout
        assert orders
        assert answers
        with suppress(OSError, ValueError):
            pickle.dump(case.as_data(), orders)
            orders.flush()
            outcome = Outcome(**json.loads(answers.readline()))
            if outcome.status == ERROR:
                self.kill()
            return outcome
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        code, last_words = self._process.wait(), ""
        with suppress(OSError, IndexError):
            log = (self._scratch / "log").read_text(encoding="utf-8", errors="replace")
            last_words = f": {log.strip().splitlines()[-1][:300]}"
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return Outcome(ERROR, f"its process {how}{last_words}")

    def kill(self) -> None:
        """From any thread."""
        self._is_spent = True
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:  # closes its pipes, and waits
            pass
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)

"""What a Dask worker does with a case."""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from threading import Timer
from typing import Any

from thermorig.daq.errors import InputError
from thermorig.lab.sweep.case import Case
from thermorig.lab.sweep.process import CaseProcess

SAME_EVERYWHERE = "Install the same thermorig on every machine, and restart Dask there."
_POLL_S, _LONGEST_IDLE_S = 0.2, 10.0
_idle: dict[object, CaseProcess] = {}
"""Whoever pops one owns it: the next case, or its timer."""


def mismatch(name: str, theirs: object, own: str) -> str:
    has = f"thermorig {theirs}" if isinstance(theirs, str) else "no thermorig"
    return f"--scheduler: {name} has {has}, and this computer has {own}."


def rehearse_on_worker(data: dict[str, Any]) -> dict[str, Any]:
    from distributed import get_worker

    worker = get_worker()
    if (installed := version("thermorig")) != data["version"]:  # it joined after the check
        raise InputError(mismatch(worker.address, installed, data["version"]), SAME_EVERYWHERE)
    task = worker.state.tasks[worker.get_current_task()]
    process = _take()
    try:
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(process.rehearse, Case(**data))
            while not wait([future], _POLL_S).done:
                if task.state == "cancelled":  # Dask can't stop a task that has begun
                    process.kill()
            return asdict(future.result())
    finally:
        if process.is_reusable:
            _put_back(process)
        else:
            process.close()


def _take() -> CaseProcess:
    with suppress(KeyError):
        while not (process := _idle.popitem()[1]).is_reusable:
            process.close()
        return process
    return CaseProcess()


def _put_back(process: CaseProcess) -> None:
    def close_if_idle() -> None:
        if _idle.pop(ticket, None):
            process.close()

    _idle[ticket := object()] = process
    timer = Timer(_LONGEST_IDLE_S, close_if_idle)
    timer.daemon = True
    timer.start()

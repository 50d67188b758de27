"""Runs cases on this computer's cores."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from threading import Event

from thermorig.daq.errors import InputError
from thermorig.lab.sweep.case import Case, Outcome
from thermorig.lab.sweep.process import CaseProcess

_POLL_S = 0.2


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(
    cases: Sequence[Case], jobs: int, stop: Event
) -> Generator[tuple[Case, Outcome], None, None]:
    """Each outcome as it comes, until all are done or `stop` is set."""
    waiting = list(reversed(cases))
    idle: list[CaseProcess] = []
    busy: dict[Future[Outcome], tuple[Case, CaseProcess]] = {}
    threads = ThreadPoolExecutor(jobs)
    try:
        while (waiting or busy) and not stop.is_set():
            while waiting and len(busy) < jobs:
                case, process = waiting.pop(), idle.pop() if idle else _start()
                busy[threads.submit(process.rehearse, case)] = case, process
            for future in wait(busy, _POLL_S, FIRST_COMPLETED).done:
                case, process = busy.pop(future)
                outcome = future.result()
                if process.is_reusable:
                    idle.append(process)
                else:
                    process.close()
                yield case, outcome
    finally:
        processes = [*idle, *(process for _, process in busy.values())]
        for process in processes:
            process.kill()
        threads.shutdown()
        for process in processes:
            process.close()


def _start() -> CaseProcess:
    try:
        return CaseProcess()
    except OSError as error:
        raise InputError(f"Can't start a process for a case: {error}. Try fewer --jobs.") from None

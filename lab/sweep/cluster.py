"""Runs cases on a Dask cluster. No disk is shared: a case carries its files."""

import json
import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution, version
from importlib.util import find_spec
from threading import Event
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname
from uuid import uuid4

from thermorig.daq.errors import InputError
from thermorig.lab.sweep.case import ERROR, Case, Outcome
from thermorig.lab.sweep.worker import SAME_EVERYWHERE, mismatch, rehearse_on_worker

_POLL_S, _CENSUS_S, _PATIENCE_S = 0.2, 2.0, 10.0


def check_installed() -> None:
    if find_spec("distributed") is not None:
        return
    origin = json.loads(distribution("thermorig").read_text("direct_url.json") or "{}")
    url, source = urlsplit(origin.get("url", "")), "PATH/TO/thermorig"
    if url.scheme == "file":
        source = url2pathname(url.path)
    editable = "--editable " if origin.get("dir_info", {}).get("editable") else ""
    raise InputError(
        "--scheduler needs Dask, which is an optional extra. Install it from thermorig's source: "
        f'pip install {editable}"{source}[cluster]"'
    )


def run_on_cluster(
    cases: Sequence[Case], address: str, jobs: int | None, stop: Event, tell: Callable[[str], None]
) -> Generator[tuple[Case, Outcome], None, None]:
    """Each outcome as it comes, until all are done, `stop` is set or the scheduler is lost."""
    client = _connect(address)
    try:
        _check_versions(client, cases[0].version)
        yield from _dispatch(client, cases, jobs, stop, tell)
    except OSError:
        tell(f"The scheduler at {address} was lost.")
    finally:
        with suppress(OSError):
            client.close(timeout=_PATIENCE_S)  # which cancels what is left


def _connect(address: str) -> Any:
    import dask
    from distributed import Client

    for name in ("distributed", "distributed.client"):  # they log tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    patience = dask.config.get("distributed.comm.timeouts.connect")
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        timeout = min(dask.utils.parse_timedelta(patience), _PATIENCE_S)
        return Client(address, timeout=timeout, set_as_default=False)
    except Exception as error:  # Dask has no one kind for a bad address
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{address}' ({error}). "
            "Give the address that `dask scheduler` prints, like tcp://HOST:8786."
        ) from None


def _check_versions(client: Any, own: str) -> None:
    found = client.run(version, "thermorig", on_error="return")
    try:
        found["the scheduler"] = client.run_on_scheduler(version, "thermorig")
    except PackageNotFoundError:
        found["the scheduler"] = None
    problems = [
        mismatch(name, theirs, own)
        for name, theirs in found.items()
        if theirs != own and not isinstance(theirs, OSError)  # that one has just been lost
    ]
    if problems:
        raise InputError(*problems, SAME_EVERYWHERE)


def _dispatch(
    client: Any, cases: Sequence[Case], jobs: int | None, stop: Event, tell: Callable[[str], None]
) -> Generator[tuple[Case, Outcome], None, None]:
    waiting = list(reversed(cases))
    sent: dict[Any, Case] = {}
    threads: dict[str, int] | None = None
    census_s = 0.0
    while (waiting or sent) and not stop.is_set():
        if client.status != "running":
            raise ConnectionError
        if threads is None or time.monotonic() > census_s:
            before, threads = threads, client.nthreads()
            census_s = time.monotonic() + _CENSUS_S
            for lost in sorted((before or {}).keys() - threads.keys()):
                tell(f"The worker {lost} was lost. Its cases go to others.")
            if threads != before:
                count = f"Workers: {len(threads)}, for {sum(threads.values())} cases at a time."
                tell(count if threads else "Waiting for a worker to join the scheduler.")
        # Only a few ahead, or the scheduler would hold a weather file for every case.
        while waiting and len(sent) < (jobs or 2 * sum(threads.values())):
            case = waiting.pop()
            key = f"thermorig-{uuid4().hex}"
            sent[client.submit(rehearse_on_worker, case.as_data(), key=key)] = case
        finished = [future for future in sent if future.done()]
        for future in finished:
            if outcome := _collect(future):
                yield sent.pop(future), outcome
            else:
                waiting.append(sent.pop(future))
        if not finished:
            time.sleep(_POLL_S)


def _collect(future: Any) -> Outcome | None:
    """Nothing, if the case has to be sent again."""
    from distributed import KilledWorker

    if future.cancelled():
        return None
    try:
        return Outcome(**future.result(timeout=3 * _PATIENCE_S))
    except TimeoutError:  # its worker went down with the outcome
        return None
    except KilledWorker:
        return Outcome(ERROR, "one worker after another was lost while running it")
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"--scheduler: on a worker: {error}.", SAME_EVERYWHERE) from None
    except Exception as error:
        return Outcome(ERROR, f"on its worker: {error!r}")

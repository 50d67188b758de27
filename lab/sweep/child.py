"""The far end of a `CaseProcess`: cases come on standard input, and outcomes go back."""

import json
import os
import pickle
import shutil
import sys
from dataclasses import asdict
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO

from thermorig.lab.sweep.case import Case


def main(scratch: Path) -> None:
    # Whatever a model prints or reads must not meet the pipes.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[dict[str, Any]] = SimpleQueue()
    Thread(target=_listen, args=(orders, inbox, scratch), daemon=True).start()
    from thermorig.lab.sweep.rehearsal import rehearse  # slow, so only once we are listening

    while True:
        outcome = rehearse(Case(**inbox.get()), scratch / "case")
        shutil.rmtree(scratch / "case", ignore_errors=True)
        answers.write(json.dumps(asdict(outcome)).encode() + b"\n")
        answers.flush()


def _listen(orders: BinaryIO, inbox: SimpleQueue[dict[str, Any]], scratch: Path) -> None:
    """The pipe closes when the parent dies, however it does, so no case is left running."""
    try:
        while True:
            inbox.put(pickle.load(orders))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

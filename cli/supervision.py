"""Sees a session through at the terminal: progress, questions, Ctrl-C, summary and exit status."""

import gc
import shutil
import sys
from pathlib import Path

from thermorig.cli.progress import Progress
from thermorig.cli.questions import Questions
from thermorig.cli.signals import on_stop_request
from thermorig.cli.summary import print_summary
from thermorig.cli.window_process import WindowProcess
from thermorig.control.campaign.junit import JUNIT_FILE
from thermorig.daq.errors import InputError
from thermorig.daq.runs.reader import open_run
from thermorig.lab.session import Session


def see_through(session: Session, *, gui: bool) -> None:
    """Run it to its end, with progress, a window if wanted, and a clean stop on a signal."""
    signals: list[str] = []
    gc.freeze()  # what is loaded stays, so the collector need not go through it between scans

    def stop(cause: str) -> None:
        signals.append(cause)
        session.experiment.interrupt(cause)

    with on_stop_request(stop), Progress(session):
        window = WindowProcess(session.url) if gui and session.url else None
        try:
            session.run()
        finally:
            if window:  # whoever stops it from the terminal is done with the window too
                window.let_go(close=bool(signals))


def supervise(session: Session, junit: Path | None, *, as_json: bool, gui: bool = False) -> None:
    Questions(session)
    see_through(session, gui=gui)
    run = open_run(session.folder)
    if session.copy_problem:
        print(f"The second copy is not whole: {session.copy_problem}", file=sys.stderr)
    print_summary(run, as_json=as_json)
    if junit and session.runner:
        try:
            junit.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(run.folder / JUNIT_FILE, junit)
        except shutil.SameFileError:
            pass
        except OSError as error:
            raise InputError(
                f"{junit}: {error.strerror}. The run has it as {JUNIT_FILE}."
            ) from None
    if run.info["status"] not in ("completed", "stopped"):
        raise SystemExit(1)

"""Sees a session through at the terminal: progress, questions, Ctrl-C, summary and exit status."""

import shutil
from pathlib import Path

from thermorig.cli.progress import Progress
from thermorig.cli.questions import Questions
from thermorig.cli.signals import on_stop_request
from thermorig.cli.summary import print_summary
from thermorig.control.campaign.junit import JUNIT_FILE
from thermorig.daq.errors import InputError
from thermorig.daq.runs.reader import open_run
from thermorig.lab.session import Session


def supervise(session: Session, duration_s: float, junit: Path | None, *, as_json: bool) -> None:
    Questions(session)
    with on_stop_request(session.experiment.interrupt), Progress(session, duration_s):
        session.run(duration_s)
    run = open_run(session.folder)
    print_summary(run, as_json=as_json)
    if junit:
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

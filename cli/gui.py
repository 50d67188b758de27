"""`thermorig gui`."""

from pathlib import Path
from typing import Annotated

import typer

from thermorig.cli.signals import on_stop_request
from thermorig.daq.errors import InputError


def gui(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[URL or RUN]", help="opc.tcp://HOST:PORT, or a run's folder."),
    ] = None,
) -> None:
    """Open the operator's window. Closing it stops no run."""
    if target:
        _check(target)
    try:
        from PySide6.QtCore import QTimer

        from thermorig.gui.app import make_application
    except ImportError as error:
        fix = "docs/operating.md lists the system libraries that it needs."
        raise InputError(f"Can't load Qt: {error}. {fix}") from None
    from thermorig.gui.layout import read_layout
    from thermorig.gui.window import MainWindow

    application = make_application()
    window = MainWindow(read_layout(), target)
    window.show()
    with on_stop_request(lambda _: QTimer.singleShot(0, application.closeAllWindows)):
        application.exec()
    if window.left_running:
        print(f"The run goes on. To watch it again: thermorig gui {window.left_running}")


def _check(target: str) -> None:
    """Only what is quick to tell. The window says the rest."""
    if "://" in target:
        if not target.startswith("opc.tcp://"):
            raise InputError(f"{target}: a run's address reads like opc.tcp://HOST:PORT.")
    elif not Path(target, "run.json").is_file():
        from thermorig.daq.runs.manifest import read_manifest

        read_manifest(Path(target))

"""Makes the Qt application."""

import os
import sys

from PySide6.QtCore import QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

_BAD_INPUT = 2
_NO_DISPLAY = (
    "Can't open a window: there is no display, or one of Qt's system libraries is missing.\n"
    "docs/operating.md lists them. A run needs no window, and `thermorig report RUN` shows one."
)


def make_application() -> QApplication:
    said: list[str] = []

    def hear(kind: QtMsgType, _: QMessageLogContext, message: str) -> None:
        """Qt would abort, with a core dump and the advice to reinstall."""
        if kind == QtMsgType.QtFatalMsg:
            print(*said[:1], _NO_DISPLAY, sep="\n", file=sys.stderr, flush=True)
            os._exit(_BAD_INPUT)
        said.append(message)

    qInstallMessageHandler(hear)
    application = QApplication(["thermorig"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")  # the one style that follows a palette on every system
    return application

"""Questions to the operator. None runs an event loop of its own, so the display goes on."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from thermorig.gui.labels import Label


class Question(QDialog):
    """Enter means Cancel, unless there is something to fill in."""

    def __init__(
        self, parent: QWidget, question: str, detail: str, verb: str, body: QWidget | None = None
    ) -> None:
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("thermorig")
        self.setMinimumWidth(420)
        buttons = QDialogButtonBox()
        self.yes = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        cancel = buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.setContentsMargins(18, 16, 18, 14)
        column.addWidget(Label(question, bold=True, wraps=True))
        for part in (Label(detail, wraps=True) if detail else None, body, buttons):
            if part:
                column.addWidget(part)
        (self.yes if body else cancel).setDefault(True)
        (body or cancel).setFocus()
        parent.destroyed.connect(self.reject)  # the answer was meant for that run alone


def confirm(
    parent: QWidget, question: str, detail: str, verb: str, then: Callable[[], object]
) -> Question:
    dialog = Question(parent, question, detail, verb)
    dialog.accepted.connect(then)
    dialog.open()
    return dialog


def ask_text(
    parent: QWidget,
    question: str,
    detail: str,
    verb: str,
    then: Callable[[str], object],
    *,
    is_secret: bool = False,
) -> None:
    field = QLineEdit()
    if is_secret:
        field.setEchoMode(QLineEdit.EchoMode.Password)
    dialog = Question(parent, question, detail, verb, field)
    dialog.accepted.connect(lambda: then(field.text()))
    dialog.open()


def ask_path(
    parent: QWidget, title: str, start: str, then: Callable[[Path], object], *, files: str = ""
) -> None:
    """A folder, unless `files` gives a filter."""
    dialog = QFileDialog(parent.window(), title, start, files)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(
        QFileDialog.FileMode.ExistingFile if files else QFileDialog.FileMode.Directory
    )
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()

"""The window's first page, and the one that it shows while it waits for a run."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from thermorig.gui.inputs import button
from thermorig.gui.labels import Label
from thermorig.gui.panels.new_run import NewRunForm
from thermorig.gui.panels.run_list import RunList


class StartScreen(QWidget):
    chosen = Signal(str)
    """A folder or an address."""

    def __init__(self, last_bench: str, runs_folder: str, recent: Sequence[str]) -> None:
        super().__init__()
        self.form = NewRunForm(last_bench, runs_folder)
        self.runs = RunList(self.form.folder, recent)
        self.form.started.connect(self.chosen)
        self.runs.chosen.connect(self.chosen)
        title = QVBoxLayout()
        title.setSpacing(2)
        title.addWidget(Label("thermorig", bold=True, scale=2.0))
        title.addWidget(Label("Data acquisition and control for thermal test benches", muted=True))
        grid = QGridLayout(self)
        grid.setContentsMargins(48, 32, 48, 32)
        grid.setHorizontalSpacing(56)
        grid.setVerticalSpacing(32)
        grid.addLayout(title, 0, 0, 1, 2)
        grid.addWidget(self.form, 1, 0)
        grid.addWidget(self.runs, 1, 1)
        grid.setColumnStretch(0, 2)
        grid.setColumnStretch(1, 3)
        grid.setRowStretch(1, 1)


class WaitingScreen(QWidget):
    def __init__(self, go_back: Callable[[], object], sign_in: Callable[[], object]) -> None:
        super().__init__()
        self.title = Label(bold=True, scale=1.2, wraps=True)
        self.problem = Label(wraps=True)
        self.sign_in = button("Enter the password…", sign_in)
        row = QHBoxLayout()
        row.addStretch()
        row.addWidget(self.sign_in)
        row.addWidget(button("Start screen", go_back))
        row.addStretch()
        column = QVBoxLayout(self)
        column.setSpacing(14)
        column.setContentsMargins(120, 0, 120, 0)
        column.addStretch()
        for label in (self.title, self.problem):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            column.addWidget(label)
        column.addLayout(row)
        column.addStretch()

    def tell(self, title: str, problem: str = "", *, needs_password: bool = False) -> None:
        self.title.setText(title)
        self.problem.setText(problem)
        self.sign_in.setVisible(needs_password)

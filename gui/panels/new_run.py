"""The start screen's form for a new run."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from thermorig.daq.bench.library import bundled_benches, find_bench
from thermorig.gui.dialogs import ask_path, confirm
from thermorig.gui.inputs import button
from thermorig.gui.jobs import Jobs, in_background
from thermorig.gui.labels import Label
from thermorig.gui.launcher import Order, launch
from thermorig.gui.speeds import SPEEDS

_TOML = "TOML files (*.toml)"
_NO_CAMPAIGN = "None: operate by hand"


class NewRunForm(QWidget):
    started = Signal(str)
    """The run's folder."""

    def __init__(self, last_bench: str, runs_folder: str) -> None:
        super().__init__()
        self._lookups, self._launches = Jobs(self), Jobs(self)
        self.bench, self.campaign, self.speed = QComboBox(), QComboBox(), QComboBox()
        for box in (self.bench, self.campaign):
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.simulated, self.real = QRadioButton("Simulated"), QRadioButton("Real")
        self.simulated.setChecked(True)
        self.simulated.toggled.connect(self.speed.setEnabled)
        for speed, words in SPEEDS.items():
            self.speed.addItem(words, speed)
        self.speed.setCurrentIndex(self.speed.findData(720))
        self.duration = QLineEdit(placeholderText="Such as 6 d; empty for no limit")
        self.folder = QLineEdit(runs_folder)
        self.start = button("Start the run", self._ask)
        self.start.setMinimumHeight(34)
        self.problem = QPlainTextEdit(readOnly=True)
        self._arrange()
        self.bench.currentIndexChanged.connect(self._find_campaigns)
        self._lookups.start(
            bundled_benches, lambda found: self._offer_benches(found, last_bench), self._fail
        )

    def _arrange(self) -> None:
        def browsing(field: QWidget, title: str, files: str = "") -> QHBoxLayout:
            def take(path: Path) -> None:
                if isinstance(field, QComboBox):
                    _pick(field, str(path))
                else:
                    self.folder.setText(str(path))

            row = QHBoxLayout()
            row.addWidget(field, 1)
            row.addWidget(button("Browse…", lambda: ask_path(self, title, "", take, files=files)))
            return row

        hardware = QHBoxLayout()
        hardware.addWidget(self.simulated)
        hardware.addWidget(self.real)
        hardware.addStretch()
        form = QFormLayout()
        form.setSpacing(10)
        form.addRow("Bench", browsing(self.bench, "Choose a bench file", _TOML))
        form.addRow("Campaign", browsing(self.campaign, "Choose a campaign file", _TOML))
        form.addRow("Hardware", hardware)
        form.addRow("Speed", self.speed)
        form.addRow("Duration", self.duration)
        form.addRow("Save in", browsing(self.folder, "Choose the folder for runs"))
        column = QVBoxLayout(self)
        column.setSpacing(12)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(Label("Start a run", bold=True, scale=1.2))
        column.addLayout(form)
        column.addWidget(self.start)
        column.addWidget(Label("The run goes on if you close this window.", muted=True))
        column.addWidget(self.problem, 10)
        column.addStretch(1)
        self.problem.hide()

    def _offer_benches(self, bundled: dict[str, Path], last: str) -> None:
        for name in bundled:
            self.bench.addItem(name, name)
        if last:
            _pick(self.bench, last)

    def _find_campaigns(self) -> None:
        bench = self.bench.currentData()
        self.campaign.clear()
        self.campaign.addItem(_NO_CAMPAIGN, "")
        self._lookups.forget()
        self._lookups.start(
            lambda: sorted(find_bench(bench).parent.glob("campaigns/*.toml")),
            self._offer_campaigns,
            self._fail,
        )

    def _offer_campaigns(self, paths: list[Path]) -> None:
        for path in paths:
            self.campaign.addItem(path.stem, str(path))

    def _ask(self) -> None:
        order = Order(
            self.bench.currentData() or "",
            self.campaign.currentData() or "",
            self.speed.currentData() if self.simulated.isChecked() else None,
            self.duration.text().strip(),
            self.folder.text().strip(),
        )
        if order.speed is None:
            question = f"Start {self.bench.currentText()} on the real hardware?"
            detail = "Its heaters and motors may start at once."
            confirm(self, question, detail, "Start", lambda: self._launch(order))
        else:
            self._launch(order)

    def _launch(self, order: Order) -> None:
        self._be_busy(is_busy=True)
        self.problem.hide()
        launching = in_background(lambda: launch(order), may_be_cut=True)
        self._launches.follow(launching, self._started, self._fail)

    def _started(self, folder: Path) -> None:
        self._be_busy(is_busy=False)
        self.started.emit(str(folder))

    def _fail(self, problem: str) -> None:
        self._be_busy(is_busy=self._launches.is_busy)
        self.problem.setPlainText(problem)
        self.problem.show()

    def _be_busy(self, *, is_busy: bool) -> None:
        self.start.setEnabled(not is_busy)
        self.start.setText("Starting…" if is_busy else "Start the run")


def _pick(box: QComboBox, value: str) -> None:
    if box.findData(value) < 0:
        box.addItem(str(Path(*Path(value).parts[-2:])), value)
    box.setCurrentIndex(box.findData(value))

"""The rig at a glance: its diagram, or else tiles."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from thermorig.control.desk.status import Status
from thermorig.daq.bench.mimic import MIMIC_FILE, parse_mimic
from thermorig.daq.bench.model import Bench
from thermorig.daq.errors import InputError
from thermorig.gui.mimic.canvas import Canvas
from thermorig.gui.mimic.signs import STALE, Signs
from thermorig.gui.mimic.surface import Surface
from thermorig.gui.mimic.tiles import Tiles


class MimicView(QWidget):
    channel_clicked = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.surface: Surface | None = None
        self.problem, self.stale_notice = _notice(""), _notice(STALE)
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.problem)
        layout.addWidget(self.stale_notice)
        layout.addWidget(self._area, 1)

    def sizeHint(self) -> QSize:
        return QSize(900, 520)

    def open_bench(self, bench: Bench) -> None:
        signs, problem = Signs(bench), ""
        try:
            diagram = parse_mimic(bench)
            self.surface = Canvas(signs, diagram) if diagram else Tiles(signs)
        except InputError as error:
            self.surface = Tiles(signs)
            first = error.problems[0].replace(str(bench.path.with_name(MIMIC_FILE)), MIMIC_FILE)
            problem = f"The diagram can't be drawn. {first}"
            problem += " `thermorig check` lists the rest." * (len(error.problems) > 1)
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self.stale_notice.hide()
        self.surface.channel_clicked.connect(self.channel_clicked)
        self._area.setWidget(self.surface)

    def show_status(self, status: Status, *, is_stale: bool) -> None:
        if self.surface:
            self.surface.signs.see(status, is_stale=is_stale)
            self.stale_notice.setVisible(is_stale)
            self.surface.update()


def _notice(text: str) -> QLabel:
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=True, margin=6)
    label.hide()
    return label

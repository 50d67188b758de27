"""The rig at a glance: its diagram, or else tiles."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from thermorig.control.desk.status import Status
from thermorig.daq.bench.mimic import MIMIC_FILE
from thermorig.daq.bench.mimic_parsing import parse_mimic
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
        signs = Signs(bench)
        self.stale_notice.hide()
        try:
            diagram = parse_mimic(bench)
        except InputError as error:
            first = error.problems[0].replace(str(bench.path.with_name(MIMIC_FILE)), MIMIC_FILE)
            rest = " `thermorig check` lists the rest." if error.problems[1:] else ""
            self._show(Tiles(signs), first + rest)
            return
        if diagram is None:
            self._show(Tiles(signs))
        elif (canvas := Canvas(signs, diagram)).scene().renderer.isValid():
            canvas.too_slow.connect(self._give_up_drawing, Qt.ConnectionType.QueuedConnection)
            self._show(canvas)
        else:
            self._show(
                Tiles(signs), f"{MIMIC_FILE}: has a shape that can't be read. Save it again."
            )

    def show_status(self, status: Status, *, is_stale: bool) -> None:
        if self.surface:
            self.surface.signs.see(status, is_stale=is_stale)
            self.stale_notice.setVisible(is_stale)
            self.surface.update()

    def _give_up_drawing(self) -> None:
        if isinstance(self.surface, Canvas):
            self._show(Tiles(self.surface.signs), f"{MIMIC_FILE}: takes too long. Simplify it.")

    def _show(self, surface: Surface, problem: str = "") -> None:
        self.surface = surface
        self.problem.setText(problem and f"The diagram can't be drawn. {problem}")
        self.problem.setVisible(bool(problem))
        surface.channel_clicked.connect(self.channel_clicked)
        self._area.setWidget(surface)


def _notice(text: str) -> QLabel:
    label = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=True, margin=6)
    label.hide()
    return label

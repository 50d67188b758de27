"""The plots and the lanes, one above the other on one time axis."""

from zoneinfo import ZoneInfo

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPalette
from PySide6.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from thermorig.gui.trends.lanes import Lane, Lanes
from thermorig.gui.trends.plot import AXIS_ROOM, Curve, Plot
from thermorig.gui.trends.selection import Selection
from thermorig.gui.trends.snapshot import Snapshot
from thermorig.gui.trends.strip import RIGHT_MARGIN, Scale, Strip
from thermorig.gui.trends.time_axis import TimeAxis
from thermorig.gui.trends.time_ticks import time_ticks
from thermorig.gui.trends.trace import Trace

_POINTS_A_PIXEL = 2.3
_KEY_MOVES = {  # where each end of the period goes, in spans
    Qt.Key.Key_Left: (-0.2, -0.2),
    Qt.Key.Key_Right: (0.2, 0.2),
    Qt.Key.Key_Plus: (0.25, -0.25),
    Qt.Key.Key_Equal: (0.25, -0.25),
    Qt.Key.Key_Minus: (-0.5, 0.5),
}


class Stack(QWidget):
    period_asked = Signal(float, float)
    cursor_moved = Signal()
    resized = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.scale = Scale()
        self.plots: dict[str, Plot] = {}
        self.lanes, self.axis, self.sheet = Lanes(), TimeAxis(), QWidget()
        self.placeholder = QLabel(alignment=Qt.AlignmentFlag.AlignCenter, wordWrap=True)
        self._pointer_x: float | None = None
        self._column = QVBoxLayout(self.sheet)
        self._column.addWidget(self.placeholder, 1)
        self._column.addWidget(self.lanes)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setWidget(self.sheet)
        layout = QVBoxLayout(self)
        layout.addWidget(scroll, 1)
        layout.addWidget(self.axis)
        for box in (layout, self._column):
            box.setContentsMargins(0, 0, 0, 0)
            box.setSpacing(6)
        self._cursor = QWidget(self, autoFillBackground=True, visible=False)
        self._cursor.setBackgroundRole(QPalette.ColorRole.PlaceholderText)
        self._cursor.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._listen(self.lanes)
        self._listen(self.axis)
        self.sheet.installEventFilter(self)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(320)

    @property
    def cursor_s(self) -> float | None:
        return None if self._pointer_x is None else self.scale.time_s(self._pointer_x)

    def arrange(self, selection: Selection) -> None:
        groups = [group for group in selection.groups if not group.is_lanes]
        for unit in set(self.plots) - {group.unit for group in groups}:
            gone = self.plots.pop(unit)
            gone.hide()
            gone.deleteLater()
        for place, group in enumerate(groups):
            if group.unit not in self.plots:
                self.plots[group.unit] = Plot(group.unit)
                self._listen(self.plots[group.unit])
            self._column.removeWidget(self.plots[group.unit])
            self._column.insertWidget(place, self.plots[group.unit], min(len(group.shown), 3) + 1)
        self.lanes.setVisible(len(groups) < len(selection.groups))
        self.placeholder.setVisible(not groups)

    def draw(
        self, snapshot: Snapshot, selection: Selection, period: tuple[float, float], stressed: str
    ) -> None:
        lane_names = [name for name in selection.variables if name not in selection.styles]
        self.scale = scale = self._scale(snapshot, lane_names, *period)
        pixels = scale.width * self.devicePixelRatioF()

        def fitted(name: str) -> Trace:
            trace = snapshot.trace(name, *period, scale.span_s / pixels)
            if name in lane_names and name in snapshot.happenings.changes:
                trace = trace.timed_by(snapshot.happenings.changes[name]).between(*period)
            return trace.thinned(int(_POINTS_A_PIXEL * pixels), scale.span_s)

        for unit, plot in self.plots.items():
            curves = {
                name: Curve(fitted(name), style, selection.variables[name].kind == "parameter")
                for name, style in selection.styles.items()
                if selection.variables[name].unit == unit
            }
            plot.show_curves(scale, curves, stressed)
        self.lanes.show_lanes(scale, [Lane(selection.variables[n], fitted(n)) for n in lane_names])
        self.axis.show_events(scale, snapshot)

    def _scale(self, snapshot: Snapshot, lanes: list[str], start_s: float, end_s: float) -> Scale:
        measure = self.fontMetrics().horizontalAdvance
        widest = max(map(measure, [AXIS_ROOM, *lanes]))
        left = min(widest, measure("0") * 18) + 8
        width = max(self.sheet.width() - left - RIGHT_MARGIN, 50)
        origin, zone = snapshot.origin.timestamp(), ZoneInfo(snapshot.info["timezone"])
        most = max(width // measure("00:00 CEST0"), 2)
        ticks = time_ticks(origin + start_s, origin + end_s, zone, most)
        return Scale(start_s, end_s, left, width, [(at - origin, text) for at, text in ticks])

    def _listen(self, strip: Strip) -> None:
        strip.period_asked.connect(self.period_asked)
        strip.pointed.connect(self._point)

    def _point(self, x: float | None) -> None:
        self._pointer_x = x
        self._cursor.setVisible(x is not None)
        if x is not None:
            bottom = self.axis.y() + int(self.axis.area().bottom())
            self._cursor.setGeometry(round(x), 0, 1, bottom)
        self.cursor_moved.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.resized.emit()
        return False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        scale = self.scale
        for key, (start, end) in _KEY_MOVES.items():
            if event.key() == key:
                self.period_asked.emit(
                    scale.start_s + start * scale.span_s, scale.end_s + end * scale.span_s
                )
                return
        super().keyPressEvent(event)

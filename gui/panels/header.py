"""The top line: which rig, whether it is real and live, its clock, and the safe button."""

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from thermorig.daq.bench.model import SAFE_MODE
from thermorig.gui import theme
from thermorig.gui.commands import Commands
from thermorig.gui.formats import format_age, format_time
from thermorig.gui.inputs import Choice, button
from thermorig.gui.labels import Badge, Label, Line
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.speeds import SPEEDS, format_speed
from thermorig.gui.watch import Sight


class Header(QWidget):
    report_wanted = Signal()

    def __init__(self, run: OpenedRun, commands: Commands) -> None:
        super().__init__()
        self._run = run
        self.badge = Badge("SIMULATED", theme.SIMULATED, scale=1.15)
        self.badge.setToolTip("No real hardware is connected. Every reading comes from a model.")
        self.state, self._clock = Label(bold=True), Line(muted=True)
        speeds = {str(speed): words for speed, words in SPEEDS.items()}
        self.speed = Choice(speeds | {str(math.inf): "Full speed"})
        self.speed.entered.connect(lambda text: commands.send(lambda r: r.set_speed(float(text))))
        self.report = button("Report", self.report_wanted.emit, "Write the report and open it")
        self.safe = button(
            "Go to safe state",
            lambda: commands.send(lambda rig: rig.set({SAFE_MODE: True})),
            "At once, hold every output in its safe state. Logging goes on.",
        )
        font = self.safe.font()
        font.setBold(True)
        self.safe.setFont(font)
        self.safe.setMinimumSize(160, 32)
        self.safe.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a stray space bar must not press it
        row = QHBoxLayout(self)
        row.setSpacing(12)
        row.setContentsMargins(12, 6, 12, 6)
        for part in (self.badge, Line(run.info["title"], bold=True, scale=1.3)):
            row.addWidget(part)
        row.addSpacing(8)
        row.addWidget(self.state)
        row.addWidget(self._clock, 1)
        for control in (self.speed, self.report, self.safe):
            row.addWidget(control)
        self.badge.setVisible(bool(run.info["simulated"]))

    def show_sight(self, sight: Sight) -> None:
        status, is_current = sight.status, sight.link != "recorded"
        states = {
            "live": "● Live" if sight.can_write else "● Live, read-only",
            "stale": "○ No link",
            "recorded": "Not live" if status.state == "running" else "Ended",
        }
        self.state.setText(states[sight.link])
        elapsed = format_age(status.now - self._run.started_at)
        self._clock.setText(f"{format_time(status.now, self._run.zone)}  ·  {elapsed} into the run")
        self._clock.setToolTip(f"Times are those of {self._run.zone.key}")
        self.speed.setVisible(is_current and status.speed is not None)
        if status.speed is not None:
            self.speed.show_value(f"Speed: {format_speed(status.speed)}")
        self.speed.setEnabled(sight.can_write)
        self.safe.setVisible(is_current and SAFE_MODE in status.settings)
        self.safe.setEnabled(sight.can_write)

"""Where each actuator is, why, and whether the logic or the operator has it."""

from PySide6.QtWidgets import QGridLayout, QWidget

from thermorig.daq.bench.model import Actuator, Variable
from thermorig.daq.bench.settings import AUTO
from thermorig.gui import theme
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import ask_text, confirm
from thermorig.gui.formats import NOTHING, format_value
from thermorig.gui.inputs import Choice
from thermorig.gui.labels import Badge, Label, Line, Refusal, tooltip
from thermorig.gui.panels.parameters import INPUT_WIDTH, format_limits
from thermorig.gui.watch import Sight

_BY_HAND = "Its rules are set aside until you go back to Auto. Interlocks still hold."


class ActuatorRow(QWidget):
    def __init__(self, variable: Variable, actuator: Actuator, commands: Commands) -> None:
        super().__init__()
        self._variable, self._actuator, self._commands = variable, actuator, commands
        self.state, self.why = Line(bold=True), Label(wraps=True)
        self.refusal = Refusal()
        self._badge = Badge("", theme.ATTENTION, scale=0.8)
        holds = {state: f"Manual: {state}…" for state in variable.choices} or {"": "Manual…"}
        self.mode = Choice({AUTO: "Auto", **holds})
        self.mode.setFixedWidth(INPUT_WIDTH * 2 // 3)
        self.mode.setAccessibleName(variable.name)
        self.mode.entered.connect(self._choose)
        self.setToolTip(tooltip(variable.description))
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(0, 1)
        for column, part in enumerate((self.state, self._badge, self.mode)):
            grid.addWidget(part, 0, column)
        grid.addWidget(self.why, 1, 0, 1, 3)
        grid.addWidget(self.refusal, 2, 0, 1, 3)

    def show_sight(self, sight: Sight) -> None:
        name = self._variable.name
        actuator = sight.status.actuators.get(name)
        value = format_value(self._variable, actuator.value) if actuator else NOTHING
        self.state.setText(f"{name} {value}{'  (stale)' if sight.link == 'stale' else ''}")
        self.why.tell(actuator.why if actuator else "")
        is_manual = sight.status.settings.get(self._actuator.manual) == 1
        badge = "INTERLOCK" if actuator and actuator.is_interlocked else "MANUAL" * is_manual
        self._badge.tell(badge if sight.is_live else "")
        self.mode.show_value("Manual" if is_manual else "Auto")
        self.mode.setEnabled(sight.can_write)
        self.state.setEnabled(sight.is_live)
        self.why.setEnabled(sight.is_live)

    def _choose(self, choice: str) -> None:
        name = self._variable.name
        self.refusal.hide()
        if choice == AUTO:
            self._send(AUTO)
        elif choice:
            question = f"Hold {name} {choice} by hand?"
            confirm(self, question, _BY_HAND, "Hold", lambda: self._send(choice))
        else:
            question = f"Hold {name} at ({format_limits(self._variable, *self._actuator.limits)}):"
            ask_text(self, question, _BY_HAND, "Hold", self._send)

    def _send(self, text: str) -> None:
        self._commands.send(
            lambda rig: rig.set({self._variable.name: text}), refused=self.refusal.tell
        )

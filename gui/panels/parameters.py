"""The bench's parameters, each with its unit and limits."""

from PySide6.QtWidgets import QGridLayout, QWidget

from thermorig.daq.bench.model import Parameter, Variable
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import confirm
from thermorig.gui.formats import NOTHING
from thermorig.gui.inputs import Choice, Entry
from thermorig.gui.labels import Label, Line, Refusal, tooltip
from thermorig.gui.watch import Sight

INPUT_WIDTH = 124


def format_limits(variable: Variable, low: float | str, high: float | str) -> str:
    first, last = (end if isinstance(end, str) else variable.format(end) for end in (low, high))
    if variable.unit not in ("", "s") and not isinstance(high, str):
        first = first.removesuffix(f" {variable.unit}")
    return f"{first} to {last}"


def _editable(variable: Variable, value: float) -> str:
    """A duration is shown to the second: edited and sent back, it must lose nothing."""
    if variable.unit != "s" or not value >= 60:
        return variable.format(value)
    hours, rest = divmod(value, 3600)
    parts = zip((hours, *divmod(rest, 60)), ("h", "min", "s"), strict=True)
    return " ".join(f"{count:g} {unit}" for count, unit in parts if count)


class ParameterRow(QWidget):
    def __init__(self, variable: Variable, parameter: Parameter, commands: Commands) -> None:
        super().__init__()
        self._variable, self._parameter, self._commands = variable, parameter, commands
        self._in_force = NOTHING
        self.name, self.refusal = Line(variable.name), Refusal()
        self.input: Choice | Entry
        hint = variable.description
        if options := variable.choices or (("off", "on") if variable.is_condition else ()):
            self.input = Choice({option: option for option in options})
        else:
            self.input = Entry()
            self.input.dropped.connect(self.refusal.hide)
            limits = format_limits(variable, parameter.low, parameter.high)
            hint = f"{limits}  ·  {hint}" if hint else limits
        self.input.setFixedWidth(INPUT_WIDTH)
        self.input.setAccessibleName(variable.name)
        self.input.setToolTip(tooltip(hint))
        self.input.entered.connect(self._enter)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        grid.addWidget(self.name, 0, 0)
        grid.addWidget(self.input, 0, 1)
        if hint:
            grid.addWidget(Label(hint, muted=True, scale=0.9, wraps=True), 1, 0, 1, 2)
        grid.addWidget(self.refusal, 2, 0, 1, 2)

    def show_sight(self, sight: Sight) -> None:
        value = sight.status.settings.get(self._variable.name)
        self._in_force = NOTHING if value is None else _editable(self._variable, value)
        if sight.link == "recorded" and isinstance(self.input, Entry):
            self.input.revert()
        self.input.show_value(self._in_force)
        self.input.setEnabled(sight.can_write)
        is_covered = isinstance(self.input, Entry) and self.input.is_typed_in
        self.name.setText(self._variable.name + f" (now {self._in_force})" * is_covered)

    def _enter(self, text: str) -> None:
        if not self._parameter.confirm:
            self._send(text)
            return
        question = f"Change {self._variable.name} from {self._in_force} to {text}?"
        confirm(self, question, self._variable.description, "Change", lambda: self._send(text))

    def _send(self, text: str) -> None:
        self._commands.send(
            lambda rig: rig.set({self._variable.name: text}),
            lambda: self._taken(text),
            self.refusal.tell,
        )

    def _taken(self, text: str) -> None:
        self.refusal.hide()
        if isinstance(self.input, Entry) and self.input.field.text() == text:
            self.input.revert()

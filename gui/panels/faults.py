"""Breaks something in the simulated rig, for training."""

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget
from shiboken6 import isValid

from thermorig.daq.durations import parse_duration
from thermorig.daq.units import split_quantity
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import Question
from thermorig.gui.labels import Refusal

_VALUES = {
    "drift": "Added each hour, in the channel's unit",
    "spike": "Added, in the channel's unit",
    "value": "What the sensor feels, in the channel's unit",
    "slow": "Seconds of delay; may be left empty",
    "late": "Seconds of delay; may be left empty",
    "exception": "The error code; may be left empty",
}


class FaultDialog(Question):
    def __init__(self, parent: QWidget, commands: Commands) -> None:
        body = QWidget()
        detail = "Only the simulated rig is affected. The run logs it."
        super().__init__(parent, "Inject a fault", detail, "Inject", body)
        self._commands, self._kinds = commands, commands.fault_kinds
        self.target, self.kind = QComboBox(maxVisibleItems=20), QComboBox()
        self.value = QLineEdit()
        self.duration = QLineEdit(placeholderText="Such as 20 min; empty until cleared")
        self.refusal = Refusal()
        self._form = QFormLayout(body)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow("In", self.target)
        self._form.addRow("Fault", self.kind)
        self._form.addRow("Value", self.value)
        self._form.addRow("For", self.duration)
        self._form.addRow(self.refusal)
        self.target.currentTextChanged.connect(self._offer_kinds)
        self.kind.currentTextChanged.connect(self._offer_value)
        self.target.addItems(list(self._kinds))

    def accept(self) -> None:
        """It stays open until the server has taken the fault."""
        written, lasting = self.value.text().strip(), self.duration.text().strip()
        try:
            value, unit = (
                split_quantity(written) if written and self.value.isEnabled() else (None, "")
            )
            if unit:
                raise ValueError(f"Give the value as a number alone, without '{unit}'.")
            for_s = parse_duration(lasting) if lasting else None
        except ValueError as error:
            self.refusal.tell(str(error))
            return
        target, kind = self.target.currentText(), self.kind.currentText()
        self.yes.setEnabled(False)
        self._commands.send(
            lambda rig: rig.inject_fault(target, kind, value, for_s), self._taken, self._refused
        )

    def _taken(self) -> None:
        if isValid(self):
            super().accept()

    def _refused(self, problem: str) -> None:
        if isValid(self):
            self.refusal.tell(problem)
            self.yes.setEnabled(True)
        else:
            self._commands.refused.emit(problem)

    def _offer_kinds(self, target: str) -> None:
        self.kind.clear()
        self.kind.addItems(self._kinds.get(target, []))

    def _offer_value(self, kind: str) -> None:
        self.value.setEnabled(kind in _VALUES)
        self.value.setPlaceholderText(_VALUES.get(kind, ""))

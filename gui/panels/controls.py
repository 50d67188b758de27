"""The column beside every view: campaign, actuators and parameters, as the bench declares them."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from thermorig.daq.bench.model import Bench
from thermorig.gui.commands import Commands
from thermorig.gui.labels import Label
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.panels.actuators import ActuatorRow
from thermorig.gui.panels.campaign import CampaignPanel
from thermorig.gui.panels.parameters import ParameterRow
from thermorig.gui.watch import Sight


class Controls(QScrollArea):
    def __init__(self, run: OpenedRun, bench: Bench, commands: Commands) -> None:
        super().__init__()
        variables = bench.variables
        self.campaign = CampaignPanel(run, commands)
        self.actuators = {
            name: ActuatorRow(variables[name], actuator, commands)
            for name, actuator in bench.actuators.items()
        }
        self.parameters = {
            name: ParameterRow(variables[name], parameter, commands)
            for name, parameter in bench.parameters.items()
            if variables[name].kind == "parameter"
        }
        self._has_campaign = "campaign" in run.info
        self._campaign_section = _section("Campaign", [self.campaign])
        content = QWidget()
        column = QVBoxLayout(content)
        column.setSpacing(18)
        column.setContentsMargins(8, 8, 12, 12)
        column.addWidget(self._campaign_section)
        for title, rows in (("Actuators", self.actuators), ("Parameters", self.parameters)):
            if rows:
                column.addWidget(_section(title, rows.values()))
        column.addStretch()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(280)

    def show_sight(self, sight: Sight) -> None:
        has_campaign = self._has_campaign or sight.status.campaign is not None
        self._campaign_section.setVisible(has_campaign)
        self.campaign.show_sight(sight)
        for actuator in self.actuators.values():
            actuator.show_sight(sight)
        for parameter in self.parameters.values():
            parameter.show_sight(sight)

    def offer(self, *, is_wanted: bool) -> None:
        self.setVisible(is_wanted and bool(self._has_campaign or self.actuators or self.parameters))


def _section(title: str, rows: Iterable[QWidget]) -> QWidget:
    section = QWidget()
    column = QVBoxLayout(section)
    column.setSpacing(9)
    column.setContentsMargins(0, 0, 0, 0)
    column.addWidget(Label(title.upper(), bold=True, muted=True, scale=0.85))
    for row in rows:
        column.addWidget(row)
    return section

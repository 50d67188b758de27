"""How far the campaign has come."""

import math

from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from thermorig.control.desk.status import CampaignStatus
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import confirm
from thermorig.gui.formats import format_age
from thermorig.gui.inputs import button
from thermorig.gui.labels import Label
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.watch import Sight

_STATES = {
    "paused": "PAUSED: its settings are held.",
    "asking": "Waiting for your answer, above.",
    "finishing": "Running its closing steps.",
}


def format_time_left(campaign: CampaignStatus) -> str:
    least, most = campaign.least_left_s, campaign.most_left_s
    if most == math.inf:
        return f"At least {format_age(least)} left" if least else "Time left is not known"
    if format_age(least) == format_age(most):
        return f"{format_age(most)} left"
    return (
        f"{format_age(least)} to {format_age(most)} left"
        if least
        else f"At most {format_age(most)} left"
    )


class CampaignPanel(QWidget):
    def __init__(self, run: OpenedRun, commands: Commands) -> None:
        super().__init__()
        self._run, self._commands = run, commands
        self._step, self._is_paused = "", False
        self._title = Label(run.info.get("campaign", {}).get("title", ""), bold=True, wraps=True)
        self.step, self.left = Label(wraps=True), Label(wraps=True)
        self._bar = QProgressBar(maximum=1000, textVisible=False)
        self._bar.setFixedHeight(8)
        self.pause = button("Pause", lambda: commands.send(lambda r: r.pause(not self._is_paused)))
        self.skip = button("Skip step…", self._skip)
        row = QHBoxLayout()
        row.addWidget(self.pause)
        row.addWidget(self.skip)
        row.addStretch()
        column = QVBoxLayout(self)
        column.setSpacing(5)
        column.setContentsMargins(0, 0, 0, 0)
        for part in (self._title, self.step, self._bar, self.left):
            column.addWidget(part)
        column.addLayout(row)

    def show_sight(self, sight: Sight) -> None:
        campaign = sight.status.campaign
        is_going = bool(campaign and campaign.state != "done" and sight.link != "recorded")
        self.setEnabled(sight.is_live)
        for part in (self.pause, self.skip, self.left):
            part.setVisible(is_going)
            part.setEnabled(sight.can_write or part is self.left)
        self._bar.setVisible(bool(campaign and is_going and campaign.most_left_s < math.inf))
        if not (campaign and is_going):
            self.step.setText("Its steps and checks are in the logbook and the report.")
            return
        self._step, self._is_paused = campaign.step, campaign.state == "paused"
        self._title.setText(campaign.title)
        lines = (
            f"Step: {campaign.step}",
            campaign.waiting_for and f"Until {campaign.waiting_for}",
            _STATES.get(campaign.state, ""),
            f"▲ Failed so far: {campaign.failures}" if campaign.failures else "",
        )
        self.step.setText("\n".join(filter(None, lines)))
        self.left.setText(format_time_left(campaign))
        elapsed_s = sight.status.now - self._run.started_at
        self._bar.setValue(round(1000 * elapsed_s / max(elapsed_s + campaign.most_left_s, 1)))
        self.pause.setText("Resume" if self._is_paused else "Pause")

    def _skip(self) -> None:
        step = self._step

        def skip() -> None:
            if step == self._step:
                self._commands.send(lambda rig: rig.skip())
            else:
                self._commands.refused.emit(f"Not skipped: '{step}' has ended meanwhile.")

        detail = "It ends now, and the campaign goes on with the next."
        confirm(self, f"Skip the step '{step}'?", detail, "Skip", skip)

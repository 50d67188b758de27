"""What must not be missed, whichever tab is open: a lost link, safe mode, a question."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from thermorig.daq.bench.model import SAFE_MODE
from thermorig.daq.durations import format_duration
from thermorig.gui import theme
from thermorig.gui.commands import Commands
from thermorig.gui.dialogs import confirm
from thermorig.gui.formats import format_time
from thermorig.gui.inputs import button
from thermorig.gui.opened_run import OpenedRun
from thermorig.gui.panels.strip import Strip
from thermorig.gui.watch import Sight


class Notices(QWidget):
    def __init__(self, run: OpenedRun, commands: Commands) -> None:
        super().__init__()
        self._run, self._commands = run, commands
        self._asked = ("", "")
        self.lift = button("Lift safe mode…", self._lift)
        self.go_on = button("Yes, go on", lambda: self._answer(self._asked, go_on=True))
        self.abort = button("No, abort…", self._abort)
        self.clear_faults = button(
            "Clear faults", lambda: commands.send(lambda rig: rig.clear_faults())
        )
        self.link, self.safe = Strip(), Strip(self.lift)
        self.prompt, self.faults = Strip(self.go_on, self.abort), Strip(self.clear_faults)
        column = QVBoxLayout(self)
        column.setSpacing(1)
        column.setContentsMargins(0, 0, 0, 0)
        for strip in (self.link, self.safe, self.prompt, self.faults):
            column.addWidget(strip)

    def show_sight(self, sight: Sight) -> None:
        status = sight.status
        is_stale, is_current = sight.link == "stale", sight.link != "recorded"
        self.link.tell(
            self._link_words(sight), theme.priority_colour("medium") if is_stale else theme.NOT_LIVE
        )
        is_safe = is_current and status.settings.get(SAFE_MODE) == 1
        safe = "SAFE MODE: every output is held in its safe state, until someone lifts it."
        if (echo := status.newest(SAFE_MODE)) is None or echo.value != 1:
            safe = "SAFE MODE has been asked for, but the rig has not confirmed it yet."
        self.safe.tell(safe if is_safe else "", theme.ATTENTION)
        campaign = status.campaign if is_current else None
        self._asked = (campaign.step, campaign.prompt) if campaign else ("", "")
        prompt = self._asked[1]
        self.prompt.tell(prompt and f"The campaign asks: {prompt}", theme.ATTENTION)
        faults = ", ".join(status.faults if is_current else ())
        self.faults.tell(faults and f"Simulated faults: {faults}", None)
        for each in (self.lift, self.go_on, self.abort, self.clear_faults):
            each.setEnabled(sight.can_write)

    def _link_words(self, sight: Sight) -> str:
        status, zone = sight.status, self._run.zone
        if sight.is_live:
            return ""
        if sight.link == "stale":
            silence = f" for {format_duration(sight.silent_s)}" if sight.silent_s else ""
            return (
                f"NO LINK{silence}. What you see is from {format_time(status.now, zone)}, "
                f"and the rig may have changed since. {sight.problem or 'Reconnecting…'}"
            )
        shown = "It has no scan."
        if status.scan_time is not None:
            shown = f"You see its last scan, of {format_time(status.scan_time, zone)}."
        if status.state == "running":
            return f"Not live: this run was cut off, or is running without a server. {shown}"
        reason = f" ({self._run.info['reason']})" if "reason" in self._run.info else ""
        return f"This run has ended: {status.state}{reason}. {shown}"

    def _lift(self) -> None:
        confirm(
            self,
            "Lift safe mode?",
            "The logic takes over again, and actuators may move at once.",
            "Lift",
            lambda: self._commands.send(lambda rig: rig.set({SAFE_MODE: False})),
        )

    def _abort(self) -> None:
        asked = self._asked
        confirm(
            self,
            "Abort the campaign?",
            "Its closing steps are run, and then the run ends.",
            "Abort",
            lambda: self._answer(asked, go_on=False),
        )

    def _answer(self, asked: tuple[str, str], *, go_on: bool) -> None:
        if asked == self._asked:
            self._commands.send(lambda rig: rig.answer(go_on))
        else:
            self._commands.refused.emit("Not sent: someone else has answered that question.")
